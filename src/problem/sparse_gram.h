// The weighted Gram matrix of sums of centred sparse columns, from their stored entries.
#ifndef PENALTYPATH_PROBLEM_SPARSE_GRAM_H_
#define PENALTYPATH_PROBLEM_SPARSE_GRAM_H_

#include "linalg/types.h"
#include "problem/smooth_function.h"

namespace penaltypath {

// Z' diag(weights) Z, for Z = [1, X - 1 centre'] G, or for Z = (X - 1 centre') G if there is no
// `intercept`. `centre` may be empty. Costs the sum over the rows of X G of their squared numbers
// of entries.
Matrix sparse_gram(const Columns& x, const Vector& centre, bool intercept, const Groups& groups,
                   const Vector& weights);

}  // namespace penaltypath

#endif  // PENALTYPATH_PROBLEM_SPARSE_GRAM_H_
