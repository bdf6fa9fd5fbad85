#include "linear/sparse/band_lu.h"

#include <cmath>
#include <numeric>
#include <utility>

#include "linalg/stopping.h"

namespace penaltypath {
namespace {

// The solution for a local right-hand side decays along the band, and subnormal numbers are very
// slow.
double normal_or_zero(double value) {
  return std::abs(value) < std::numeric_limits<double>::min() ? 0 : value;
}

}  // namespace

void BandLu::reset(Index order, Index width) {
  order_ = order;
  width_ = width;
  entries_.assign(order * (3 * width + 1), 0.0);
  last_column_.resize(order);
  std::iota(last_column_.begin(), last_column_.end(), 0);
  last_row_ = last_column_;
  pivot_row_.resize(order);
}

bool BandLu::factor() {
  Index lowest = 0;
  for (Index j = 0; j < order_; ++j) {
    lowest = last_row_[j] = std::max(lowest, last_row_[j]);
    Index best = j;
    for (Index i = j + 1; i <= lowest; ++i) {
      if (std::abs(row(i)[j]) > std::abs(row(best)[j])) best = i;
    }
    pivot_row_[j] = best;
    double* top = row(j);
    if (best != j) {
      const Index end = std::max(last_column_[j], last_column_[best]) + 1;
      std::swap_ranges(top + j, top + end, row(best) + j);
      std::swap(last_column_[j], last_column_[best]);
    }
    const double inverse = top[j] = 1 / top[j];
    if (!std::isnormal(inverse)) return false;
    const Index last = last_column_[j];
    for (Index i = j + 1; i <= lowest; ++i) {
      double* below = row(i);
      if (below[j] == 0) continue;
      const double share = below[j] *= inverse;
      for (Index k = j + 1; k <= last; ++k) below[k] -= share * top[k];
      last_column_[i] = std::max(last_column_[i], last);
    }
    allow_stop((lowest - j) * (last - j));
  }
  allow_stop(order_ * width_);
  return true;
}

void BandLu::solve(double* v) const {
  for (Index j = 0; j < order_; ++j) {
    const double value = normal_or_zero(v[pivot_row_[j]]);
    v[pivot_row_[j]] = v[j];
    v[j] = value;
    if (value == 0) continue;
    for (Index i = j + 1; i <= last_row_[j]; ++i) v[i] -= row(i)[j] * value;
  }
  for (Index i = order_ - 1; i >= 0; --i) {
    const double* entries = row(i);
    double sum = v[i];
    for (Index k = last_column_[i]; k > i; --k) sum -= entries[k] * v[k];
    v[i] = normal_or_zero(sum * entries[i]);
  }
}

}  // namespace penaltypath
