// Weighted second moments of the columns of a design. Empty `weights` stand for ones; otherwise
// they are not negative, and one is positive. No function copies a dense x.
#ifndef PENALTYPATH_STATISTICS_MOMENTS_H_
#define PENALTYPATH_STATISTICS_MOMENTS_H_

#include "linalg/types.h"

namespace penaltypath {

// Standard deviations, with the total weight as divisor; one for a column that is constant up to
// rounding wherever the weight is positive. Each column is read from memory once.
Vector column_scales(const Columns& x, const VectorView& weights);

// X' diag(weights) X, for X with its weighted column means taken out if `centred`.
Matrix weighted_gram(const Columns& x, const VectorView& weights, bool centred, int threads);

// An estimate of one over the least eigenvalue of a Gram matrix, once it has a unit diagonal, by
// inverse iteration. Infinite if it is singular. Costs a Cholesky factorisation.
double gram_condition(Matrix gram, int threads);

}  // namespace penaltypath

#endif  // PENALTYPATH_STATISTICS_MOMENTS_H_
