// The LAPACK decompositions that the semidefinite path needs. Each costs O(n^3), and gives NaN
// where its input is not finite, which the callers' residuals then show.
#ifndef PENALTYPATH_SPECTRAL_DECOMPOSITIONS_H_
#define PENALTYPATH_SPECTRAL_DECOMPOSITIONS_H_

#include <vector>

#include "linalg/types.h"

namespace penaltypath::spectral {

struct Spectrum {
  Vector values;
  Matrix vectors;
};

// Of a symmetric matrix, read from its lower triangle. Eigenvalues are in increasing order.
Spectrum eigen_decomposition(const MatrixView& a);
Vector eigenvalues(const MatrixView& a);

// The singular values and left singular vectors of a square matrix.
Spectrum left_singular_decomposition(const MatrixView& a);

// R'R = B_K' B_K for an upper triangular R, where K = `kept` is a set of columns of B.
struct ColumnFactor {
  Matrix r;
  std::vector<Index> kept;
};

// QR with column pivoting, which overwrites B. Every column left out of K is within `tol` of the
// span of B_K.
ColumnFactor independent_columns(Eigen::Ref<Matrix> b, double tol);

}  // namespace penaltypath::spectral

#endif  // PENALTYPATH_SPECTRAL_DECOMPOSITIONS_H_
