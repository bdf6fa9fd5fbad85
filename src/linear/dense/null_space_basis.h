// The null-space form, equations (11) and (12) of Zhou and Lange (2015), with updated factors. It
// takes any semidefinite A, and needs only products with it.
//
// A unit row in the basis fixes its variable. The other rows of the basis are factored over the k
// free variables, and the Hessian over their null space. A pivot costs O(k^2) and one product each
// with A and U. Memory is O(k^2), however many variables there are.
//
// A soft row of the basis is eliminated: it adds u u' / c to A, which gives the Hessian H. So it
// enters or leaves by a change of rank one (Rosset and Zhu 2007).
#ifndef PENALTYPATH_LINEAR_DENSE_NULL_SPACE_BASIS_H_
#define PENALTYPATH_LINEAR_DENSE_NULL_SPACE_BASIS_H_

#include <vector>

#include "linalg/updated_cholesky.h"
#include "linalg/updated_qr.h"
#include "linear/basis.h"
#include "linear/scaled_problem.h"
#include "path/options.h"

namespace penaltypath {

class NullSpaceBasis final : public Basis {
 public:
  NullSpaceBasis(const ScaledProblem& problem, const Options& options);

  bool rebuild(const std::vector<Index>& rows) override;
  void solve(const Vector& force, const Vector& target, Motion& out) override;
  bool probe(Index row, Motion& out) override;
  void flip(Index row) override;
  bool exchange(Index leaving, Index entering) override;

  // The x of solve() for a zero target. It costs O(k^2), and no product with A or U.
  Vector response(const Vector& force) const;

 private:
  // The new column of the reduced Hessian's factor R, R'R = Z'HZ, if the row last probed were to
  // leave the basis: `above` the diagonal, and the pivot's square `curvature`, both for the
  // direction `offset`. For a soft row, `above` is R^-T Z'u / sqrt(c) and `curvature` is
  // 1 - |above|^2.
  struct Opening {
    Index row = -1;
    Vector offset;  // The shortest motion that raises the row by one.
    Vector above;   // R^-T Z'H offset.
    double curvature = 0;
  };

  bool is_soft(Index row) const { return rows_.price(row).is_soft(); }
  bool contains(Index row) const;
  Vector on_free(const Vector& v) const;
  void add_on_free(const Vector& v, Vector& x) const;
  Vector row_on_free(Index row);
  void meet_targets(const Vector& target, Vector& x);
  Vector minimise(Vector pull, Vector& x) const;
  double multiply(const Vector& x, const std::vector<Index>* which = nullptr);
  Vector free_product(const Vector& x);
  const std::vector<Index>* balanced_variables();
  Matrix reduced_hessian();
  void find_multipliers(Motion& out);
  bool probe_basic(Index row, Motion& out);
  bool probe_basic_soft(Index row, Motion& out);
  bool probe_nonbasic(Index row, Motion& out);
  void set_soft(Index row, bool basic);
  void follow_in_gram(Index row, double sign);
  void drop(Index row);
  void add(Index row);
  void check_memory(Index free) const;

  const ScaledProblem& problem_;
  const Rows& rows_;
  const Options& options_;
  std::vector<Index> fixed_by_;  // For each variable, the unit row that fixes it, or -1.
  std::vector<Index> free_;      // The free variables, in the order of the factors' coordinates.
  std::vector<Index> general_;   // Its other rigid rows, in the order of the factors' rows.
  Vector stiffness_;             // 1 / c for a soft row of the basis, and 0 for any other row.
  Vector outside_;               // 0 and 1 likewise.
  Index soft_count_ = 0;
  // H - A, for a tall design. It squares the condition, so it serves only for the multipliers of
  // fixed variables, and never for a curvature.
  Matrix soft_gram_;
  Index gram_age_ = 0;
  UpdatedQr qr_;
  UpdatedCholesky reduced_;
  Opening opening_;
  // H x and, if the basis has soft rows, U x and their multipliers, for the last x multiplied.
  Vector gradient_, image_, soft_multiplier_;
  std::vector<Index> fixed_;
  Vector scratch_;  // Zero between calls.
  Vector no_target_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_DENSE_NULL_SPACE_BASIS_H_
