// The path of a wide regression with a group penalty, traced down in stages.
//
// Each stage is the path of a program on the bundles that are active or likely to enter
// (bundles.h). The other bundles' pulls are then found at every node. Between two nodes the loss's
// slopes r are modelled by the cubic with their values and rates, as the margins are in events.h.
// They are allowed twice that cubic's distance from their chord, and at least a quarter of the
// chord's length, and Cauchy-Schwarz bounds what that can add to a pull. The stage is kept as far
// as every bundle is clear, and the next one takes in those that were not.
#ifndef PENALTYPATH_SMOOTH_STAGES_TRACE_STAGES_H_
#define PENALTYPATH_SMOOTH_STAGES_TRACE_STAGES_H_

#include <functional>
#include <optional>
#include <vector>

#include "path/watch.h"
#include "smooth/smooth_writer.h"

namespace penaltypath {

// Traces a program down the range in `options`. It starts from any x of the domain if there are no
// seats, and otherwise from the y of a point with those seats at the top of the range. The result
// has its `tangents`.
using StageTracer = std::function<SmoothPath(Program& program, const Vector& start,
                                             const std::vector<Place>& seats, const Options&)>;

// Goes on from the last node of `path`, if it has one. As trace_lasso(), returns nothing if the
// whole program must go on from the last node, or from the start if there is none.
std::optional<Ending> trace_stages(Program& program, const Vector& start, const Options& options,
                                   Watch& watch, const StageTracer& trace, SmoothPath& path);

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_STAGES_TRACE_STAGES_H_
