// Directions in which a polyhedral cone leaves the boundaries of some of its rows. For a
// regression, these are the directions in which the likelihood rises for ever.
#ifndef PENALTYPATH_SMOOTH_RECESSION_H_
#define PENALTYPATH_SMOOTH_RECESSION_H_

#include "linalg/types.h"
#include "path/options.h"

namespace penaltypath {

// The cone is u_i'd <= 0 for the first `inequalities` rows of U, and u_i'd = 0 for the rest.
// Returns a d in it with u_i'd < 0 for each of the first `targets` rows for which any d has that,
// and of those one with few nonzero entries. Returns zero if there is no such row, or the run is
// stopped.
//
// Costs one projection on the cone if the result is zero, and otherwise a few and a linear program.
Vector recession_direction(const Columns& u, Index targets, Index inequalities,
                           const Options& options);

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_RECESSION_H_
