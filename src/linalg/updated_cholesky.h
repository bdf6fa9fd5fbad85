// The upper triangular R with R'R = Z'AZ, kept as the columns of Z come and go.
// Every operation on a factor of order k costs O(k^2).
#ifndef PENALTYPATH_LINALG_UPDATED_CHOLESKY_H_
#define PENALTYPATH_LINALG_UPDATED_CHOLESKY_H_

#include <vector>

#include "linalg/rotation.h"
#include "linalg/types.h"

namespace penaltypath {

class UpdatedCholesky {
 public:
  // `most` is the largest order that the factor can reach; room is taken only as it is needed.
  explicit UpdatedCholesky(Index most) : most_(most) {}

  Index size() const { return size_; }
  // The least absolute diagonal entry; infinite for an empty factor.
  double least_pivot() const;
  // Column j, as far as the diagonal. The view lasts until the next change.
  VectorView column(Index j) const { return r_.col(j).head(j + 1); }

  // Factors the symmetric `reduced` afresh. Returns false if it is not positive definite.
  bool factor(Matrix reduced, int threads);

  // Overwrites v with R^-1 v, or with R^-T v.
  void solve(double* v) const;
  void solve_transposed(double* v) const;

  // Z gains a last column z. `above` is R^-T Z'Az, and `pivot` is the A-length of the part of z
  // that is A-orthogonal to Z. A zero pivot is allowed if a column is removed before the next
  // solve.
  void append(const VectorView& above, double pivot);

  // Z loses column j.
  void remove(Index j);

  // Rotation j acts on columns (j + 1, j) of Z, for each j in turn; then Z loses its last column.
  void rotate_and_remove_last(const std::vector<Rotation>& rotations);

  // R'R gains v v'. R may have a zero pivot.
  void update(Vector v);
  // R'R loses v v', given solved = R^-T v and rest = sqrt(1 - |solved|^2) > 0 (LINPACK's dchdd).
  void downdate(Vector solved, double rest);

 private:
  void retriangulate(Index first);

  Index most_;
  Index size_ = 0;
  Matrix r_;
  std::vector<Rotation> work_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINALG_UPDATED_CHOLESKY_H_
