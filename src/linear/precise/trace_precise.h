// The multiple-precision back end, for problems that no choice of units brings within the reach of
// doubles. With N variables and rows in all, a pivot costs about N^2 / 10 microseconds, and the
// tableau takes 56 N^2 bytes.
#ifndef PENALTYPATH_LINEAR_PRECISE_TRACE_PRECISE_H_
#define PENALTYPATH_LINEAR_PRECISE_TRACE_PRECISE_H_

#include "linear/precise/posed_loss.h"
#include "linear/trace.h"

namespace penaltypath {

// The bytes that a problem with this many variables and rows needs.
double precise_bytes(Index order);

// As trace_linear(), in the direction given. The nodes hold every variable of the loss.
LinearPath trace_precise(const PosedLoss& loss, const Rows& rows, bool downward,
                         const Options& options, Watch& watch);

// As solve_in_doubles(), with no start. A variable that nothing determines is listed as anchored.
LinearSolution solve_precise(const PosedLoss& loss, const Rows& rows, double rho, Watch& watch);

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_PRECISE_TRACE_PRECISE_H_
