// The path of a piecewise-linear loss L with a priced ridge, as a piecewise-linear path in 1 / rho.
//
// Dividing by rho turns L + rho (x'Rx / 2 + P) into x'Rx / 2 + P + s L, with s = 1 / rho. So the
// terms' limits become fixed, and the observations are priced at s. For the hinge this is the path
// of the support vector machine (Hastie, Rosset, Tibshirani and Zhu 2004).
#ifndef PENALTYPATH_LINEAR_KINKED_RECIPROCAL_H_
#define PENALTYPATH_LINEAR_KINKED_RECIPROCAL_H_

#include "linear/trace.h"

namespace penaltypath {

// The rows and the options of the problem in s.
Rows reciprocal_rows(Rows rows);
Options reciprocal_options(const Options& options);

// A path in s as a path in rho, over the range in `options`. Between its nodes x is linear in
// 1 / rho, and the multipliers are linear in rho. A node at infinity has no multipliers.
LinearPath from_reciprocal(LinearPath path, const Options& options);

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_KINKED_RECIPROCAL_H_
