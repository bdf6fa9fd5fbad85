// Multipliers that the pattern of the stationarity equations shows to be zero.
#ifndef PENALTYPATH_SMOOTH_IDLE_ROWS_H_
#define PENALTYPATH_SMOOTH_IDLE_ROWS_H_

#include "smooth/program.h"

namespace penaltypath {

// If the objective's gradient has no terms in some variable, and only one row with a nonzero
// multiplier involves it, stationarity makes that multiplier zero: the row is *idle*. Sets the
// multipliers of such rows to zero, which may leave others alone in their turn. Where the objective
// has underflowed, this clears a whole stretch of rounding error. Costs a few passes over the rows.
void clear_idle_rows(const Program& program, const Local& local, Eigen::Ref<Vector> multipliers);

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_IDLE_ROWS_H_
