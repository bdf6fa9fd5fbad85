// Weighted second moments of the columns of a design. Empty `weights` stand for ones; otherwise
// they are not negative, and one is positive. Neither function copies a dense x.
#ifndef PENALTYPATH_STATISTICS_MOMENTS_H_
#define PENALTYPATH_STATISTICS_MOMENTS_H_

#include "linalg/types.h"

namespace penaltypath {

// Standard deviations, with the total weight as divisor; exactly zero for a column that is constant
// wherever the weight is positive. Each column is read from memory once.
Vector column_deviations(const Columns& x, const VectorView& weights);

// X' diag(weights) X, for X with its weighted column means taken out if `centred`.
Matrix weighted_gram(const Columns& x, const VectorView& weights, bool centred, int threads);

}  // namespace penaltypath

#endif  // PENALTYPATH_STATISTICS_MOMENTS_H_
