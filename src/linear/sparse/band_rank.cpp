#include "linear/sparse/band_rank.h"

#include <algorithm>
#include <cmath>
#include <numeric>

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
    const double length = std::sqrt(top[0] * top[0] + rest_[k] * rest_[k]);
    const double cosine = top[0] / length;
    const double sine = rest_[k] / length;
    for (Index l = k; l < width; ++l) {
      const double above = top[l - k];
      top[l - k] = cosine * above + sine * rest_[l];
      rest_[l] = cosine * rest_[l] - sine * above;
    }
  }
  return false;
}

}  // namespace penaltypath
