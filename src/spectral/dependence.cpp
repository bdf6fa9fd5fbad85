#include "spectral/dependence.h"

#include "linalg/kernels.h"
#include "spectral/decompositions.h"
#include "spectral/program.h"

namespace penaltypath::spectral {
namespace {

// Among columns of length one at most, an eigenvalue of their Gram matrix below this is zero.
constexpr double kZeroEigenvalue = 1e-13;
// Cholesky's pivots bound the eigenvalues only loosely, so these must be much larger.
constexpr double kClearPivot = 1e-8;

Matrix null_vectors(const Matrix& gram) {
  const Spectrum spectrum = eigen_decomposition(gram);
  return spectrum.vectors.leftCols((spectrum.values.array() < kZeroEigenvalue).count());
}

}  // namespace

Dependence::Dependence(const Matrix& gram) {
  const Vector norms = (gram.diagonal().array() > 0).select(gram.diagonal().cwiseSqrt(), 1);
  const Matrix cosines = gram.cwiseQuotient(outer_product(norms, norms));
  Matrix factor = cosines;
  if (kernels::cholesky(factor, kClearPivot)) return;
  roots_ = norms.cwiseSqrt();
  null_space_ = null_vectors(cosines);
}

void Dependence::shorten(const std::vector<Side>& rows, Vector& change) const {
  if (null_space_.cols() == 0) return;
  Matrix bound = null_space_;
  for (Index i = 0; i < bound.rows(); ++i) {
    if (rows[i] == Side::on) bound.row(i).setZero();
  }
  // The dependences among the free rows, scaled so that length is Euclidean.
  Matrix free = product(null_space_ - bound, null_vectors(inner_product(bound, bound)));
  free.array().colwise() /= roots_.array();
  Matrix normal = inner_product(free, free);
  if (free.cols() == 0 || !kernels::cholesky(normal)) return;
  Vector weights = inner_product(free, change.cwiseProduct(roots_));
  kernels::solve_upper_transposed(normal, weights.data());
  kernels::solve_upper(normal, weights.data());
  change -= product(free, weights).cwiseQuotient(roots_);
}

}  // namespace penaltypath::spectral
