#include "nnls/shared_design.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "linalg/kernels.h"
#include "linalg/parallel.h"

namespace penaltypath::nnls {
namespace {

// The columns that one task of a sparse product takes.
constexpr Index kColumnsPerTask = 64;
// Triangles up to this order are inverted a column at a time.
constexpr Index kSmallTriangle = 64;

Index offset(const Columns& a, Index j) { return a.is_dense() ? j * a.rows : a.start[j]; }

// y += weight * (column j of A).
void add_column(const Columns& a, Index j, double weight, double* y) {
  if (weight == 0) return;
  if (a.is_dense()) return kernels::axpy(a.rows, weight, a.value + offset(a, j), y);
  a.for_each(j, [&](Index i, double value) { y[i] += weight * value; });
}

double power_of_two_below_one(double length) {
  // Within the exponents of a normal double.
  constexpr int kWidest = 1000;
  int exponent = 0;
  std::frexp(length, &exponent);
  return std::ldexp(1.0, std::isfinite(length) ? std::min(-exponent, kWidest) : -kWidest);
}

// Writes the inverse of the upper triangle of R into that of `inverse`, which starts as I.
void invert_upper(const MatrixView& r, Eigen::Ref<Matrix> inverse, int threads) {
  if (r.cols() <= kSmallTriangle) {
    for (Index j = 0; j < r.cols(); ++j) {
      kernels::solve_upper(r.topLeftCorner(j + 1, j + 1), inverse.col(j).data());
    }
    return;
  }
  const Index head = r.cols() / 2;
  const Index tail = r.cols() - head;
  invert_upper(r.topLeftCorner(head, head), inverse.topLeftCorner(head, head), threads);
  invert_upper(r.bottomRightCorner(tail, tail), inverse.bottomRightCorner(tail, tail), threads);
  Matrix left = Matrix::Zero(head, tail);
  kernels::add_ab(inverse.topLeftCorner(head, head), r.topRightCorner(head, tail), 1, left,
                  threads);
  kernels::add_ab(left, inverse.bottomRightCorner(tail, tail), -1,
                  inverse.topRightCorner(head, tail), threads);
}

double one_norm(const Matrix& a) { return a.cwiseAbs().colwise().sum().maxCoeff(); }

}  // namespace

void add_times(const Columns& a, double alpha, const double* x, double* y) {
  if (a.is_dense()) return kernels::add_product(a.dense(), alpha, x, y);
  for (Index j = 0; j < a.cols; ++j) add_column(a, j, alpha * x[j], y);
}

SharedDesign::SharedDesign(const Columns& x, int threads)
    : threads_(threads),
      scale_(x.cols),
      values_(Eigen::Map<const Vector>(x.value, offset(x, x.cols))),
      x_{x.rows, x.cols, values_.data(), x.index, x.start} {
  for (Index j = 0; j < x.cols; ++j) {
    const Index first = offset(x, j);
    const Index count = offset(x, j + 1) - first;
    scale_[j] = power_of_two_below_one(values_.segment(first, count).stableNorm());
    values_.segment(first, count) *= scale_[j];
  }
  if (!x_.is_dense()) transposed();
}

const Columns& SharedDesign::transposed() {
  if (rows_.rows > 0) return rows_;
  row_values_.resize(values_.size());
  rows_ = {x_.cols, x_.rows, row_values_.data()};
  if (x_.is_dense()) {
    Eigen::Map<Matrix>(row_values_.data(), x_.cols, x_.rows) = x_.dense().transpose();
    return rows_;
  }
  row_start_.resize(x_.rows + 1);
  row_index_.resize(values_.size());
  for (Index k = 0; k < values_.size(); ++k) ++row_start_[x_.index[k] + 1];
  std::partial_sum(row_start_.begin(), row_start_.end(), row_start_.begin());
  std::vector<int> next = row_start_;
  for (Index j = 0; j < x_.cols; ++j) {
    x_.for_each(j, [&](Index i, double value) {
      row_index_[next[i]] = static_cast<int>(j);
      row_values_[next[i]++] = value;
    });
  }
  rows_.index = row_index_.data();
  rows_.start = row_start_.data();
  return rows_;
}

// out = X' (column j of Y), at a cost that falls with the zeros of both.
void SharedDesign::cross_by_rows(const Columns& y, Index j, double* out) const {
  std::fill_n(out, x_.cols, 0.0);
  y.for_each(j, [&](Index i, double value) { add_column(rows_, i, value, out); });
}

Matrix SharedDesign::cross(const Columns& y) {
  Matrix result = Matrix::Zero(x_.cols, y.cols);
  if (x_.is_dense() && y.is_dense()) {
    kernels::add_atb(x_.dense(), y.dense(), 1, result, threads_);
    return result;
  }
  transposed();
  const Index tasks = (y.cols + kColumnsPerTask - 1) / kColumnsPerTask;
  parallel_for(tasks, threads_, [&](Index task, int /*worker*/) {
    const Index end = std::min((task + 1) * kColumnsPerTask, y.cols);
    for (Index j = task * kColumnsPerTask; j < end; ++j) cross_by_rows(y, j, result.col(j).data());
  });
  return result;
}

void SharedDesign::transposed_times(const double* r, double* out) const {
  if (x_.is_dense()) return kernels::transposed_product(x_.dense(), r, out);
  cross_by_rows({x_.rows, 1, r}, 0, out);
}

Matrix SharedDesign::dense_gram() const {
  return kernels::gram(x_.dense(), nullptr, nullptr, threads_);
}

void SharedDesign::gram_column(Index j, double* out) const {
  if (gram_.size() > 0) {
    std::copy_n(gram_.col(j).data(), x_.cols, out);
  } else if (x_.is_dense()) {
    transposed_times(x_.value + offset(x_, j), out);
  } else {
    cross_by_rows(x_, j, out);
  }
}

void SharedDesign::keep_inverse(double limit) {
  Matrix r = gram_;
  if (!kernels::cholesky(r, 1 / limit, threads_)) return;
  Matrix root = Matrix::Identity(r.rows(), r.cols());
  invert_upper(r, root, threads_);
  r = root.transpose();
  root.resize(0, 0);
  inverse_ = kernels::gram(r, nullptr, nullptr, threads_);
  condition_ = one_norm(gram_) * one_norm(inverse_);
  if (!(condition_ <= limit)) inverse_.resize(0, 0);
}

}  // namespace penaltypath::nnls
