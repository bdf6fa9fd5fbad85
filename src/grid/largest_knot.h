// The top of a grid: the rho above which the minimiser of a separable problem changes no more.
#ifndef PENALTYPATH_GRID_LARGEST_KNOT_H_
#define PENALTYPATH_GRID_LARGEST_KNOT_H_

#include "grid/separable.h"
#include "path/record.h"

namespace penaltypath::grid {

// The penalty that holds each variable with a price, or a priced ridge, as near to zero as it may
// be.
SeparablePenalty at_infinite_rho(SeparablePenalty penalty);

// From the minimiser x under that penalty, and the loss's gradient there. A ridge alone has no
// knot. It is given that of an elastic net with a thousandth of lasso, as in glmnet, for which each
// variable's standard deviation is in `units`.
double largest_knot(const SeparablePenalty& penalty, const Vector& units, const SparseVector& x,
                    const Vector& gradient);

}  // namespace penaltypath::grid

#endif  // PENALTYPATH_GRID_LARGEST_KNOT_H_
