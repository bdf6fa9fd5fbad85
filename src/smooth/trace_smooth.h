// The path of a smooth convex program, and its points at any rho.
#ifndef PENALTYPATH_SMOOTH_TRACE_SMOOTH_H_
#define PENALTYPATH_SMOOTH_TRACE_SMOOTH_H_

#include <optional>
#include <vector>

#include "smooth/smooth_writer.h"

namespace penaltypath {

// Traces the range in `options`. `start` is any point of the domain. A run upward that finds no
// minimiser to begin at goes downward instead. Throws InputError if the hard rows conflict.
SmoothPath trace_smooth(Program& program, const Vector& start, const Options& options);

// What reading needs of a finished path. Its nodes are in order of increasing rho.
struct StoredPath {
  std::vector<Node> nodes;
  bool downward = false;
  std::vector<SeatChange> seats;
  Vector growth;
  // As in a finished Record, but for the changes' `from`. Both are empty without blocks.
  std::vector<Side> sides;
  std::vector<Change> changes;
};

// A column for each rho; `multipliers` has none unless they were asked for.
struct PathPoints {
  Matrix x;
  Matrix multipliers;
};

// Corrects each point from the nodes on either side, on the basis that the path has there.
// Returns nothing if interrupted.
std::optional<PathPoints> read_smooth(Program& program, const StoredPath& path, const Vector& rho,
                                      bool multipliers, const Options& options);

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_TRACE_SMOOTH_H_
