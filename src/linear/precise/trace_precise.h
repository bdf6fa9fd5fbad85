// The multiple-precision back end, for problems that no choice of units brings within the reach of
// doubles. With N variables and rows in all, a pivot costs about N^2 / 10 microseconds, and the
// tableau takes 56 N^2 bytes, or less of both where it is sparse.
#ifndef PENALTYPATH_LINEAR_PRECISE_TRACE_PRECISE_H_
#define PENALTYPATH_LINEAR_PRECISE_TRACE_PRECISE_H_

#include "linear/precise/posed_loss.h"
#include "linear/trace.h"

namespace penaltypath {

// The most products that one run may spend on its tableau, which take a few minutes.
inline constexpr double kMostPreciseWork = 1e9;

// The most bytes that a problem with this many variables and rows needs.
double dense_precise_bytes(Index order);

// As trace_linear(), upward unless `options` say downward. The nodes hold every variable of the
// loss. A run that would take too long or too much memory ends as "numerical". The last rows may be
// the `observations` of a kinked loss, which are not meant to hold.
LinearPath trace_precise(const PosedLoss& loss, const Rows& rows, const BasisState& start,
                         const Options& options, Watch& watch, Index observations = 0);

// As solve_in_doubles(), with no start. A variable that nothing determines is listed as anchored.
LinearSolution solve_precise(const PosedLoss& loss, const Rows& rows, double rho, Watch& watch);

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_PRECISE_TRACE_PRECISE_H_
