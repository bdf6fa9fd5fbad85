// The numbers of the multiple-precision back end.
//
// They have 768 bits, and a sum that cancels more than half of them is exactly zero. So a true zero
// is found as one after 115 digits have been lost to rounding, and a true difference survives
// a cancellation of as many. That serves data whose every part spans 30 orders of magnitude.
// Beyond that, audit() is there to refuse the result.
#ifndef PENALTYPATH_LINEAR_PRECISE_REAL_H_
#define PENALTYPATH_LINEAR_PRECISE_REAL_H_

#include <cmath>
#include <cstdint>
#include <deque>
#include <vector>

#include "linalg/types.h"
#include "linalg/wide.h"

namespace penaltypath {

using Real = WideFloat<768>;
using Reals = std::vector<Real>;

// About how many multiplications of doubles one add_product() costs.
inline constexpr Index kRealCost = 1000;

inline double to_double(const Real& a) { return a.convert_to<double>(); }

inline void add_term(Real& sum, const Real& term) {
  // A sum that loses half of the 768 bits is taken for an exact cancellation.
  constexpr int kMostCancelledBits = 384;
  if (term.is_zero()) return;
  sum += term;
  if (!sum.is_zero() && sum.backend().exponent() + kMostCancelledBits < term.backend().exponent()) {
    sum = 0;
  }
}

// sum += a * b.
inline void add_product(Real& sum, const Real& a, const Real& b) {
  if (!a.is_zero() && !b.is_zero()) add_term(sum, a * b);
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

// A symmetric matrix. It takes 2 order^2 bytes, and sizeof(Real) for each entry on or below the
// diagonal that has ever been written.
class RealTriangle {
 public:
  explicit RealTriangle(Index order) : slots_(order * (order + 1) / 2, 0), entries_(1) {}

  Real& operator()(Index i, Index j) {
    std::uint32_t& slot = slots_[position(i, j)];
    if (slot == 0) {
      slot = static_cast<std::uint32_t>(entries_.size());
      entries_.emplace_back();
    }
    return entries_[slot];
  }
  const Real& operator()(Index i, Index j) const { return entries_[slots_[position(i, j)]]; }

  double bytes() const {
    return static_cast<double>(sizeof(std::uint32_t) * slots_.size() +
                               sizeof(Real) * entries_.size());
  }

 private:
  static Index position(Index i, Index j) {
    return i >= j ? i * (i + 1) / 2 + j : j * (j + 1) / 2 + i;
  }

  // Slot zero is a zero that the unwritten entries share.
  std::vector<std::uint32_t> slots_;
  std::deque<Real> entries_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_PRECISE_REAL_H_
