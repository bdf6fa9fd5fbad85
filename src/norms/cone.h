// The algebra of the second-order cone {(v0, v1): ||v1|| <= v0}, for interior-point methods
// (Alizadeh and Goldfarb, 2003).
#ifndef PENALTYPATH_NORMS_CONE_H_
#define PENALTYPATH_NORMS_CONE_H_

#include <algorithm>
#include <cmath>

#include "linalg/types.h"

namespace penaltypath::cone {

// A point of the cone's space, in place: v0, and then the `size` entries of v1.
template <class Number>
struct Span {
  Number* at;
  Index size;

  Number& operator[](Index k) const { return at[k]; }
  operator Span<const double>() const { return {at, size}; }  // NOLINT(google-explicit-constructor)
};
using In = Span<const double>;
using Out = Span<double>;

inline double tail_dot(In a, In b) {
  double sum = 0;
  for (Index k = 1; k <= a.size; ++k) sum += a[k] * b[k];
  return sum;
}

// v0^2 - ||v1||^2, which is positive inside the cone.
inline double determinant(In v) {
  const double norm = std::sqrt(tail_dot(v, v));
  return (v[0] - norm) * (v[0] + norm);
}

// The Jordan product (a'b, a0 b1 + b0 a1), times `factor`, added to `out`.
inline void add_product(In a, In b, double factor, Out out) {
  out[0] += factor * (a[0] * b[0] + tail_dot(a, b));
  for (Index k = 1; k <= a.size; ++k) out[k] += factor * (a[0] * b[k] + b[0] * a[k]);
}

// Replaces v by the u whose Jordan product with a is v.
inline void divide(In a, Out v) {
  const double head = (a[0] * v[0] - tail_dot(a, v)) / determinant(a);
  for (Index k = 1; k <= a.size; ++k) v[k] = (v[k] - head * a[k]) / a[0];
  v[0] = head;
}

// The scaling of Nesterov and Todd is eta W(w), where w has determinant one. It takes the dual
// point to where its inverse takes the primal. Sets w, and returns eta.
inline double find_scaling(In primal, In dual, Out w) {
  const double p = std::sqrt(determinant(primal));
  const double d = std::sqrt(determinant(dual));
  const double twice = std::sqrt(2 + 2 * (primal[0] * dual[0] + tail_dot(primal, dual)) / (p * d));
  for (Index k = 1; k <= w.size; ++k) w[k] = (primal[k] / p - dual[k] / d) / twice;
  w[0] = std::sqrt(1 + tail_dot(w, w));
  return std::sqrt(p / d);
}

// Replaces v by factor * W(w) v or, with a sign of -1, by factor * W(w)^-1 v.
inline void scale(In w, double sign, double factor, Out v) {
  const double along = tail_dot(w, v);
  const double shift = sign * v[0] + along / (1 + w[0]);
  for (Index k = 1; k <= w.size; ++k) v[k] = factor * (v[k] + shift * w[k]);
  v[0] = factor * (w[0] * v[0] + sign * along);
}

// The reciprocal of the greatest multiple of `step` that keeps v in the cone, or zero.
inline double steepness(In v, In step) {
  const double root = std::sqrt(determinant(v));
  const double head = (v[0] * step[0] - tail_dot(v, step)) / root;
  const double shift = (head + step[0]) / (v[0] + root);
  double squares = 0;
  for (Index k = 1; k <= v.size; ++k) squares += std::pow(step[k] - shift * v[k], 2);
  return std::max((std::sqrt(squares) - head) / root, 0.0);
}

}  // namespace penaltypath::cone

#endif  // PENALTYPATH_NORMS_CONE_H_
