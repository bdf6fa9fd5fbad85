// The diagonal of the inverse of a sparse positive definite matrix, which a hat matrix's trace
// needs.
#ifndef PENALTYPATH_STATISTICS_INVERSE_DIAGONAL_H_
#define PENALTYPATH_STATISTICS_INVERSE_DIAGONAL_H_

#include "linalg/types.h"

namespace penaltypath {

// By the recurrence of Takahashi, Fagan and Chin (1973), which visits only the entries where the
// Cholesky factor is not zero, and so costs about as much as that factor.
Vector inverse_diagonal(const Columns& matrix);

}  // namespace penaltypath

#endif  // PENALTYPATH_STATISTICS_INVERSE_DIAGONAL_H_
