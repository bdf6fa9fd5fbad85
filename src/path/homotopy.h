// A family of problems whose data are affine in one signed parameter t:
//
//   minimise  f0(x) + weight(t) f1(x) + shift(t)'x + sum_i h_i(g_i(x) - rhs_i(t)),
//   h_i(r) = max { lambda r : lower_i(t) <= lambda <= upper_i(t) }.
//
// f0 is the loss, f1 its priced part (a ridge) and g_i the function of row i. The path in rho, the
// search for its start, a loss made of kinked rows and a moving response are all of this form.
// An engine always increases t. What it records is direction * t, which on the path is rho.
#ifndef PENALTYPATH_PATH_HOMOTOPY_H_
#define PENALTYPATH_PATH_HOMOTOPY_H_

#include "linalg/types.h"
#include "problem/rows.h"

namespace penaltypath {

struct Homotopy {
  // base + t * rate, for one number and for a vector. An infinite base has a zero rate.
  struct Line {
    double base = 0;
    double rate = 0;

    double at(double t) const { return base + t * rate; }
  };
  struct Lines {
    Vector base;
    Vector rate;

    explicit Lines(Index size = 0) : base(Vector::Zero(size)), rate(Vector::Zero(size)) {}
    double at(Index i, double t) const { return base[i] + t * rate[i]; }
  };

  Lines shift;
  Lines rhs;
  Lines lower;
  Lines upper;
  Line weight;
  double direction = 1;

  Homotopy() = default;
  Homotopy(Index variables, Index rows) : shift(variables), rhs(rows), lower(rows), upper(rows) {}

  // What the record calls t. Adding zero turns -0 into 0.
  double parameter(double t) const { return direction * t + 0.0; }

  // Whether the row's multiplier has equal limits at every t, so that its residual is
  // unconstrained.
  bool is_void(Index i) const {
    return lower.base[i] == upper.base[i] && lower.rate[i] == upper.rate[i];
  }
};

// The problem at one rho, for every t. An infinite rho makes every priced row hard.
// `rows` is anything with price(i) for each of `count` rows; the right-hand sides are left at zero.
template <class Priced>
Homotopy fixed_homotopy(const Priced& rows, Index count, Index variables, double rho) {
  Homotopy homotopy(variables, count);
  homotopy.weight.base = rho;
  for (Index i = 0; i < count; ++i) {
    homotopy.lower.base[i] = rows.price(i).lower(rho);
    homotopy.upper.base[i] = rows.price(i).upper(rho);
  }
  return homotopy;
}

// The path, with rho = direction * t.
template <class Priced>
Homotopy path_homotopy(const Priced& rows, Index count, Index variables, double direction) {
  Homotopy homotopy = fixed_homotopy(rows, count, variables, 0);
  homotopy.direction = homotopy.weight.rate = direction;
  for (Index i = 0; i < count; ++i) {
    const MultiplierLimits rate = rows.price(i).rate();
    homotopy.lower.rate[i] = direction * rate.lower;
    homotopy.upper.rate[i] = direction * rate.upper;
  }
  return homotopy;
}

}  // namespace penaltypath

#endif  // PENALTYPATH_PATH_HOMOTOPY_H_
