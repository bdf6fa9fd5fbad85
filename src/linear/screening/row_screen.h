// Screens the rows of a strictly convex problem that has many more rows than variables, on its way
// up. A row that is left out keeps its sign. So if it holds it costs nothing, and the costs of
// those that are violated are linear, and sum to that of one row.
#ifndef PENALTYPATH_LINEAR_SCREENING_ROW_SCREEN_H_
#define PENALTYPATH_LINEAR_SCREENING_ROW_SCREEN_H_

#include <memory>

#include "linear/screening/stages.h"

namespace penaltypath {

// Null unless the problem suits it and screening pays. The arguments must outlive the screen.
std::unique_ptr<Screen> make_row_screen(const Quadratic& loss, const Rows& rows,
                                        const Options& options);

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_SCREENING_ROW_SCREEN_H_
