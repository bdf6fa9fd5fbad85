// The null-space form, equations (11) and (12), with updated factors. It takes any semidefinite A,
// and needs only products with it.
//
// A unit row in the basis fixes its variable. The other rows of the basis are factored over the k
// free variables, and the Hessian over their null space. A pivot costs O(k^2) and one product each
// with A and U. Memory is O(k^2), however many variables there are.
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

 private:
  // What a probe of a basis row finds out about the direction that dropping it would open.
  struct Opening {
    Index row = -1;
    Vector offset;  // The shortest motion that raises the row by one.
    Vector above;   // R^-T Z'A offset.
    double curvature = 0;
  };

  bool contains(Index row) const;
  Vector on_free(const Vector& v) const;
  void add_on_free(const Vector& v, Vector& x) const;
  Vector row_on_free(Index row);
  void meet_targets(const Vector& target, Vector& x);
  Vector minimise(Vector pull, Vector& x) const;
  Vector free_product(const Vector& x);
  Matrix reduced_hessian();
  void find_multipliers(Motion& out);
  bool probe_basic(Index row, Motion& out);
  bool probe_nonbasic(Index row, Motion& out);
  void drop(Index row);
  void add(Index row);
  void check_memory(Index free) const;

  const ScaledProblem& problem_;
  const Rows& rows_;
  const Options& options_;
  std::vector<Index> fixed_by_;  // For each variable, the unit row that fixes it, or -1.
  std::vector<Index> free_;      // The free variables, in the order of the factors' coordinates.
  std::vector<Index> general_;   // The other rows of the basis, in the order of the factors' rows.
  UpdatedQr qr_;
  UpdatedCholesky reduced_;
  Opening opening_;
  Vector gradient_;
  Vector scratch_;  // Zero between calls.
  Vector no_target_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_DENSE_NULL_SPACE_BASIS_H_
