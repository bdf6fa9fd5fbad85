#include "statistics/inverse_diagonal.h"

#include <Eigen/SparseCholesky>
#include <cmath>
#include <vector>

#include "linalg/stopping.h"

namespace penaltypath {

// With A = L D L', the inverse Z has, for i >= j,
//
//   Z_ij = [i = j] / D_j - sum_{k > j} Z_ik L_kj.
Vector inverse_diagonal(const Columns& matrix) {
  using Sparse = Eigen::SparseMatrix<double>;
  const Index n = matrix.rows;
  const Eigen::SimplicialLDLT<Sparse> factor(
      Eigen::Map<const Sparse>(n, n, matrix.start[n], matrix.start, matrix.index, matrix.value));
  if (factor.info() != Eigen::Success) return Vector::Constant(n, std::nan(""));
  const Sparse& lower = factor.matrixL().nestedExpression();
  const int* start = lower.outerIndexPtr();
  const int* row = lower.innerIndexPtr();
  const double* value = lower.valuePtr();

  std::vector<double> inverse(start[n], 0);
  Vector diagonal = factor.vectorD().cwiseInverse();
  // Where each row lies in the present column, or -1.
  std::vector<int> place(n, -1);
  for (Index j = n - 1; j >= 0; --j) {
    allow_stop(static_cast<Index>(start[j + 1] - start[j]) * (start[j + 1] - start[j]));
    for (int at = start[j]; at < start[j + 1]; ++at) place[row[at]] = at;
    for (int at = start[j]; at < start[j + 1]; ++at) {
      const int k = row[at];
      inverse[at] -= diagonal[k] * value[at];
      for (int below = start[k]; below < start[k + 1]; ++below) {
        const int other = place[row[below]];
        if (other < 0) continue;
        inverse[other] -= inverse[below] * value[at];
        inverse[at] -= inverse[below] * value[other];
      }
    }
    for (int at = start[j]; at < start[j + 1]; ++at) {
      diagonal[j] -= inverse[at] * value[at];
      place[row[at]] = -1;
    }
  }
  return factor.permutationPinv() * diagonal;
}

}  // namespace penaltypath
