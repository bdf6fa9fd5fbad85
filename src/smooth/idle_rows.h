// Multipliers that the pattern of the stationarity equations shows to be zero.
#ifndef PENALTYPATH_SMOOTH_IDLE_ROWS_H_
#define PENALTYPATH_SMOOTH_IDLE_ROWS_H_

#include "smooth/program.h"

namespace penaltypath {

// A row that is alone in pulling on some variable, on which the objective exerts no force, is idle.
// Sets the multipliers of such rows to zero, which may leave others alone in their turn. Where the
// objective has underflowed, this clears a whole stretch of rounding error. Costs a few passes over
// the rows.
void clear_idle_rows(const Program& program, const Local& local, Eigen::Ref<Vector> multipliers);

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_IDLE_ROWS_H_
