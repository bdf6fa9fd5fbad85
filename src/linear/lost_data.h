// Whether a regression's fit depends on data that X'WX loses in rounding.
//
// That is so when W^(1/2) X is ill conditioned only because some rows, or parts of rows, are far
// lighter than the rest. The fit is then well determined by the data, entry by entry, but a small
// error in the normal equations no longer means a small error in it, and an audit cannot tell.
#ifndef PENALTYPATH_LINEAR_LOST_DATA_H_
#define PENALTYPATH_LINEAR_LOST_DATA_H_

#include "problem/squares.h"

namespace penaltypath {

// Compares the design with its best scaling of rows and columns. It takes a dense copy, and costs a
// Gram matrix, or two and some passes over the copy if the design is ill conditioned.
bool has_lost_data(const SquaresData& data);

// Whether some rows, or most of the responses, are that light. Even a well-conditioned design may
// then lose the digits of a coefficient that is far smaller than the rest.
bool has_light_rows(const SquaresData& data);

// Whether the weights or the responses alone spread so far that X'WX or X'Wy may keep fewer than
// seven digits of most rows. Costs O(rows).
bool has_dwarfed_rows(const SquaresData& data);

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_LOST_DATA_H_
