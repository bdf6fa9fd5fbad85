#include "spectral/newton_system.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "linalg/kernels.h"
#include "linalg/stopping.h"

namespace penaltypath::spectral {
namespace {

// Cholesky serves while each pivot is at least this share of its diagonal entry of H. A solve then
// has six digits, and its refinement twelve.
constexpr double kLeastPivot = 1e-10;
// A column of B depends on others within this distance, on the scale of its rounding error.
constexpr double kDependent = 1e-12;
// The reduced equations are solved again for what rounding leaves over, unless each pivot is this
// share of its diagonal entry and eps this share of its natural size.
constexpr double kSafeShare = 1e-4;

// How much faster the kernels multiply than a loop over sparse entries does.
constexpr double kKernelAdvantage = 20;

// The row of column k at which B's share of Omega starts.
Index first_row(Index k, Index skipped) { return std::max(k, skipped); }

// Rows `skipped` onwards of the first `rank` columns of Q'AQ, from Q' and the nonzero columns of A.
Matrix rotated_slice(const Slice& slice, const Matrix& transposed, Index rank, Index skipped) {
  const Index height = transposed.rows() - skipped;
  const auto most = std::min(static_cast<Index>(slice.entries.size()), transposed.rows());
  Matrix left(height, most);
  Matrix right = Matrix::Zero(rank, most);
  allow_stop(rank * static_cast<Index>(slice.entries.size()));
  Index used = 0;
  int col = -1;
  for (const Slice::Entry& entry : slice.entries) {
    if (entry.col != col && used < most) {
      col = entry.col;
      left.col(used++) = transposed.col(col).tail(height);
    }
    right.col(used - 1) += entry.value * transposed.col(entry.row).head(rank);
  }
  return outer_product(left.leftCols(used), right.leftCols(used));
}

// tr(A W B W), for a symmetric W.
double sandwich(const Slice& a, const Matrix& w, const Slice& b) {
  allow_stop(static_cast<Index>(a.entries.size() * b.entries.size()));
  double sum = 0;
  for (const Slice::Entry& p : a.entries) {
    for (const Slice::Entry& q : b.entries) {
      sum += p.value * q.value * w(q.row, p.col) * w(q.col, p.row);
    }
  }
  return sum;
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

  if (!factor_by_cholesky()) factor_by_qr();
  solved_border_ = solve_reduced(border_);
}

bool NewtonSystem::factor_by_cholesky() {
  std::vector<Index> skipped(model_.rank.size());
  for (std::size_t b = 0; b < skipped.size(); ++b) {
    double entries = 0;
    for (const Slice& slice : program_.blocks()[b].slices) entries += slice.entries.size();
    const double rows = 0.5 * model_.rank[b] * model_.rank[b];
    if (model_.flat &&
        kKernelAdvantage * entries * entries < rows * moving_.size() * moving_.size()) {
      skipped[b] = model_.rank[b];
    }
  }
  const Root root = fill_root(skipped);
  factor_.r = kernels::gram(root.matrix, nullptr, nullptr);
  Vector noise = root.noise;
  for (std::size_t b = 0; b < skipped.size(); ++b) {
    if (skipped[b] > 0) add_flat_part(program_.blocks()[b], skipped[b], noise);
  }
  const Vector lengths = factor_.r.diagonal().cwiseSqrt();
  factor_.kept.resize(moving_.size());
  std::iota(factor_.kept.begin(), factor_.kept.end(), 0);
  if (!kernels::cholesky(factor_.r, kLeastPivot)) return false;
  const Eigen::ArrayXd pivots = factor_.r.diagonal();
  const bool safe = model_.flat && model_.eps > kSafeShare * model_.ratio &&
                    (pivots.square() > kSafeShare * lengths.array().square()).all();
  passes_ = safe ? 1 : 2;
  return (pivots > kDependent * noise.array()).all();
}

// Where Omega is 1 / eps throughout Q_P, that part of H is tr(A_i W A_j W) / eps, for W = Q_P Q_P'.
void NewtonSystem::add_flat_part(const Block& block, Index rank, Vector& noise) {
  const Matrix range = block.of(model_.basis).leftCols(rank);
  const Matrix projector = outer_product(range, range);
  for (auto a = block.slices.begin(); a != block.slices.end(); ++a) {
    const Index i = place_[a->constraint];
    if (i < 0) continue;
    // H has no more digits than its terms, where B would have had twice as many.
    noise[i] = std::hypot(noise[i], a->norm * std::sqrt(kLeastPivot / model_.eps) / kDependent);
    for (auto b = a; b != block.slices.end(); ++b) {
      const Index j = place_[b->constraint];
      if (j >= 0) factor_.r(i, j) += sandwich(*a, projector, *b) / model_.eps;
    }
  }
}

void NewtonSystem::factor_by_qr() {
  Root root = fill_root(std::vector<Index>(model_.rank.size()));
  for (Index j = 0; j < root.noise.size(); ++j) {
    if (root.noise[j] > 0) root.matrix.col(j) /= root.noise[j];
  }
  factor_ = independent_columns(root.matrix, kDependent);
  for (Index k = 0; k < factor_.r.cols(); ++k) factor_.r.col(k) *= root.noise[factor_.kept[k]];
  passes_ = 2;
}

void NewtonSystem::prepare_border() {
  border_ = Vector::Zero(program_.rows());
  corner_ = model_.shift_damping;
  omega_ = 0;
  if (corner_ == kInfinity) return;
  // Of a change in t, the share eps Omega goes into P and the rest into Z.
  Vector passed(model_.basis.size());
  for (const Block& block : program_.blocks()) {
    const Vector share = block.of(model_.shares).diagonal();
    const Matrix scaled = block.of(model_.basis) * share.asDiagonal();
    block.of(passed) = outer_product(scaled, block.of(model_.basis));
    corner_ += model_.eps * share.sum();
  }
  border_ = program_.traces(passed);
  omega_ = 1 / std::max(corner_, model_.ratio * static_cast<double>(program_.order()));
}

NewtonSystem::Root NewtonSystem::fill_root(const std::vector<Index>& skipped) {
  const auto cols = static_cast<Index>(moving_.size());
  Index rows =
      1 + ((model_.row_damping.array() > 0) && model_.row_damping.array().isFinite()).count();
  for (std::size_t b = 0; b < skipped.size(); ++b) {
    for (Index k = 0; k < model_.rank[b]; ++k) {
      rows += program_.blocks()[b].size - first_row(k, skipped[b]);
    }
  }
  workspace_.resize(std::max(workspace_.size(), static_cast<std::size_t>(rows * cols)));
  Eigen::Map<Matrix> root(workspace_.data(), rows, cols);
  root.setZero();
  Vector noise = Vector::Zero(cols);
  Index row = 0;
  for (std::size_t b = 0; b < model_.rank.size(); ++b) {
    const Block& block = program_.blocks()[b];
    const Index n = block.size;
    const Index rank = model_.rank[b];
    if (rank == 0 || skipped[b] == n) continue;
    const Matrix transposed = block.of(model_.basis).transpose();
    // An entry below the diagonal stands for its mirror image too.
    Matrix weights = (2 * block.of(model_.weights).leftCols(rank)).cwiseSqrt();
    weights.diagonal() /= std::sqrt(2.0);
    const double largest = weights.maxCoeff();
    std::vector<Index> starts{row};
    for (Index k = 0; k < rank; ++k) starts.push_back(starts.back() + n - first_row(k, skipped[b]));
    for (const Slice& slice : block.slices) {
      const Index j = place_[slice.constraint];
      if (j < 0) continue;
      const Matrix rotated = rotated_slice(slice, transposed, rank, skipped[b]);
      for (Index k = 0; k < rank; ++k) {
        const Index length = starts[k + 1] - starts[k];
        root.col(j).segment(starts[k], length) =
            rotated.col(k).tail(length).cwiseProduct(weights.col(k).tail(length));
      }
      noise[j] = std::hypot(noise[j], largest * slice.norm);
    }
    row = starts.back();
  }
  for (Index j = 0; j < root.cols(); ++j) {
    const Index i = moving_[j];
    const double damping = std::sqrt(model_.row_damping[i]);
    if (damping > 0 && row + 1 < root.rows()) root(row++, j) = damping;
    root(root.rows() - 1, j) = std::sqrt(omega_) * border_[i];
    noise[j] = std::hypot(noise[j], damping, std::sqrt(omega_) * program_.row_norms()[i]);
  }
  return {root, noise};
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

void NewtonSystem::apply_force(NewtonStep& step) const {
  step.trace = 0;
  for (const Block& block : program_.blocks()) {
    const Eigen::Map<const Matrix> basis = block.of(model_.basis);
    const Matrix change = -block.of(model_.weights).cwiseProduct(block.of(step.force));
    block.of(step.x) = out_of_basis(basis, change);
    block.of(step.x).diagonal().array() -= step.shift;
    step.trace += block.of(step.force).diagonal().dot(block.of(model_.shares).diagonal());
  }
}

NewtonStep NewtonSystem::solve(const Residuals& residuals) const {
  NewtonStep step{residuals.slack, Vector(residuals.slack.size()), Vector::Zero(program_.rows())};
  apply_force(step);
  const double kept = 1 - omega_ * corner_;
  const double pivot = kept * border_.dot(solved_border_) + corner_;
  const bool shifts = corner_ < kInfinity && pivot > 0;
  for (int pass = 0; pass < passes_; ++pass) {
    Vector rows = residuals.rows + program_.traces(step.x);
    for (const Index i : moving_) rows[i] -= model_.row_damping[i] * step.lambda[i];
    const double trace =
        shifts ? residuals.trace + step.trace - model_.shift_damping * step.shift : 0;
    Vector lambda = solve_reduced(rows - omega_ * trace * border_);
    const double shift = shifts ? (border_.dot(lambda) + trace) / pivot : 0;
    if (shifts) lambda -= kept * shift * solved_border_;
    step.lambda += lambda;
    step.shift += shift;
    // G is summed in the basis, so that the second pass sees the rounding error of the first.
    step.force += program_.rotated(model_.basis, program_.combination(lambda)) -
                  model_.eps * shift * program_.identity();
    apply_force(step);
  }
  return step;
}

}  // namespace penaltypath::spectral
