// The sizes against which errors near one point are judged. They change with the units of any
// variable or row just as the quantities do, so one relative tolerance suits every problem.
#ifndef PENALTYPATH_SMOOTH_SCALES_H_
#define PENALTYPATH_SMOOTH_SCALES_H_

#include "smooth/program.h"

namespace penaltypath {

struct Scales {
  // For each variable: its size, or the distance over which its gradient changes by its own size;
  // a typical diagonal entry of the Hessian; and a unit that evens the variables out.
  Vector reach;
  Vector curvature;
  Vector unit;
  // For each row, the size of the terms summed in its residual and in its multiplier.
  Vector residual;
  Vector multiplier;
  // The largest reach and the largest entry of the gradient, in those units.
  double extent = 0;
  double force = 0;
  // The objective's own part in that.
  double objective_force = 0;

  double distance(const VectorView& change) const { return max_abs(change.cwiseQuotient(reach)); }
};

// Costs two passes over the rows.
Scales measure(const Program& program, const Local& local, const VectorView& multipliers);

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_SCALES_H_
