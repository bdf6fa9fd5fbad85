#include "linear/sparse/band_order.h"

#include <algorithm>
#include <numeric>
#include <utility>

namespace penaltypath {
namespace {

// Dense updates run in vector kernels, and keep up with a narrow band until about this order.
constexpr Index kLeastBandedOrder = 200;
// A banded factorisation of the saddle matrix takes about this many times n width^2 products.
constexpr Index kBandedWork = 12;

// Two variables are neighbours if they share a clique: a row of A, or an entry of H.
class Neighbours {
 public:
  Neighbours(Index n, const std::vector<MatrixEntry>& h, SparseRows a)
      : cliques_(std::move(a)), first_(n + 2, 0) {
    for (const MatrixEntry& entry : h) {
      if (entry.row == entry.column) continue;
      cliques_.add(entry.row, 1);
      cliques_.add(entry.column, 1);
      cliques_.end_row();
    }
    for (Index i = 0; i < cliques_.size(); ++i) {
      cliques_.for_each(i, [&](Index j, double /*value*/) { ++first_[j + 2]; });
    }
    std::partial_sum(first_.begin(), first_.end(), first_.begin());
    incident_.resize(first_.back());
    for (Index i = 0; i < cliques_.size(); ++i) {
      cliques_.for_each(i, [&](Index j, double /*value*/) { incident_[first_[j + 1]++] = i; });
    }
  }

  // Appends the component of `root` in breadth-first order, and gives its variables this `mark`.
  void search(Index root, int mark, std::vector<int>& marks, std::vector<Index>& order) const {
    const auto fewer_cliques = [&](Index j, Index k) {
      return std::pair(first_[j + 1] - first_[j], j) < std::pair(first_[k + 1] - first_[k], k);
    };
    marks[root] = mark;
    order.push_back(root);
    for (std::size_t next = order.size() - 1; next < order.size(); ++next) {
      const auto known = static_cast<Index>(order.size());
      for (Index at = first_[order[next]]; at < first_[order[next] + 1]; ++at) {
        cliques_.for_each(incident_[at], [&](Index j, double /*value*/) {
          if (std::exchange(marks[j], mark) != mark) order.push_back(j);
        });
      }
      std::sort(order.begin() + known, order.end(), fewer_cliques);
    }
  }

 private:
  SparseRows cliques_;
  std::vector<Index> first_;
  std::vector<Index> incident_;
};

}  // namespace

std::vector<Index> band_order(Index n, const std::vector<MatrixEntry>& h, const SparseRows& a) {
  std::vector<Index> given(n);
  std::iota(given.begin(), given.end(), 0);
  const Index width = band_width(given, h, a);
  Index least_possible = 1;
  for (Index i = 0; i < a.size(); ++i) least_possible = std::max(least_possible, a.count(i) - 1);
  if (width <= least_possible) return given;

  const Neighbours neighbours(n, h, a);
  std::vector<int> marks(n, 0);
  std::vector<Index> order;
  for (Index j = 0; j < n; ++j) {
    if (marks[j] != 0) continue;
    // The last variable that one search reaches is at a far end, from which the second starts.
    const std::size_t placed = order.size();
    neighbours.search(j, 1, marks, order);
    const Index far_end = order.back();
    order.resize(placed);
    neighbours.search(far_end, 2, marks, order);
  }
  std::vector<Index> position(n);
  for (Index k = 0; k < n; ++k) position[order[k]] = k;
  return band_width(position, h, a) < width ? position : given;
}

Index band_width(const std::vector<Index>& position, const std::vector<MatrixEntry>& h,
                 const SparseRows& a) {
  Index width = 0;
  for (const MatrixEntry& entry : h) {
    width = std::max(width, std::abs(position[entry.row] - position[entry.column]));
  }
  for (Index i = 0; i < a.size(); ++i) {
    auto first = static_cast<Index>(position.size());
    Index last = 0;
    a.for_each(i, [&](Index j, double /*value*/) {
      first = std::min(first, position[j]);
      last = std::max(last, position[j]);
    });
    width = std::max(width, last - first);
  }
  return width;
}

bool band_pays(Index n, Index width) {
  return n >= kLeastBandedOrder && kBandedWork * width * width <= n;
}

bool band_pays(const std::vector<MatrixEntry>& h, const Rows& rows) {
  const Index n = rows.variables();
  if (!band_pays(n, static_cast<Index>(h.size()) / (2 * n))) return false;
  for (Index i = 0; i < rows.size(); ++i) {
    Index count = 0;
    rows.for_each(i, [&](Index /*j*/, double /*value*/) { ++count; });
    if (!rows.price(i).is_free() && !band_pays(n, count - 1)) return false;
  }
  const SparseRows a = weighted_rows(rows);
  return band_pays(n, band_width(band_order(n, h, a), h, a));
}

SparseRows weighted_rows(const Rows& rows) {
  SparseRows result;
  for (Index i = 0; i < rows.size(); ++i) {
    if (!rows.price(i).is_free()) rows.for_each(i, [&](Index j, double u) { result.add(j, u); });
    result.end_row();
  }
  return result;
}

}  // namespace penaltypath
