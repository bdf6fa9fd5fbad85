// The full conformal set of a regression's last observation (Lei 2019): the values of its response
// for which fewer than `rank` of the other absolute residuals are below its own, |s|.
//
// The residuals r are piecewise linear in that response, so each segment's part of the set comes
// from at most 2n crossings. Two bounds end the walk. Both follow from the monotonicity of the
// subdifferential: if the response moves by t and s by a >= 0, then with w the last weight and the
// sum over the other observations,
//
//   sum w_i (change in r_i)^2 <= w a (t - a),   and   <= (w a)^2 h,
//
// where h = x'(X'WX + ridge)^-1 x for the last row x and the design X of the others. Before the set
// can be entered again, some residuals must each gain d_i + a, where d_i = |s| - |r_i|. By the
// first bound that takes t >= 4 sum w_i d_i / w. By the second it never happens if sum w_i > w^2 h.
#ifndef PENALTYPATH_RESPONSE_CONFORMAL_H_
#define PENALTYPATH_RESPONSE_CONFORMAL_H_

#include <utility>
#include <vector>

#include "response/residual_walk.h"

namespace penaltypath {

struct ConformalRule {
  Index rank = 1;               // From 1 to the number of other observations.
  double leverage = kInfinity;  // h, or any bound on it.
  // The walk may end once no more of the set lies within this many times the largest residual.
  double horizon = kInfinity;
};

using Interval = std::pair<double, double>;

// Each value is a change in the last response.
struct ConformalSet {
  Ending ending;
  // In increasing order, without isolated points unless there is nothing else.
  std::vector<Interval> pieces;
  // The range in which they are known to be the whole set.
  Interval searched;
};

ConformalSet conformal_set(const SquaresData& data, const Rows& rows, double rho,
                           const BasisState& sides, const ConformalRule& rule,
                           const Options& options);

}  // namespace penaltypath

#endif  // PENALTYPATH_RESPONSE_CONFORMAL_H_
