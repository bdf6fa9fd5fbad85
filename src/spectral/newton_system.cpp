#include "spectral/newton_system.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "linalg/kernels.h"

namespace penaltypath::spectral {
namespace {

// Cholesky serves while each pivot is this share of its diagonal entry of H.
constexpr double kLeastPivot = 1e-10;
// A column of B depends on others within this distance, on the scale of its rounding error.
constexpr double kDependent = 1e-12;
// The reduced equations are solved once, and once more for what rounding leaves over.
constexpr int kPasses = 2;

Index lower_entries(Index n, Index rank) { return rank * n - rank * (rank - 1) / 2; }

// The first `rank` columns of Q'AQ, from Q' and the nonzero columns of A.
Matrix rotated_slice(const Slice& slice, const Matrix& transposed, Index rank) {
  const auto most = std::min(static_cast<Index>(slice.entries.size()), transposed.rows());
  Matrix left(transposed.rows(), most);
  Matrix right = Matrix::Zero(rank, most);
  Index used = 0;
  int col = -1;
  for (const Slice::Entry& entry : slice.entries) {
    if (entry.col != col && used < most) {
      col = entry.col;
      left.col(used++) = transposed.col(col);
    }
    right.col(used - 1) += entry.value * transposed.col(entry.row).head(rank);
  }
  return outer_product(left.leftCols(used), right.leftCols(used));
}

}  // namespace

void NewtonSystem::factor(Linearisation model) {
  model_ = std::move(model);
  ++factorisations_;
  moving_.clear();
  place_.assign(program_.rows(), -1);
  for (Index i = 0; i < program_.rows(); ++i) {
    if (model_.row_damping[i] == kInfinity) continue;
    place_[i] = static_cast<Index>(moving_.size());
    moving_.push_back(i);
  }
  prepare_border();

  const auto cols = static_cast<Index>(moving_.size());
  Index rows = 1 + ((model_.row_damping.array() > 0) && model_.row_damping.array().isFinite()).count();
  for (std::size_t b = 0; b < model_.rank.size(); ++b) {
    rows += lower_entries(program_.blocks()[b].size, model_.rank[b]);
  }
  workspace_.assign(rows * cols, 0.0);
  Eigen::Map<Matrix> root(workspace_.data(), rows, cols);
  const Vector scale = fill_root(root);

  factor_.r = kernels::gram(root, nullptr, nullptr);
  factor_.kept.resize(cols);
  std::iota(factor_.kept.begin(), factor_.kept.end(), 0);
  if (!kernels::cholesky(factor_.r, kLeastPivot) ||
      (factor_.r.diagonal().array() <= kDependent * scale.array()).any()) {
    for (Index j = 0; j < cols; ++j) root.col(j) /= scale[j] > 0 ? scale[j] : 1;
    factor_ = independent_columns(root, kDependent);
    for (Index k = 0; k < factor_.r.cols(); ++k) factor_.r.col(k) *= scale[factor_.kept[k]];
  }
  solved_border_ = solve_reduced(border_);
}

void NewtonSystem::prepare_border() {
  border_ = Vector::Zero(program_.rows());
  corner_ = model_.shift_damping;
  omega_ = 0;
  if (corner_ == kInfinity) return;
  // A change in t passes to Z where it does not pass to P.
  Vector passed(model_.basis.size());
  for (const Block& block : program_.blocks()) {
    const Vector share = (1 - model_.eps * block.of(model_.weights).diagonal().array()).max(0);
    const Matrix scaled = block.of(model_.basis) * share.asDiagonal();
    block.of(passed) = outer_product(scaled, block.of(model_.basis));
    corner_ += model_.eps * share.sum();
  }
  border_ = program_.traces(passed);
  omega_ = 1 / std::max(corner_, model_.ratio * static_cast<double>(program_.order()));
}

Vector NewtonSystem::fill_root(Eigen::Ref<Matrix> root) const {
  Vector noise = Vector::Zero(root.cols());
  Index row = 0;
  for (std::size_t b = 0; b < model_.rank.size(); ++b) {
    const Block& block = program_.blocks()[b];
    const Index n = block.size;
    const Index rank = model_.rank[b];
    if (rank == 0) continue;
    const Matrix transposed = block.of(model_.basis).transpose();
    // An entry below the diagonal stands for its mirror image too.
    Matrix weights = (2 * block.of(model_.weights).leftCols(rank)).cwiseSqrt();
    weights.diagonal() /= std::sqrt(2.0);
    const double largest = weights.maxCoeff();
    for (const Slice& slice : block.slices) {
      const Index j = place_[slice.constraint];
      if (j < 0) continue;
      const Matrix rotated = rotated_slice(slice, transposed, rank);
      for (Index k = 0; k < rank; ++k) {
        root.col(j).segment(row + lower_entries(n, k), n - k) =
            rotated.col(k).tail(n - k).cwiseProduct(weights.col(k).tail(n - k));
      }
      noise[j] = std::hypot(noise[j], largest * slice.norm);
    }
    row += lower_entries(n, rank);
  }
  for (Index j = 0; j < root.cols(); ++j) {
    const Index i = moving_[j];
    const double damping = std::sqrt(model_.row_damping[i]);
    if (damping > 0 && row + 1 < root.rows()) root(row++, j) = damping;
    root(root.rows() - 1, j) = std::sqrt(omega_) * border_[i];
    noise[j] = std::hypot(noise[j], damping, std::sqrt(omega_) * program_.row_norms()[i]);
  }
  return noise;
}

Vector NewtonSystem::solve_reduced(const Vector& rhs) const {
  Vector part(factor_.r.cols());
  for (Index k = 0; k < part.size(); ++k) part[k] = rhs[moving_[factor_.kept[k]]];
  kernels::solve_upper_transposed(factor_.r, part.data());
  kernels::solve_upper(factor_.r, part.data());
  Vector result = Vector::Zero(rhs.size());
  for (Index k = 0; k < part.size(); ++k) result[moving_[factor_.kept[k]]] = part[k];
  return result;
}

// Adding to G in the basis, where dP is worked out, keeps G's rounding error from being magnified.
void NewtonSystem::add_force(const Vector& force, NewtonStep& step) const {
  step.trace = 0;
  for (std::size_t b = 0; b < model_.rank.size(); ++b) {
    const Block& block = program_.blocks()[b];
    const Eigen::Map<const Matrix> basis = block.of(model_.basis);
    block.of(step.force) += into_basis(basis, block.of(force));
    const Matrix change = -block.of(model_.weights).cwiseProduct(block.of(step.force));
    block.of(step.x) = out_of_basis(basis, change);
    block.of(step.x).diagonal().array() -= step.shift;
    step.trace += block.of(step.force).trace() + model_.eps * change.trace();
  }
}

NewtonStep NewtonSystem::solve(const Residuals& residuals) const {
  const Index size = model_.basis.size();
  NewtonStep step{Vector::Zero(size), Vector(size), Vector::Zero(program_.rows())};
  add_force(residuals.slack, step);
  const double kept = 1 - omega_ * corner_;
  const double pivot = kept * border_.dot(solved_border_) + corner_;
  const bool shifts = corner_ < kInfinity && pivot > 0;
  for (int pass = 0; pass < kPasses; ++pass) {
    Vector rows = residuals.rows + program_.traces(step.x);
    for (const Index i : moving_) rows[i] -= model_.row_damping[i] * step.lambda[i];
    const double trace =
        shifts ? residuals.trace + step.trace - model_.shift_damping * step.shift : 0;
    Vector lambda = solve_reduced(rows - omega_ * trace * border_);
    const double shift = shifts ? (border_.dot(lambda) + trace) / pivot : 0;
    if (shifts) lambda -= kept * shift * solved_border_;
    step.lambda += lambda;
    step.shift += shift;
    add_force(program_.combination(lambda) - model_.eps * shift * program_.identity(), step);
  }
  return step;
}

}  // namespace penaltypath::spectral
