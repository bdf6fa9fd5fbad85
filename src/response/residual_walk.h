// The residuals of a regression at one rho, as the response of its last observation moves.
//
// If every row is a unit row, only a working set of columns is walked. Any other column stays at
// zero while x_j'W r is within its zero_limits(), which is linear along a segment. So the walk is
// exact up to the first failure, and goes on from there with a larger working set.
#ifndef PENALTYPATH_RESPONSE_RESIDUAL_WALK_H_
#define PENALTYPATH_RESPONSE_RESIDUAL_WALK_H_

#include <functional>
#include <memory>
#include <vector>

#include "problem/squares.h"
#include "response/moving_response.h"

namespace penaltypath {

// The residuals are `base` when the response has moved a distance `from`, and change at `rate`.
struct ResidualSegment {
  double from = 0;
  double to = 0;
  Leg::Lines residuals;
};

class ResidualWalk {
 public:
  // The data must have weights. `sides` need only be near those of the minimiser. Every reference
  // must outlive the object.
  ResidualWalk(const SquaresData& data, const Rows& rows, double rho, BasisState sides,
               const Options& options, Watch& watch);
  ResidualWalk(const ResidualWalk&) = delete;
  ResidualWalk& operator=(const ResidualWalk&) = delete;
  ~ResidualWalk();

  // Moves the response from its value in the data, up if `sign` is 1 and down if it is -1. Gives
  // `visit` each segment in turn, until that returns false or the last one, which is infinite.
  Ending walk(double sign, const std::function<bool(const ResidualSegment&)>& visit);

 private:
  struct Stage;

  ResidualSegment residuals_on(const ResponseSegment& segment, double sign) const;
  Vector correlations(const Vector& residuals) const;
  bool cut_at_first_failure(ResidualSegment& segment);
  void widen(const Vector& correlation);

  const SquaresData& data_;
  const Rows& rows_;
  double rho_;
  BasisState first_sides_;
  const Options& options_;
  Watch& watch_;
  Centring centring_;
  std::unique_ptr<Design> design_;
  ZeroLimits limits_;
  std::vector<char> inside_;
  std::unique_ptr<Stage> stage_;
  // x_j'W r where the last segment ended; empty at the start of a stage.
  Vector correlation_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_RESPONSE_RESIDUAL_WALK_H_
