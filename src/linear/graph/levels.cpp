#include "linear/graph/levels.h"

#include <algorithm>
#include <numeric>
#include <unordered_map>

#include "linear/graph/exact_sum.h"

namespace penaltypath {
namespace {

// A level below this share of its terms has lost more digits than a tie may ignore.
constexpr double kCancelledLevel = 1e-4;

// A weighted mean, measured from the heaviest value so that one value, or equal ones, are exact.
struct Mean {
  double heaviest = 0;
  double origin = 0;
  double weight = 0;
  double total = 0;
  // The sum of weight * |value|.
  double size = 0;

  void add(double w, double value) {
    if (w > heaviest) {
      total += weight * (origin - value);
      origin = value;
      heaviest = w;
    }
    weight += w;
    total += w * (value - origin);
    size += w * std::abs(value);
  }

  double less(double force) const { return weight > 0 ? origin + (total - force) / weight : 0; }
};

// For each vertex, the lowest vertex of its group.
std::vector<int> group_leaders(const GraphSignal& signal, const std::vector<Side>& sides) {
  std::vector<int> leader(signal.vertices);
  std::iota(leader.begin(), leader.end(), 0);
  const auto find = [&](int v) {
    while (leader[v] != v) v = leader[v] = leader[leader[v]];
    return v;
  };
  for (int e = 0; e < signal.edges; ++e) {
    if (sides[e] != Side::on || signal.idle(e)) continue;
    const int a = find(signal.tail(e));
    const int b = find(signal.head(e));
    leader[std::max(a, b)] = std::min(a, b);
  }
  for (int v = 0; v < signal.vertices; ++v) leader[v] = leader[leader[v]];
  return leader;
}

// Where large values cancel, their rounding error would be a force on the group's small ones that
// its edges could not carry. Those levels are summed again, exactly.
void mend_cancelled(const GraphSignal& signal, const std::vector<int>& group,
                    const std::vector<Mean>& means, const std::vector<double>& pulls, double rho,
                    Vector& x) {
  const auto is_cancelled = [&](int v) {
    const Mean& mean = means[group[v]];
    return std::abs(x[v]) * mean.weight < kCancelledLevel * mean.size && mean.size < kInfinity;
  };
  std::unordered_map<int, ExactSum> sums;
  for (int v = 0; v < signal.vertices; ++v) {
    if (!is_cancelled(v)) continue;
    const auto [entry, fresh] = sums.try_emplace(group[v]);
    if (fresh) entry->second.add(-rho * pulls[group[v]]);
    const double product = signal.weight(v) * signal.value(v);
    entry->second.add(product);
    entry->second.add(std::fma(signal.weight(v), signal.value(v), -product));
  }
  for (int v = 0; v < signal.vertices && !sums.empty(); ++v) {
    if (!is_cancelled(v)) continue;
    x[v] = sums.at(group[v]).rounded() / means[group[v]].weight;
  }
}

}  // namespace

int count_groups(const GraphSignal& signal, const std::vector<Side>& sides) {
  const std::vector<int> leader = group_leaders(signal, sides);
  std::vector<char> weighs(signal.vertices);
  for (int v = 0; v < signal.vertices; ++v) {
    if (signal.weight(v) > 0) weighs[leader[v]] = 1;
  }
  return static_cast<int>(std::count(weighs.begin(), weighs.end(), 1));
}

Vector levels(const GraphSignal& signal, const std::vector<Side>& sides, double rho) {
  std::vector<int> group = group_leaders(signal, sides);
  int groups = 0;
  for (int v = 0; v < signal.vertices; ++v) group[v] = group[v] == v ? groups++ : group[group[v]];

  Mean overall;
  std::vector<Mean> means(groups);
  for (int v = 0; v < signal.vertices; ++v) {
    overall.add(signal.weight(v), signal.value(v));
    means[group[v]].add(signal.weight(v), signal.value(v));
  }
  // Past the last knot every group has B = 0.
  const double finite_rho = rho < kInfinity ? rho : 0;
  std::vector<ExactSum> exact(signal.one_price ? 0 : groups);
  // With one price, pulls are counted in whole numbers.
  std::vector<double> pulls(groups);
  const auto add = [&](int v, double pull) {
    if (signal.one_price) {
      pulls[group[v]] += pull == 0 ? 0 : std::copysign(1.0, pull);
    } else {
      exact[group[v]].add(pull);
    }
  };
  for (int e = 0; e < signal.edges; ++e) {
    if (sides[e] == Side::on || signal.idle(e)) continue;
    add(signal.head(e), signal.pull(e, sides[e]));
    add(signal.tail(e), -signal.pull(e, sides[e]));
  }
  const double cheapest = signal.cheapest();
  const double unit = !signal.one_price && signal.is_evenly_scaled() ? cheapest : 0;
  for (int g = 0; g < groups; ++g) {
    if (!signal.one_price) pulls[g] = net_pull(exact[g].rounded(), unit);
    if (signal.one_price && pulls[g] != 0) pulls[g] *= cheapest;
  }
  Vector x(signal.vertices);
  for (int v = 0; v < signal.vertices; ++v) {
    const Mean& mean = means[group[v]];
    x[v] = mean.weight > 0 ? mean.less(finite_rho * pulls[group[v]]) : overall.less(0);
  }
  mend_cancelled(signal, group, means, pulls, finite_rho, x);
  return x;
}

}  // namespace penaltypath
