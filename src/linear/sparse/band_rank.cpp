#include "linear/sparse/band_rank.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "linalg/rotation.h"
#include "linalg/stopping.h"
#include "linear/sparse/band_order.h"

namespace penaltypath {

BandRank::BandRank(const SparseRows& rows, Index variables, double tolerance)
    : tolerance_(tolerance), first_(rows.size(), variables), order_(rows.size()) {
  const std::vector<Index> position = band_order(variables, {}, rows);
  entries_.setZero(band_width(position, {}, rows) + 1, rows.size());
  triangle_.resize(entries_.rows(), variables);
  for (Index i = 0; i < rows.size(); ++i) {
    rows.for_each(i, [&](Index j, double /*u*/) { first_[i] = std::min(first_[i], position[j]); });
    rows.for_each(i, [&](Index j, double u) { entries_(position[j] - first_[i], i) = u; });
    entries_.col(i).stableNormalize();
  }
  std::iota(order_.begin(), order_.end(), 0);
  std::sort(order_.begin(), order_.end(), [&](Index i, Index j) { return first_[i] < first_[j]; });
}

Index BandRank::rank(const std::vector<int>& included) {
  triangle_.setZero();
  allow_stop(entries_.size() * entries_.rows());
  return std::count_if(order_.begin(), order_.end(),
                       [&](Index i) { return included[i] != 0 && insert(i); });
}

// Returns whether the row is independent. No earlier row reaches past this one's band.
bool BandRank::insert(Index row) {
  const Index width = entries_.rows();
  rest_ = entries_.col(row);
  for (Index k = 0; k < width; ++k) {
    if (std::abs(rest_[k]) <= tolerance_) continue;
    double* top = &triangle_(0, first_[row] + k);
    if (top[0] == 0) {
      std::copy(rest_.data() + k, rest_.data() + width, top);
      return true;
    }
    const Rotation rotation = Rotation::gather(top[0], rest_[k]);
    for (Index l = k + 1; l < width; ++l) rotation.apply(top[l - k], rest_[l]);
  }
  return false;
}

// The dimension is that of the face, less that of its part on which the seen variables are zero.
std::vector<int> seen_dimensions(const Rows& rows, const int* seen, const int* sides, Index faces,
                                 double tolerance) {
  const Index n = rows.variables();
  SparseRows extended = weighted_rows(rows);
  for (Index j = 0; j < n; ++j) {
    if (seen[j] != 0) extended.add(j, 1);
    extended.end_row();
  }
  BandRank ranks(extended, n, tolerance);
  const bool all_seen = std::count(seen, seen + n, 0) == 0;
  std::vector<int> included(extended.size());
  std::vector<int> result(faces);
  for (Index k = 0; k < faces; ++k, sides += rows.size()) {
    for (Index i = 0; i < rows.size(); ++i) included[i] = sides[i] == 0 ? 1 : 0;
    std::fill(included.begin() + rows.size(), included.end(), 0);
    const Index active = ranks.rank(included);
    std::fill(included.begin() + rows.size(), included.end(), 1);
    result[k] = static_cast<int>((all_seen ? n : ranks.rank(included)) - active);
  }
  return result;
}

}  // namespace penaltypath
