#include "spectral/decompositions.h"

// Armadillo must neither print nor start threads of its own.
#define ARMA_WARN_LEVEL 0
#define ARMA_DONT_USE_OPENMP
// RcppArmadillo's header needs Rcpp's sugar, and clang++ rejects it without.
#undef RCPP_NO_SUGAR
#include <RcppArmadillo.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "linalg/stopping.h"

namespace penaltypath::spectral {
namespace {

constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();

arma::mat to_armadillo(const MatrixView& a) {
  // A decomposition follows, which cannot be stopped once it has begun.
  allow_stop(a.size() * a.rows());
  arma::mat copy(a.rows(), a.cols(), arma::fill::none);
  Eigen::Map<Matrix>(copy.memptr(), a.rows(), a.cols()) = a;
  return copy;
}

arma::mat symmetric(const MatrixView& a) { return arma::symmatl(to_armadillo(a)); }

Spectrum to_spectrum(bool found, const arma::vec& values, const arma::mat& vectors, Index n) {
  if (!found) return {Vector::Constant(n, kNaN), Matrix::Constant(n, n, kNaN)};
  return {Eigen::Map<const Vector>(values.memptr(), n),
          Eigen::Map<const Matrix>(vectors.memptr(), n, n)};
}

}  // namespace

Spectrum eigen_decomposition(const MatrixView& a) {
  if (a.rows() <= 1) return {a.diagonal(), Matrix::Ones(a.rows(), a.rows())};
  arma::vec values;
  arma::mat vectors;
  const bool found = a.allFinite() && arma::eig_sym(values, vectors, symmetric(a), "dc");
  return to_spectrum(found, values, vectors, a.rows());
}

Vector eigenvalues(const MatrixView& a) {
  if (a.rows() <= 1) return a.diagonal();
  arma::vec values;
  if (!a.allFinite() || !arma::eig_sym(values, symmetric(a))) {
    return Vector::Constant(a.rows(), kNaN);
  }
  return Eigen::Map<const Vector>(values.memptr(), a.rows());
}

Spectrum left_singular_decomposition(const MatrixView& a) {
  if (a.rows() <= 1) return {a.diagonal().cwiseAbs(), Matrix::Ones(a.rows(), a.rows())};
  arma::vec values;
  arma::mat left;
  arma::mat right;
  const bool found = a.allFinite() && arma::svd(left, values, right, to_armadillo(a), "dc");
  return to_spectrum(found, values, left, a.rows());
}

// arma::qr() would also form Q, which has as many columns as B has rows.
ColumnFactor independent_columns(Eigen::Ref<Matrix> b, double tol) {
  constexpr arma::blas_int kPanelWidth = 64;
  if (b.size() == 0 || !b.allFinite()) return {};
  auto rows = static_cast<arma::blas_int>(b.rows());
  auto cols = static_cast<arma::blas_int>(b.cols());
  auto stride = static_cast<arma::blas_int>(b.outerStride());
  arma::blas_int work_size = (kPanelWidth + 2) * (cols + 1);
  arma::blas_int info = 0;
  std::vector<arma::blas_int> pivots(cols);
  std::vector<double> reflectors(cols);
  std::vector<double> work(work_size);
  arma::lapack::geqp3(&rows, &cols, b.data(), &stride, pivots.data(), reflectors.data(),
                      work.data(), &work_size, &info);
  ColumnFactor factor;
  for (Index k = 0; k < std::min(rows, cols) && std::abs(b(k, k)) > tol; ++k) {
    factor.kept.push_back(pivots[k] - 1);
  }
  const auto rank = static_cast<Index>(factor.kept.size());
  factor.r = b.topLeftCorner(rank, rank);
  return factor;
}

}  // namespace penaltypath::spectral
