// Minimises |X b - y| over b >= 0, for one y after another, with one thread's workspace.
//
// With G = X'X and c = X'y, the solution has b >= 0, m = G b - c >= 0 and b'm = 0. That is the
// linear complementarity problem of a SweepPath with M = G and z = b, which sweeps once for each
// positive coefficient. If G has an inverse it is also the problem with M = G^-1 and z = m, which
// starts from the least squares fit and sweeps once for each zero. The shorter way is taken.
//
// Without a kept inverse G may be singular or have lost digits, so the answer is refined, and
// judged, by the residual y - X b itself.
#ifndef PENALTYPATH_NNLS_COLUMN_SOLVER_H_
#define PENALTYPATH_NNLS_COLUMN_SOLVER_H_

#include <functional>

#include "nnls/shared_design.h"
#include "nnls/sweep_path.h"
#include "path/options.h"

namespace penaltypath::nnls {

class ColumnSolver {
 public:
  ColumnSolver(const SharedDesign& design, const Options& options, std::function<bool()> stop);

  // Solves for column j of Y, with c = X'y. A nonzero `b` is a guess at which coefficients are
  // positive. Returns false, and leaves `b` alone, if stopped or if G has lost too many digits to
  // decide.
  bool solve(const Columns& y, Index j, const VectorView& c, Eigen::Ref<Vector> b);

  // Whether the last answer has every coefficient, and the gradient at every zero, so far above the
  // rounding in the largest that it needs no audit.
  bool is_clear() const { return clear_; }

 private:
  enum class Swept : bool { zeros, positives };

  bool solve_with_inverse(const VectorView& c, Eigen::Ref<Vector> b);
  bool solve_with_residuals(const Columns& y, Index j, Eigen::Ref<Vector> b);
  void start(Swept swept, const VectorView& c);
  void sweep_guess(Swept swept, const VectorView& guess);
  void read(Swept swept, double noise, Eigen::Ref<Vector> b) const;

  const SharedDesign& design_;
  const Options& options_;
  SweepPath::ColumnSource gram_;
  SweepPath::ColumnSource inverse_;
  SweepPath path_;
  Vector unconstrained_;
  Vector work_;
  Vector residual_;
  bool clear_ = false;
};

}  // namespace penaltypath::nnls

#endif  // PENALTYPATH_NNLS_COLUMN_SOLVER_H_
