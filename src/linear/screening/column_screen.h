// Screens the columns of a wide, dense lasso on its way down. Those left out stay at zero while
// |x_j'r| <= rho w_j, where r is the residual.
#ifndef PENALTYPATH_LINEAR_SCREENING_COLUMN_SCREEN_H_
#define PENALTYPATH_LINEAR_SCREENING_COLUMN_SCREEN_H_

#include <memory>

#include "linear/screening/stages.h"
#include "problem/squares.h"

namespace penaltypath {

// Null unless the rows are those of a weighted lasso and screening pays. The arguments must outlive
// the screen.
std::unique_ptr<Screen> make_column_screen(const SquaresData& data, const Centring& centring,
                                           const Rows& rows, const Options& options);

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_SCREENING_COLUMN_SCREEN_H_
