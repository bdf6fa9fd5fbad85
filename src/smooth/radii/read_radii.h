// Points of a path, by Newton's method on the radii of system.h.
#ifndef PENALTYPATH_SMOOTH_RADII_READ_RADII_H_
#define PENALTYPATH_SMOOTH_RADII_READ_RADII_H_

#include <functional>

#include "smooth/trace_smooth.h"

namespace penaltypath {

// Replaces y, whose x is a guess, by the minimiser at rho and its multipliers. The open cells are
// those of the path's record. Returns false and leaves y alone unless the result is optimal.
using RadialReader = std::function<bool(double rho, Vector& y)>;

// Empty if the program has no RadialSystem. The arguments must outlive the result.
RadialReader make_radial_reader(Program& program, const StoredPath& path, const Options& options);

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_RADII_READ_RADII_H_
