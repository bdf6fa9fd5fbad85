// The numbers of the multiple-precision back end.
//
// They have 768 bits, and a sum that cancels more than 448 of them is exactly zero. So a true zero
// is found as one after 96 digits have been lost to rounding, and a true difference survives a
// cancellation of 134 digits. That serves data whose every part spans 30 orders of magnitude.
// Beyond that, audit() is there to refuse the result.
#ifndef PENALTYPATH_LINEAR_PRECISE_REAL_H_
#define PENALTYPATH_LINEAR_PRECISE_REAL_H_

#include <cmath>
#include <vector>

#include "linalg/types.h"
#include "linalg/wide.h"

namespace penaltypath {

using Real = WideFloat<768>;
using Reals = std::vector<Real>;

// About how many multiplications of doubles one add_product() costs.
inline constexpr Index kRealCost = 1000;

inline double to_double(const Real& a) { return a.convert_to<double>(); }

// sum += a * b.
inline void add_product(Real& sum, const Real& a, const Real& b) {
  constexpr int kMostCancelledBits = 448;
  if (a.is_zero() || b.is_zero()) return;
  const Real term = a * b;
  sum += term;
  if (!sum.is_zero() && sum.backend().exponent() + kMostCancelledBits < term.backend().exponent()) {
    sum = 0;
  }
}

// The absolute values of the first `count` numbers, as doubles.
inline Vector magnitudes(const Reals& v, Index count) {
  Vector result(count);
  for (Index k = 0; k < count; ++k) result[k] = std::abs(to_double(v[k]));
  return result;
}

// base + rho * rate.
struct Line {
  Real base;
  Real rate;

  Real at(const Real& rho) const {
    Real value = base;
    add_product(value, rho, rate);
    return value;
  }

  void add(const Real& factor, const Line& other) {
    add_product(base, factor, other.base);
    add_product(rate, factor, other.rate);
  }

  Line operator-() const { return {-base, -rate}; }
};

// A symmetric matrix, of which the lower triangle is stored.
class RealTriangle {
 public:
  explicit RealTriangle(Index order) : entries_(order * (order + 1) / 2) {}

  Real& operator()(Index i, Index j) { return entries_[position(i, j)]; }
  const Real& operator()(Index i, Index j) const { return entries_[position(i, j)]; }

 private:
  static Index position(Index i, Index j) {
    return i >= j ? i * (i + 1) / 2 + j : j * (j + 1) / 2 + i;
  }

  Reals entries_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_PRECISE_REAL_H_
