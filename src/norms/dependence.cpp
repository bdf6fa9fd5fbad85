#include "norms/dependence.h"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <map>
#include <numeric>

namespace penaltypath {
namespace {

// row - factor * other.
Echelon::Entries eliminate(const Echelon::Entries& row, double factor,
                           const Echelon::Entries& other, double tolerance) {
  Echelon::Entries result;
  result.reserve(row.size() + other.size());
  auto left = row.begin();
  for (const auto& [variable, value] : other) {
    for (; left != row.end() && left->first < variable; ++left) result.push_back(*left);
    const double own = left != row.end() && left->first == variable ? (left++)->second : 0;
    const double rest = own - factor * value;
    if (std::abs(rest) > tolerance * std::abs(own)) result.emplace_back(variable, rest);
  }
  result.insert(result.end(), left, row.end());
  return result;
}

// For each row, whether it is a candidate that is left when those with a variable to themselves go.
std::vector<char> peel(const Rows& rows, const std::vector<Index>& candidates) {
  // How many rows hold each variable, and the sum of their numbers, which names the last one.
  std::vector<Index> count(rows.variables(), 0);
  std::vector<Index> sum(rows.variables(), 0);
  std::vector<Index> lone;
  std::vector<char> left(rows.size(), 0);
  const auto tally = [&](Index i, Index change) {
    left[i] = static_cast<char>(change > 0);
    rows.for_each(i, [&](Index j, double /*value*/) {
      count[j] += change;
      sum[j] += change * i;
      if (count[j] == 1) lone.push_back(j);
    });
  };
  for (const Index i : candidates) tally(i, 1);
  while (!lone.empty()) {
    const Index j = lone.back();
    lone.pop_back();
    if (count[j] == 1) tally(sum[j], -1);
  }
  return left;
}

}  // namespace

Echelon::Entries Echelon::reduce(Index i) const {
  Entries row;
  rows_.for_each(i, [&](Index j, double value) { row.emplace_back(j, value); });
  if (rows_.rhs(i) != 0) row.emplace_back(rows_.variables(), rows_.rhs(i));
  // A pivot's row holds no earlier pivot variable, so taking the earliest first makes an end.
  for (;;) {
    auto earliest = static_cast<Index>(pivots_.size());
    double factor = 0;
    for (const auto& [variable, value] : row) {
      const auto found = pivot_of_.find(variable);
      if (found == pivot_of_.end() || found->second >= earliest) continue;
      earliest = found->second;
      factor = value;
    }
    if (factor == 0) return row;
    row = eliminate(row, factor, pivots_[earliest].row, tolerance_);
  }
}

double Echelon::largest_entry(Index i) const {
  double largest = 0;
  for (const auto& [variable, value] : reduce(i)) {
    if (variable < rows_.variables()) largest = std::max(largest, std::abs(value));
  }
  return largest;
}

Echelon::Relation Echelon::classify(const Entries& reduced) const {
  if (reduced.empty()) return Relation::implied;
  return reduced.front().first == rows_.variables() ? Relation::constant : Relation::independent;
}

Echelon::Relation Echelon::add(Index i) {
  Entries row = reduce(i);
  const Relation relation = classify(row);
  if (relation != Relation::independent) return relation;
  std::pair<Index, double> pivot = row.front();
  for (const auto& entry : row) {
    // Of equal entries the last is taken, which keeps a graph's elimination trees shallow.
    if (entry.first < rows_.variables() && std::abs(entry.second) >= std::abs(pivot.second)) {
      pivot = entry;
    }
  }
  for (auto& entry : row) entry.second /= pivot.second;
  pivot_of_[pivot.first] = static_cast<Index>(pivots_.size());
  pivots_.push_back({pivot.first, std::move(row)});
  return relation;
}

int grade_of(double pull, double hardest) {
  const bool lighter = pull > 0 && pull < hardest;
  return lighter ? static_cast<int>((std::log(hardest) - std::log(pull)) / std::log(kGradeRatio))
                 : 0;
}

std::vector<std::vector<Echelon::Entries>> graded_rows(Echelon& echelon,
                                                       const std::vector<std::vector<Index>>& lists,
                                                       const std::vector<double>& pulls) {
  const double hardest = std::accumulate(pulls.begin(), pulls.end(), 0.0,
                                         [](double a, double b) { return std::max(a, b); });
  std::map<int, std::vector<std::size_t>> grades;
  std::vector<std::vector<Echelon::Entries>> result(lists.size());
  for (std::size_t c = 0; c < lists.size(); ++c) {
    grades[grade_of(pulls[c], hardest)].push_back(c);
    result[c].resize(lists[c].size());
  }
  for (; !grades.empty(); grades.erase(grades.begin())) {
    std::vector<std::pair<Echelon::Entries*, Echelon::Entries>> reduced;
    for (const auto& grade : grades) {
      for (const std::size_t c : grade.second) {
        for (std::size_t k = 0; k < lists[c].size(); ++k) {
          reduced.emplace_back(&result[c][k], echelon.reduce(lists[c][k]));
        }
      }
    }
    for (const std::size_t c : grades.begin()->second) {
      for (const Index i : lists[c]) echelon.add(i);
    }
    for (const auto& [kept, row] : reduced) {
      std::copy_if(row.begin(), row.end(), std::back_inserter(*kept),
                   [&](const auto& entry) { return echelon.is_pivot(entry.first); });
    }
  }
  return result;
}

std::vector<std::vector<Index>> linked_sets(const Rows& rows, const Blocks& blocks,
                                            const std::vector<Index>& candidates) {
  const std::vector<char> left = peel(rows, candidates);
  std::vector<Index> parent(rows.size());
  std::iota(parent.begin(), parent.end(), 0);
  const auto root = [&](Index i) {
    while (parent[i] != i) i = parent[i] = parent[parent[i]];
    return i;
  };
  std::vector<Index> holder(rows.variables(), -1);
  for (const Index i : candidates) {
    if (blocks.of(i) >= 0) parent[root(i)] = root(blocks[blocks.of(i)].front());
    if (left[i] == 0) continue;
    rows.for_each(i, [&](Index j, double /*value*/) {
      if (holder[j] >= 0) parent[root(i)] = root(holder[j]);
      holder[j] = i;
    });
  }
  std::vector<Index> number(rows.size(), -1);
  std::vector<std::vector<Index>> sets;
  for (const Index i : candidates) {
    if (left[i] == 0 || number[root(i)] >= 0) continue;
    number[root(i)] = static_cast<Index>(sets.size());
    sets.emplace_back();
  }
  for (const Index i : candidates) {
    if (number[root(i)] >= 0) sets[number[root(i)]].push_back(i);
  }
  return sets;
}

}  // namespace penaltypath
