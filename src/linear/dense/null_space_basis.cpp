#include "linear/dense/null_space_basis.h"

#include <algorithm>
#include <utility>

#include "linear/flat_direction.h"
#include "path/watch.h"

namespace penaltypath {
namespace {

// The curvature of a direction under a stored A is known only to this share of its squared length.
constexpr double kMatrixRounding = 128 * kEpsilon;
// A fresh factorisation does not pivot, so it is trusted only well clear of singularity.
constexpr double kClearPivot = 1e-5;

Index position(const std::vector<Index>& list, Index item) {
  return std::find(list.begin(), list.end(), item) - list.begin();
}

}  // namespace

NullSpaceBasis::NullSpaceBasis(const ScaledProblem& problem, const Options& options)
    : problem_(problem),
      rows_(problem.rows()),
      options_(options),
      qr_(problem.variables()),
      reduced_(problem.variables()),
      scratch_(Vector::Zero(problem.variables())),
      no_target_(Vector::Zero(problem.rows().size())) {
  // Lasso-like paths that stop early never need the most, so they are checked as they grow.
  const auto general = static_cast<Index>(problem.general_rows().size());
  if (general > 0 || (options.rho_low == 0 && options.max_events == kInfinity &&
                      options.max_seconds == kInfinity)) {
    check_memory(std::min(problem.variables(), problem.loss().rank_bound() + general));
  }
}

void NullSpaceBasis::check_memory(Index free) const {
  const double factors = problem_.general_rows().empty() ? 1 : 3;
  require_memory(factors * static_cast<double>(free) * static_cast<double>(free), options_);
}

bool NullSpaceBasis::contains(Index row) const {
  const Index j = rows_.unit_variable(row);
  if (j >= 0) return fixed_by_[j] == row;
  return std::find(general_.begin(), general_.end(), row) != general_.end();
}

Vector NullSpaceBasis::on_free(const Vector& v) const {
  Vector result(free_.size());
  for (Index k = 0; k < result.size(); ++k) result[k] = v[free_[k]];
  return result;
}

void NullSpaceBasis::add_on_free(const Vector& v, Vector& x) const {
  for (Index k = 0; k < v.size(); ++k) x[free_[k]] += v[k];
}

Vector NullSpaceBasis::row_on_free(Index row) {
  rows_.add_to(row, 1, scratch_.data());
  Vector result = on_free(scratch_);
  rows_.add_to(row, -1, scratch_.data());
  return result;
}

// A x on the free variables.
Vector NullSpaceBasis::free_product(const Vector& x) {
  problem_.times_on(x, free_, gradient_);
  return on_free(gradient_);
}

bool NullSpaceBasis::rebuild(const std::vector<Index>& rows) {
  opening_.row = -1;
  fixed_by_.assign(problem_.variables(), -1);
  general_.clear();
  for (const Index row : rows) {
    const Index j = rows_.unit_variable(row);
    if (j < 0) {
      general_.push_back(row);
    } else if (std::exchange(fixed_by_[j], row) >= 0) {
      return false;
    }
  }
  free_.clear();
  for (Index j = 0; j < problem_.variables(); ++j) {
    if (fixed_by_[j] < 0) free_.push_back(j);
  }
  const Index nullity = static_cast<Index>(free_.size()) - static_cast<Index>(general_.size());
  if (nullity < 0 || nullity > problem_.loss().rank_bound()) return false;
  check_memory(static_cast<Index>(free_.size()));
  qr_.reset(static_cast<Index>(free_.size()));
  for (const Index row : general_) {
    qr_.add_row(row_on_free(row));
    if (qr_.last_pivot() <= kClearPivot) return false;
  }
  return reduced_.factor(reduced_hessian(), options_.threads) &&
         reduced_.least_pivot() > kClearPivot;
}

// Z'AZ.
Matrix NullSpaceBasis::reduced_hessian() {
  if (qr_.is_identity() && !free_.empty()) {
    const Vector scale = on_free(problem_.column_scale());
    Matrix hessian = problem_.loss().block(free_);
    for (Index j = 0; j < hessian.cols(); ++j) hessian.col(j).array() *= scale[j] * scale.array();
    return hessian;
  }
  Matrix hessian(qr_.nullity(), qr_.nullity());
  Vector z(problem_.variables());
  for (Index j = 0; j < qr_.nullity(); ++j) {
    z.setZero();
    add_on_free(qr_.null_column(j), z);
    hessian.col(j) = qr_.to_null(free_product(z));
  }
  return hessian;
}

// Given the fixed variables of x, and zeros elsewhere, adds the shortest motion that meets the
// rest.
void NullSpaceBasis::meet_targets(const Vector& target, Vector& x) {
  if (general_.empty()) return;
  Vector missing(general_.size());
  for (Index k = 0; k < missing.size(); ++k) {
    missing[k] = target[general_[k]] - rows_.dot(general_[k], x.data());
  }
  add_on_free(qr_.least_norm(std::move(missing)), x);
}

// x += Z (Z'AZ)^-1 pull. Returns R^-T pull.
Vector NullSpaceBasis::minimise(Vector pull, Vector& x) const {
  reduced_.solve_transposed(pull.data());
  Vector step = pull;
  reduced_.solve(step.data());
  Vector motion = Vector::Zero(static_cast<Index>(free_.size()));
  qr_.add_from_null(step, motion);
  add_on_free(motion, x);
  return pull;
}

// Finds the multipliers that balance gradient_, and the residuals of out.x.
void NullSpaceBasis::find_multipliers(Motion& out) {
  out.multiplier.setZero(rows_.size());
  const Vector general = qr_.coefficients(on_free(gradient_));
  for (Index k = 0; k < general.size(); ++k) {
    out.multiplier[general_[k]] = -general[k];
    rows_.add_to(general_[k], -general[k], gradient_.data());
  }
  for (Index j = 0; j < problem_.variables(); ++j) {
    const Index row = fixed_by_[j];
    if (row >= 0) out.multiplier[row] = -gradient_[j] / rows_.unit_coefficient(row);
  }
  problem_.rows_times(out.x, out.residual);
}

void NullSpaceBasis::solve(const Vector& force, const Vector& target, Motion& out) {
  out.x.resize(problem_.variables());
  for (Index j = 0; j < problem_.variables(); ++j) {
    const Index row = fixed_by_[j];
    out.x[j] = row < 0 ? 0 : target[row] / rows_.unit_coefficient(row);
  }
  meet_targets(target, out.x);
  if (qr_.nullity() > 0) minimise(qr_.to_null(on_free(force) - free_product(out.x)), out.x);
  problem_.times(out.x, gradient_);
  gradient_ -= force;
  find_multipliers(out);
}

bool NullSpaceBasis::probe(Index row, Motion& out) {
  out.x.setZero(problem_.variables());
  return contains(row) ? probe_basic(row, out) : probe_nonbasic(row, out);
}

bool NullSpaceBasis::probe_basic(Index row, Motion& out) {
  const Index j = rows_.unit_variable(row);
  if (j >= 0) out.x[j] = 1 / rows_.unit_coefficient(row);
  no_target_[row] = 1;
  meet_targets(no_target_, out.x);
  no_target_[row] = 0;
  opening_.row = row;
  opening_.offset = on_free(out.x);
  if (j >= 0) {
    opening_.offset.conservativeResize(opening_.offset.size() + 1);
    opening_.offset[opening_.offset.size() - 1] = out.x[j];
  }
  opening_.above = -minimise(-qr_.to_null(free_product(out.x)), out.x);
  problem_.times(out.x, gradient_);
  const double length = out.x.squaredNorm();
  opening_.curvature = refined_curvature(out.x.dot(gradient_), length, [&] {
    if (qr_.nullity() > 0) {
      opening_.above -= minimise(-qr_.to_null(on_free(gradient_)), out.x);
      problem_.times(out.x, gradient_);
    }
    return out.x.dot(gradient_);
  });
  find_multipliers(out);
  out.multiplier[row] = -opening_.curvature;

  double noise = options_.rank_tol * options_.rank_tol * length;
  if (problem_.loss().matrix() != nullptr) {
    noise += kMatrixRounding * out.x.cwiseAbs2().dot(problem_.diagonal());
  }
  return opening_.curvature > noise;
}

bool NullSpaceBasis::probe_nonbasic(Index row, Motion& out) {
  const Vector on_free_variables = row_on_free(row);
  const Vector outside = qr_.to_null(on_free_variables);
  // Z misses the null space by a rounding error for each unit of the row's coefficients.
  double noise = options_.rank_tol;
  const double distance = outside.norm();
  if (distance > noise && distance < kClearPivot) {
    noise += 16 * kEpsilon * qr_.coefficients(on_free_variables).norm();
  }
  const bool independent = distance > noise;
  const double response = independent ? minimise(-outside, out.x).squaredNorm() : 0;
  problem_.times(out.x, gradient_);
  rows_.add_to(row, 1, gradient_.data());
  find_multipliers(out);
  out.multiplier[row] = 1;
  out.residual[row] = -response;
  return independent;
}

void NullSpaceBasis::drop(Index row) {
  const Index j = rows_.unit_variable(row);
  if (j >= 0) {
    check_memory(static_cast<Index>(free_.size()) + 1);
    Vector column(general_.size());
    scratch_[j] = 1;
    for (Index k = 0; k < column.size(); ++k) column[k] = rows_.dot(general_[k], scratch_.data());
    scratch_[j] = 0;
    qr_.add_coordinate(std::move(column));
    fixed_by_[j] = -1;
    free_.push_back(j);
  } else {
    const Index k = position(general_, row);
    qr_.remove_row(k);
    general_.erase(general_.begin() + k);
  }
  // The offset is orthogonal to the old null space, so it lies along the new column.
  const double along = qr_.null_column(qr_.nullity() - 1).dot(opening_.offset);
  reduced_.append(opening_.above / along, std::sqrt(opening_.curvature) / std::abs(along));
  opening_.row = -1;
}

void NullSpaceBasis::add(Index row) {
  opening_.row = -1;
  const Index j = rows_.unit_variable(row);
  if (j < 0) {
    reduced_.rotate_and_remove_last(qr_.add_row(row_on_free(row)));
    general_.push_back(row);
    return;
  }
  const Index k = position(free_, j);
  const std::vector<Rotation>& rotations = qr_.remove_coordinate(k);
  if (qr_.is_identity()) {
    reduced_.remove(k);
    free_.erase(free_.begin() + k);
  } else {
    reduced_.rotate_and_remove_last(rotations);
    free_[k] = free_.back();
    free_.pop_back();
  }
  fixed_by_[j] = row;
}

void NullSpaceBasis::flip(Index row) {
  if (contains(row)) {
    drop(row);
  } else {
    add(row);
  }
}

bool NullSpaceBasis::exchange(Index leaving, Index entering) {
  if (opening_.row != leaving) {
    Motion unused;
    probe(leaving, unused);
  }
  drop(leaving);
  const Index j = rows_.unit_variable(entering);
  if (j >= 0 && fixed_by_[j] >= 0) return false;
  add(entering);
  return reduced_.least_pivot() > 0;
}

}  // namespace penaltypath
