// Paths with Euclidean penalties, followed in the radii of system.h where the loss allows.
#ifndef PENALTYPATH_SMOOTH_RADII_TRACE_RADII_H_
#define PENALTYPATH_SMOOTH_RADII_TRACE_RADII_H_

#include <optional>

#include "path/watch.h"
#include "smooth/smooth_writer.h"

namespace penaltypath {

// Traces down from the top of the range. Returns nothing if the general segments must go on from
// the last node, or from the start if there is none: near rho = 0, and wherever the minimiser is
// not unique. Every cell's margin is watched at every step, so nothing is screened out.
//
// A chain keeps a node only when an eighth of its open cells have changed, so that its nodes take
// O(variables log(variables)) memory. read_radii.h reads between those.
std::optional<Ending> trace_radii(Program& program, const Vector& start, const Options& options,
                                  Watch& watch, SmoothPath& path);

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_RADII_TRACE_RADII_H_
