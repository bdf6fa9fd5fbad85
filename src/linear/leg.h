// A family of problems whose data are affine in one parameter t. The path is a leg, and so is each
// homotopy that finds its start.
#ifndef PENALTYPATH_LINEAR_LEG_H_
#define PENALTYPATH_LINEAR_LEG_H_

#include "linalg/types.h"
#include "linear/scaled_problem.h"

namespace penaltypath {

// base + t * rate. An infinite base has a zero rate.
struct Affine {
  Vector base;
  Vector rate;

  explicit Affine(Index size = 0) : base(Vector::Zero(size)), rate(Vector::Zero(size)) {}
  double at(Index i, double t) const { return base[i] + t * rate[i]; }
};

// A leg moves either the right-hand sides or the forces (the shift and the limits), never both. So
// the first kind never makes x jump, and the second never makes the multipliers jump.
struct Leg {
  Affine shift;  // Added to b.
  Affine rhs;
  Affine lower;  // The limits on the multipliers.
  Affine upper;

  // Whether the row's multiplier has no room at any t, so that its residual is unconstrained.
  bool is_void(Index i) const {
    return lower.base[i] == upper.base[i] && lower.rate[i] == upper.rate[i];
  }
};

// The problem at one rho, for every t. An infinite rho makes every priced row hard.
inline Leg fixed_leg(const ScaledProblem& problem, double rho) {
  const Rows& rows = problem.rows();
  const Index m = rows.size();
  Leg leg{Affine(problem.variables()), Affine(m), Affine(m), Affine(m)};
  for (Index i = 0; i < m; ++i) {
    leg.rhs.base[i] = rows.rhs(i);
    leg.lower.base[i] = rows.price(i).lower(rho);
    leg.upper.base[i] = rows.price(i).upper(rho);
  }
  return leg;
}

// The path, with rho = sign * t.
inline Leg path_leg(const ScaledProblem& problem, double sign) {
  Leg leg = fixed_leg(problem, 0);
  for (Index i = 0; i < problem.rows().size(); ++i) {
    const Price& price = problem.rows().price(i);
    if (price.hard()) continue;
    leg.lower.rate[i] = sign * price.lower(1);
    leg.upper.rate[i] = sign * price.upper(1);
  }
  return leg;
}

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_LEG_H_
