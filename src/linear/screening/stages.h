// The downward path of a wide, dense lasso, traced on a few columns at a time.
//
// Most columns are far from entering, yet each would cost a product at every event. So a stage
// traces some events on a working set of columns, and one matrix product then checks all the others
// at all of its nodes. The conditions are linear along a segment, so the part of the stage before
// the first failure is exactly the true path. The rest is traced again with the offenders included.
#ifndef PENALTYPATH_LINEAR_SCREENING_STAGES_H_
#define PENALTYPATH_LINEAR_SCREENING_STAGES_H_

#include "linear/trace.h"
#include "problem/squares.h"

namespace penaltypath {

// Whether the rows are those of a weighted lasso, one for each column in order, and screening pays.
bool suits_screening(const SquaresData& data, const Rows& rows, const Options& options);

// As trace_linear(), for a problem that suits screening.
LinearPath trace_screened(const SquaresData& data, const Centring& centring, const Rows& rows,
                          const BasisState& start, const Options& options);

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_SCREENING_STAGES_H_
