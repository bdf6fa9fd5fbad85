// A quantity along a segment of the path: base + rho * slope.
#ifndef PENALTYPATH_LINEAR_BANDED_AFFINE_H_
#define PENALTYPATH_LINEAR_BANDED_AFFINE_H_

#include <cmath>

namespace penaltypath {

template <class Real>
struct AffineIn {
  Real base;
  Real slope;

  friend AffineIn operator+(AffineIn a, AffineIn b) { return {a.base + b.base, a.slope + b.slope}; }
  friend AffineIn operator-(AffineIn a, AffineIn b) { return {a.base - b.base, a.slope - b.slope}; }
  friend AffineIn operator*(Real a, AffineIn b) { return {a * b.base, a * b.slope}; }
  AffineIn& operator+=(AffineIn other) { return *this = *this + other; }
  AffineIn& operator-=(AffineIn other) { return *this = *this - other; }
};

using Affine = AffineIn<double>;

template <class Real>
Affine rounded(AffineIn<Real> a) {
  return {static_cast<double>(a.base), static_cast<double>(a.slope)};
}

template <class Real>
Affine size_of(AffineIn<Real> a) {
  return {std::abs(static_cast<double>(a.base)), std::abs(static_cast<double>(a.slope))};
}

// Past the last knot the slope is zero, and rho may be infinite.
inline double value_at(Affine a, double rho) {
  return a.slope == 0 ? a.base : a.base + rho * a.slope;
}

inline bool within(Affine a, Affine noise) {
  return std::abs(a.base) <= noise.base && std::abs(a.slope) <= noise.slope;
}

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_BANDED_AFFINE_H_
