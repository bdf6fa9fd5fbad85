#include "linalg/kernels.h"

#include <cmath>

namespace penaltypath::kernels {

double dot(Index n, const double* x, const double* y) {
  return Eigen::Map<const Vector>(x, n).dot(Eigen::Map<const Vector>(y, n));
}

void axpy(Index n, double a, const double* x, double* y) {
  Eigen::Map<Vector>(y, n) += a * Eigen::Map<const Vector>(x, n);
}

void rotate(Index n, double c, double s, double* x, double* y) {
  for (Index i = 0; i < n; ++i) {
    const double first = c * x[i] + s * y[i];
    y[i] = c * y[i] - s * x[i];
    x[i] = first;
  }
}

void add_product(const MatrixView& a, double alpha, const double* x, double* y) {
  for (Index j = 0; j < a.cols(); ++j) {
    if (x[j] != 0) axpy(a.rows(), alpha * x[j], a.col(j).data(), y);
  }
}

void transposed_product(const MatrixView& a, const double* x, double* y, int /*threads*/) {
  for (Index j = 0; j < a.cols(); ++j) y[j] = dot(a.rows(), a.col(j).data(), x);
}

void solve_upper(const MatrixView& r, double* x) {
  for (Index j = r.cols() - 1; j >= 0; --j) {
    x[j] /= r(j, j);
    axpy(j, -x[j], r.col(j).data(), x);
  }
}

void solve_upper_transposed(const MatrixView& r, double* x) {
  for (Index j = 0; j < r.cols(); ++j) x[j] = (x[j] - dot(j, r.col(j).data(), x)) / r(j, j);
}

void add_ab(const MatrixView& a, const MatrixView& b, double alpha, Eigen::Ref<Matrix> c,
            int /*threads*/) {
  c.noalias() += alpha * a * b;
}

void add_atb(const MatrixView& a, const MatrixView& b, double alpha, Eigen::Ref<Matrix> c,
             int /*threads*/) {
  c.noalias() += alpha * a.transpose() * b;
}

void add_abt(const MatrixView& a, const MatrixView& b, double alpha, Eigen::Ref<Matrix> c,
             int /*threads*/) {
  c.noalias() += alpha * a * b.transpose();
}

void add_abt_lower(const MatrixView& a, const MatrixView& b, double alpha, Eigen::Ref<Matrix> c,
                   int threads) {
  add_abt(a, b, alpha, c, threads);
}

Matrix gram(const MatrixView& x, const double* centre, const double* root_weight, int threads) {
  Matrix z = x;
  for (Index j = 0; j < z.cols(); ++j) {
    if (centre != nullptr) z.col(j).array() -= centre[j];
    if (root_weight != nullptr) {
      z.col(j).array() *= Eigen::Map<const Vector>(root_weight, z.rows()).array();
    }
  }
  Matrix result = Matrix::Zero(z.cols(), z.cols());
  add_atb(z, z, 1, result, threads);
  return result;
}

bool cholesky(Eigen::Ref<Matrix> a, double min_pivot, int /*threads*/) {
  for (Index j = 0; j < a.cols(); ++j) {
    double* column = a.col(j).data();
    solve_upper_transposed(a.topLeftCorner(j, j), column);
    const double pivot = column[j] - dot(j, column, column);
    if (!(pivot > min_pivot * column[j]) || !(pivot > 0)) return false;
    column[j] = std::sqrt(pivot);
  }
  return true;
}

}  // namespace penaltypath::kernels
