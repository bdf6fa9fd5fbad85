// A leg is a homotopy that the linear engine can follow, in the units of a ScaledProblem. The path
// is a leg, and so is each homotopy that finds its start.
//
// The loss is a fixed quadratic, so `weight` plays no part. A leg moves either the right-hand
// sides, or else the linear term and the limits, never both. So x is continuous along the first
// kind, and the multipliers along the second.
#ifndef PENALTYPATH_LINEAR_LEG_H_
#define PENALTYPATH_LINEAR_LEG_H_

#include "linear/scaled_problem.h"
#include "path/homotopy.h"

namespace penaltypath {

using Leg = Homotopy;

inline Leg with_rhs(Homotopy homotopy, const Rows& rows) {
  for (Index i = 0; i < rows.size(); ++i) homotopy.rhs.base[i] = rows.rhs(i);
  return homotopy;
}

// The problem at one rho, for every t.
inline Leg fixed_leg(const ScaledProblem& problem, double rho) {
  const Rows& rows = problem.rows();
  return with_rhs(fixed_homotopy(rows, rows.size(), rows.variables(), rho), rows);
}

// The path, with rho = direction * t.
inline Leg path_leg(const ScaledProblem& problem, double direction) {
  const Rows& rows = problem.rows();
  return with_rhs(path_homotopy(rows, rows.size(), rows.variables(), direction), rows);
}

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_LEG_H_
