// The minimiser at one rho as the linear term of the loss moves along b + t * rate, for t >= 0.
//
// For least squares, the response y + t v gives rate = -X'W v. The multipliers' limits stay fixed,
// so x is piecewise linear in t, and the linear engine's own pivots follow it. A segment costs what
// an event of the path in rho does. Unlike that path, x may still be moving on the last segment.
#ifndef PENALTYPATH_RESPONSE_MOVING_RESPONSE_H_
#define PENALTYPATH_RESPONSE_MOVING_RESPONSE_H_

#include <vector>

#include "linear/start.h"

namespace penaltypath {

// In the caller's units. x and the multipliers are `base` at t = from, and change at their `rate`.
struct ResponseSegment {
  double from = 0;
  double to = 0;
  Leg::Lines x;
  Leg::Lines multipliers;
  std::vector<Side> sides;
};

class MovingResponse {
 public:
  // `loss`, `options` and `watch` must outlive the object.
  MovingResponse(const Quadratic& loss, Rows rows, double rho, const Options& options,
                 Watch& watch);
  MovingResponse(const MovingResponse&) = delete;
  MovingResponse& operator=(const MovingResponse&) = delete;

  // Solves at t = 0, from `sides` or from where the last walk ended if that is nearer, and sets out
  // along `rate`.
  Ending start(const BasisState& sides, const Vector& rate);

  // Replaces `segments` by the next `count` or fewer. There is at least one, unless the ending is
  // not "complete". The last of all has to = infinity.
  Ending follow(std::size_t count, std::vector<ResponseSegment>& segments);

 private:
  ScaledProblem problem_;
  double rho_;
  Watch& watch_;
  Iterate iterate_;
  Starter starter_;
  double pivots_at_start_ = -kInfinity;
};

// With x_j = 0, the unit rows on variable j balance any -gradient_j from lower[j] to upper[j].
struct ZeroLimits {
  Vector lower;
  Vector upper;
};

ZeroLimits zero_limits(const Rows& rows, double rho);

}  // namespace penaltypath

#endif  // PENALTYPATH_RESPONSE_MOVING_RESPONSE_H_
