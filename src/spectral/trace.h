// The path of a semidefinite program, followed by the loop of smooth/curve.h.
//
// A segment is a stretch on one face, and corrector.h gives its points and tangents. Where the next
// face cannot be found by crossing the margins that are zero, as at rho = 0 or where the
// multipliers jump, the path *leaps*: interior.h solves the problem a little further on and the
// face is read from that. Events within a leap are recorded at its start, and the widest leap is
// reported.
#ifndef PENALTYPATH_SPECTRAL_TRACE_H_
#define PENALTYPATH_SPECTRAL_TRACE_H_

#include <vector>

#include "path/options.h"
#include "path/record.h"
#include "spectral/survey.h"

namespace penaltypath::spectral {

struct SpectralPath {
  // Its rows are those of visible_sides(), and its nodes those of write_node().
  Record record;
  // Where the path comes to rest, which stands for every larger rho; `x` is empty if it does not.
  Point rest;
  // Of the points visited, the nearest to solving the program.
  Point best;
  // Of the leaps that passed over an event, as a share of rho.
  double widest_leap = 0;
};

// `outlook` is from survey(), with any schedule. `resumed` is empty, or holds the sides on which an
// earlier run ended where this one starts.
SpectralPath trace_spectral(const Program& program, const Survey& outlook,
                            const std::vector<Side>& resumed, const Options& options, Watch& watch);

// Throws InputError if a program with m equalities, whose packed matrices have this many entries,
// would pass `max_memory`.
void require_workspace(Index m, Index entries, const Options& options);

}  // namespace penaltypath::spectral

#endif  // PENALTYPATH_SPECTRAL_TRACE_H_
