// The path of a regression with a lasso, traced down one window at a time.
//
// For n rows, p columns and k active variables, an event costs about 15 n k multiplications, nearly
// all in matrix products. A window of some k / 6 events adds one Hessian and one pass over the
// design.
#ifndef PENALTYPATH_SMOOTH_LASSO_TRACE_LASSO_H_
#define PENALTYPATH_SMOOTH_LASSO_TRACE_LASSO_H_

#include <optional>

#include "path/watch.h"
#include "smooth/smooth_writer.h"

namespace penaltypath {

// Writes into an empty `path`, and leaves its record unfinished. Returns nothing if the general
// engine must go on from the last node, or from the start if there is none: the program is not a
// lasso, or its path is degenerate or too ill-conditioned there.
std::optional<Ending> trace_lasso(Program& program, const Vector& start, const Options& options,
                                  Watch& watch, SmoothPath& path);

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_LASSO_TRACE_LASSO_H_
