// The knots of a kinked loss whose path a priced ridge makes curved: Huber's, or any with a
// constant ridge too.
//
// Along a segment the basis is fixed, and x solves its equations with the Hessian A + rho R. Their
// derivative in rho is the linear engine's leg with the shift (rho - rho0) R x. So that engine
// gives the points, their tangents and the pivots at a knot, and follow() finds the knots in
// between. Each point costs a fresh factorisation of the basis, and a knot takes about four.
#ifndef PENALTYPATH_LINEAR_KINKED_RIDGE_CURVE_H_
#define PENALTYPATH_LINEAR_KINKED_RIDGE_CURVE_H_

#include "linear/kinked/kinked_model.h"
#include "linear/trace.h"

namespace penaltypath {

// The record has every change of side but for the far ends of the range, where the path is within
// 1e-7 of its limits. Its nodes have no points, which are solved for from the sides when they are
// read, except that a last node at infinity has the limit.
LinearPath trace_ridge_curve(const KinkedData& data, const Rows& rows, const BasisState& start,
                             const Options& options);

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_KINKED_RIDGE_CURVE_H_
