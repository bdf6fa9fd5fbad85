// The multipliers that an engine need not store.
//
// A row with a nonzero side has its multiplier at a limit. That of an active unit row (a bound, a
// lasso term) cancels what is left of its variable's gradient, as far as its limits allow. Several
// such rows on one variable are taken in order. Cost: two passes over U for each point.
#ifndef PENALTYPATH_LINEAR_RECOVER_MULTIPLIERS_H_
#define PENALTYPATH_LINEAR_RECOVER_MULTIPLIERS_H_

#include "linalg/types.h"

namespace penaltypath {

// Every matrix but U has a column for each point. `lambda` comes with the multipliers of the other
// active rows, and `sides`, laid out as it is, holds -1, 0 or 1.
void recover_multipliers(const Columns& u, const MatrixView& gradient, const MatrixView& lower,
                         const MatrixView& upper, const int* sides, Eigen::Ref<Matrix> lambda);

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_RECOVER_MULTIPLIERS_H_
