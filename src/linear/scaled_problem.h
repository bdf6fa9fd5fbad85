// A quadratic problem in the units that the linear engine works in.
//
// Variables and rows are multiplied by powers of two, which is exact, until the diagonal of A and
// the length of each row are near one (or zero). One relative tolerance then suits them all.
//
// Every variable also gets an anchor: a unit row that holds it at zero. It is a row of the problem
// if there is one, and otherwise an added row of weight zero. The anchors are the first basis, like
// the temporary constraints of an inertia-controlling method. Those that stay in it fix x along the
// directions in which the objective is constant.
#ifndef PENALTYPATH_LINEAR_SCALED_PROBLEM_H_
#define PENALTYPATH_LINEAR_SCALED_PROBLEM_H_

#include <optional>
#include <vector>

#include "path/options.h"
#include "problem/quadratic.h"
#include "problem/rows.h"

namespace penaltypath {

class ScaledProblem {
 public:
  ScaledProblem(const Quadratic& loss, Rows rows, Care care);

  Index variables() const { return linear_.size(); }
  // The problem's own rows come first, then the added anchors.
  const Rows& rows() const { return rows_; }
  Index own_rows() const { return own_rows_; }
  const std::vector<Index>& anchors() const { return anchors_; }
  // The rows that are not unit rows, and those that are.
  const std::vector<Index>& general_rows() const { return general_rows_; }
  const std::vector<Index>& unit_rows() const { return unit_rows_; }
  // The own rows that cost nothing.
  const std::vector<Index>& free_rows() const { return free_rows_; }

  // The own rows from this one on are the observations of a kinked loss.
  Index first_observation() const { return own_rows_ - loss_.observations(); }
  // Each row's compliance; empty if none is soft.
  const Vector& compliance() const { return compliance_; }
  // The size of the terms of the gradient that do not change with rho: b, and the multipliers with
  // fixed limits.
  double fixed_force() const { return fixed_force_; }

  const Vector& linear() const { return linear_; }
  // That of A, with what the soft rows would add if all were in the basis.
  const Vector& diagonal() const { return diagonal_; }
  // Whether A is known to be positive definite. The first call may cost a factorisation.
  bool has_single_minimum(int threads) const;
  // out = A v.
  void times(const Vector& v, Vector& out) const;
  // The same, where only the entries in `which` are needed.
  void times_on(const Vector& v, const std::vector<Index>& which, Vector& out) const;
  // out = A x + b.
  void gradient(const Vector& x, Vector& out) const;
  // out = U x.
  void rows_times(const Vector& x, Vector& out) const;

  // Whether a Gram matrix of the observations is quicker to update and multiply than they are.
  bool is_tall_and_dense() const { return panel_.rows() > 4 * variables(); }
  // out += U'm, over the observations alone. The entries outside `which`, if given, may be left.
  void add_observations(const Vector& m, const std::vector<Index>* which, Vector& out) const;
  // out += U' diag(weights) U likewise, on the variables `which`.
  void add_observed_gram(const Vector& weights, const std::vector<Index>& which, Matrix& out) const;

  // The loss in the caller's units. There x is column_scale * x here, and likewise a multiplier
  // with row_scale.
  const Quadratic& loss() const { return loss_; }
  const Vector& column_scale() const { return column_scale_; }
  const Vector& row_scale() const { return row_scale_; }

 private:
  void note_observations();

  const Quadratic& loss_;
  Rows rows_;
  Index own_rows_;
  std::vector<Index> anchors_;
  std::vector<Index> general_rows_;
  std::vector<Index> unit_rows_;
  std::vector<Index> free_rows_;
  Vector column_scale_;
  Vector row_scale_;
  Vector linear_;
  Vector diagonal_;
  Vector compliance_;
  double fixed_force_ = 0;
  // The observations again, by columns, if they are dense: a product then skips the zeros of x.
  Matrix panel_;
  mutable Vector unscaled_;
  mutable std::optional<bool> definite_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_SCALED_PROBLEM_H_
