// The knots of a kinked loss whose path a priced ridge makes curved: Huber's, or any with a
// constant ridge too.
//
// Along a segment the basis is fixed, and x solves its equations with the Hessian A + rho R. Their
// derivative in rho is the linear engine's leg with the shift (rho - rho0) R x. So that engine
// gives the points, their tangents and the pivots at a knot, and follow() finds the knots in
// between. A knot takes about four points, each of O(np + k^2) on the factors of ridge_basis.h, or
// O(n) on banded ones.
#ifndef PENALTYPATH_LINEAR_KINKED_RIDGE_CURVE_H_
#define PENALTYPATH_LINEAR_KINKED_RIDGE_CURVE_H_

#include "linear/kinked/kinked_model.h"
#include "linear/trace.h"

namespace penaltypath {

// The record has every change of side but for the far ends of the range, where the path is within
// 1e-7 of its limits. Its nodes have no points, which are solved for from the sides when they are
// read, except that a last node at infinity has the limit.
LinearPath trace_ridge_curve(const KinkedData& data, const Rows& rows, const BasisState& start,
                             Arithmetic arithmetic, const Options& options);

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_KINKED_RIDGE_CURVE_H_
