// Directions in which a polyhedral cone leaves the boundaries of some of its rows. For a
// regression, these are the directions in which the likelihood rises for ever.
#ifndef PENALTYPATH_SMOOTH_RECESSION_H_
#define PENALTYPATH_SMOOTH_RECESSION_H_

#include <vector>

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

// A regression whose coefficients may move only in the intercept, if any, and these `columns`.
struct MovingRegression {
  Columns x;
  std::vector<Index> columns;
  bool intercept = false;
  // The way in which each linear predictor may move: 1, -1 or 0. NaN if it has no weight.
  Vector side;
  // The rows u'd <= 0 and u'd = 0 that the terms add, in the moving coefficients.
  Columns inequalities;
  Columns equalities;
};

// The same, where the targets are the linear predictors that may move. It reads only the moving
// columns, and the intercept comes first.
Vector recession_direction(const MovingRegression& regression, const Options& options);

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_RECESSION_H_
