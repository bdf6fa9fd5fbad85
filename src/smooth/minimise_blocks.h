// The minimiser at one rho of a smooth program that has Euclidean blocks.
//
// The work is to find which blocks are closed, after which the segment's own corrector gives the
// exact point. Where the guess and a few pivots do not, the method of multipliers (Hestenes,
// Powell) does: each round replaces the norms by their augmented Lagrangian, which is once
// differentiable, and minimises that as a program with no blocks.
#ifndef PENALTYPATH_SMOOTH_MINIMISE_BLOCKS_H_
#define PENALTYPATH_SMOOTH_MINIMISE_BLOCKS_H_

#include "smooth/minimise.h"

namespace penaltypath {

// As minimise(), which calls it.
Minimum minimise_with_blocks(Program& program, double rho, double direction, const Vector& guess,
                             const std::vector<Place>& seats, const Options& options, Watch& watch);

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_MINIMISE_BLOCKS_H_
