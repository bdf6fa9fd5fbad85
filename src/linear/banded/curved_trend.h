// The path of trend filtering for another family, the minimiser of
//
//   sum_i w_i loss(y_i, x_i) + rho sum_j c_j |(D x)_j|,
//
// where the loss is curved everywhere and changes its curvature over about one unit of x, as under
// the log, logit and probit links. The trend may be shaped.
//
// Near any point the path is that of a least-squares trend filter (working_trend.h), whose pivots
// give the next event to second order. An event depends only on the runs near it, so Newton's
// method on those alone then makes it exact. The rest are brought up to date in stages, each of
// which moves x by about a hundredth. The last Newton steps of a stage also reveal any event that
// the model placed a little late, and the stage's events are then recorded in their true order.
//
// Cost: a few least-squares events for each event, and O(n) for each stage. A path stores nothing
// but its events.
#ifndef PENALTYPATH_LINEAR_BANDED_CURVED_TREND_H_
#define PENALTYPATH_LINEAR_BANDED_CURVED_TREND_H_

#include <optional>
#include <vector>

#include "linear/banded/trend.h"
#include "problem/family.h"

namespace penaltypath {

// The rows are two-sided, with c_j > 0, and there is a minimiser at every rho > 0.
struct CurvedTrend {
  Trend trend;
  Family family;
  // The linear predictor is sign * x, and is near the data at the constant `level`.
  double sign = 1;
  double level = 0;
  // Whether there is a minimiser at rho = 0 too. If not, the path stops just short of it.
  bool attained = true;
};

// Traces the range in `options` downward. `sides` is empty, or holds those at its top. Gives
// nothing if Newton's method or the pivots fail.
std::optional<Record> trace_curved_trend(const CurvedTrend& curved, std::vector<Side> sides,
                                         const Options& options);

// As read_trend_points(), in a few times O(n) each. It is quickest where `rho` is in order.
bool read_curved_trend_points(const CurvedTrend& curved, const std::vector<Side>& sides,
                              const VectorView& rho, double* x, double* multipliers);

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_BANDED_CURVED_TREND_H_
