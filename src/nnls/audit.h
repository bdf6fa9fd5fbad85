// Whether an answer found in doubles can be trusted in every coefficient.
//
// The solvers are backward stable in norm: they err by a share of the whole of y. That is a share
// of each row only if the rows' terms t = |X| b + |y| are of like size. Otherwise the small rows
// may determine what the large ones leave open, and the answer stands only if it is strictly
// complementary beyond rounding, with no tiny coefficient.
// The same goes if a column with b_j > 0, or with a gradient that is zero to rounding, overlaps the
// residual r only in its small entries: that is, if |x|'|r| / |x|'t is far below the largest
// |r_i| / t_i in its rows.
// Cost: two passes over X.
#ifndef PENALTYPATH_NNLS_AUDIT_H_
#define PENALTYPATH_NNLS_AUDIT_H_

#include "linalg/types.h"
#include "path/options.h"

namespace penaltypath::nnls {

// For column j of Y. `conditioned` says that the columns in use are far from dependent.
bool passes_audit(const Columns& x, const Columns& y, Index j, const VectorView& b,
                  bool conditioned, const Options& options);

}  // namespace penaltypath::nnls

#endif  // PENALTYPATH_NNLS_AUDIT_H_
