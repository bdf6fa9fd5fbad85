// Nonnegative least squares where X'X has lost too many digits, as it has once the columns in use
// have a condition number above about 1e5. Only Givens rotations of the rows of [X y] are used.
//
// This is the active-set method of Lawson and Hanson, and not a path, whose knots would crowd
// together with the square of that number. A column enters while one can shorten the residual; the
// coefficients then move towards the least squares fit on the columns in use, and any that reaches
// zero leaves.
#ifndef PENALTYPATH_NNLS_ORTHOGONAL_H_
#define PENALTYPATH_NNLS_ORTHOGONAL_H_

#include <functional>
#include <vector>

#include "linalg/types.h"
#include "path/ratio_test.h"
#include "path/watch.h"

namespace penaltypath::nnls {

// The transpose of [X Y] for the listed columns of Y, after rotations that leave X no more rows
// than columns. `rows` is X'. Cost: O(n p (p + columns)). Unfinished if the watch ends the run.
Matrix reduce_rows(const Columns& rows, const Columns& y, const std::vector<Index>& columns,
                   Watch& watch);

// The members are the columns in use, Lawson and Hanson's passive set. Invariant: member c is zero
// below row c, so they form an upper triangle.
// Cost: O(p min(n, p)) for each column that enters or leaves.
class OrthogonalSolver {
 public:
  // `reduced` comes from reduce_rows(), for p columns of length near one, and is borrowed.
  OrthogonalSolver(const Matrix& reduced, Index p, const Options& options,
                   std::function<bool()> stop);

  // Solves for a response of `reduced`. Returns false if stopped, or if rounding causes a cycle.
  bool solve(Index response, Eigen::Ref<Vector> b);

 private:
  Index count() const { return static_cast<Index>(members_.size()); }
  Index entering(const VectorView& b);
  void enter(Index j);
  void leave(Index position);
  Index descend(Eigen::Ref<Vector> b);
  void regress(Index j);

  const Matrix& reduced_;
  Index p_;
  const Options& options_;
  std::function<bool()> stop_;
  Matrix rows_;  // Each row of the rotated [X y], as a column.
  Matrix triangle_;
  Vector slope_;
  Vector work_;
  std::vector<Index> members_;
  RatioTest test_;
};

}  // namespace penaltypath::nnls

#endif  // PENALTYPATH_NNLS_ORTHOGONAL_H_
