#include "problem/quadratic.h"

#include <algorithm>
#include <utility>

#include "linalg/kernels.h"

namespace penaltypath {
namespace {

// Below this share of its diagonal entry, a Cholesky pivot has fewer than nine digits left, which
// the default `drift_tol` needs.
constexpr double kSafePivot = 1e-7;

Vector diagonal_of(const Columns& a) {
  if (a.is_dense()) return a.dense().diagonal().cwiseMax(0.0);
  Vector diagonal = Vector::Zero(a.cols);
  for (Index j = 0; j < a.cols; ++j) {
    a.for_each(j, [&](Index i, double value) {
      if (i == j) diagonal[j] = std::max(value, 0.0);
    });
  }
  return diagonal;
}

class MatrixQuadratic final : public Quadratic {
 public:
  MatrixQuadratic(const Columns& a, Vector b, Matrix storage)
      : Quadratic(std::move(b), diagonal_of(a)), view_(a), storage_(std::move(storage)) {}

  void times(const double* v, double* out) const override {
    std::fill_n(out, size(), 0.0);
    if (view_.is_dense()) {
      kernels::add_product(view_.dense(), 1, v, out);
      return;
    }
    for (Index j = 0; j < size(); ++j) {
      if (v[j] != 0) view_.for_each(j, [&](Index i, double value) { out[i] += value * v[j]; });
    }
  }

  const Columns* matrix() const override { return &view_; }

 private:
  Columns view_;
  Matrix storage_;
};

Vector minus_transposed_times(const Design& design, const VectorView& y) {
  Vector result(design.cols());
  design.transposed_times(y.data(), result.data());
  return -result;
}

class LeastSquares final : public Quadratic {
 public:
  LeastSquares(std::unique_ptr<Design> design, Vector y, Vector ridge, Vector linear,
               const Vector& squared_norms)
      : Quadratic(std::move(linear), squared_norms + ridge),
        design_(std::move(design)),
        y_(std::move(y)),
        ridge_(std::move(ridge)),
        ridged_((ridge_.array() != 0).count()),
        fitted_(y_.size()) {}

  void times(const double* v, double* out) const override {
    design_->times(v, fitted_.data());
    pull_back(v, out);
  }

  void times_on(const double* v, const std::vector<Index>& which, double* out) const override {
    design_->times(v, fitted_.data());
    design_->transposed_times_on(fitted_.data(), which, out);
    for (const Index j : which) out[j] += ridge_[j] * v[j];
  }

  Matrix block(const std::vector<Index>& which) const override {
    Matrix result = design_->gram(which);
    for (Index k = 0; k < result.cols(); ++k) result(k, k) += ridge_[which[k]];
    return result;
  }

  // The residual is formed first, so refinement reaches the accuracy of a QR solution.
  void gradient(const double* x, double* out) const override {
    design_->times(x, fitted_.data());
    fitted_ -= y_;
    pull_back(x, out);
  }

  Index rank_bound() const override { return std::min(size(), design_->rows() + ridged_); }

 private:
  void pull_back(const double* v, double* out) const {
    design_->transposed_times(fitted_.data(), out);
    if (ridged_ == 0) return;
    for (Index j = 0; j < size(); ++j) out[j] += ridge_[j] * v[j];
  }

  std::unique_ptr<Design> design_;
  Vector y_;
  Vector ridge_;
  Index ridged_;
  mutable Vector fitted_;
};

}  // namespace

Matrix Quadratic::block(const std::vector<Index>& which) const {
  return block_by_products(size(), which,
                           [&](const double* unit, double* out) { times_on(unit, which, out); });
}

void Quadratic::gradient(const double* x, double* out) const {
  times(x, out);
  kernels::axpy(size(), 1, linear_.data(), out);
}

std::unique_ptr<Quadratic> make_quadratic(const Columns& a, Vector b) {
  return std::make_unique<MatrixQuadratic>(a, std::move(b), Matrix());
}

std::unique_ptr<Quadratic> make_quadratic(Matrix a, Vector b) {
  // Moving a matrix leaves its numbers where they are.
  const Columns view{a.rows(), a.cols(), a.data()};
  return std::make_unique<MatrixQuadratic>(view, std::move(b), std::move(a));
}

std::unique_ptr<Quadratic> make_least_squares(std::unique_ptr<Design> design, const VectorView& y,
                                              Vector ridge) {
  if (ridge.size() == 0) ridge = Vector::Zero(design->cols());
  Vector response = y;
  Vector linear = minus_transposed_times(*design, y);
  const Vector squared_norms = design->squared_norms();
  if (is_orthogonal(y, linear, squared_norms)) {
    response.setZero();
    linear.setZero();
  }
  return std::make_unique<LeastSquares>(std::move(design), std::move(response), std::move(ridge),
                                        std::move(linear), squared_norms);
}

bool is_orthogonal(const VectorView& y, const Vector& products, const Vector& squared_norms) {
  const double rounding = 2 * kEpsilon * y.norm();
  return std::isfinite(rounding) &&
         (products.array().abs() <= rounding * squared_norms.array().sqrt()).all();
}

bool is_definite(const Columns& a, bool skip_zero_rows, int threads) {
  Matrix factor(a.rows, a.cols);
  for (Index j = 0; j < a.cols; ++j) {
    allow_stop(a.rows);
    factor.col(j).setZero();
    a.for_each(j, [&](Index i, double value) { factor(i, j) = value; });
    if (skip_zero_rows && factor(j, j) == 0) factor(j, j) = 1;
  }
  return kernels::cholesky(factor, kSafePivot, threads);
}

}  // namespace penaltypath
