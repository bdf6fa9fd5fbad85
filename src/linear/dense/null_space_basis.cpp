#include "linear/dense/null_space_basis.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "linalg/kernels.h"
#include "linear/flat_direction.h"
#include "path/watch.h"

namespace penaltypath {
namespace {

// A fresh factorisation does not pivot, so it cannot reveal rank. It is trusted only with pivots
// above this, the root of the default `rank_tol`. Otherwise the basis is built one pivot at a time.
constexpr double kClearPivot = 1e-5;
// For a soft row's leverage h, the difference 1 - h keeps twelve digits down to this size. Below
// it, it is found as a curvature, with no subtraction.
constexpr double kClearLeverageGap = 1e-4;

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
  // Kinked losses, and lasso-like paths that stop early, seldom need the most, so they are checked
  // as they grow.
  const auto general = static_cast<Index>(problem.general_rows().size());
  if (problem.loss().observations() > 0) return;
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
  if (is_soft(row)) return stiffness_[row] > 0;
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

// gradient_ = H x, or at least its entries in `which`. With no `which`, returns x'Hx.
double NullSpaceBasis::multiply(const Vector& x, const std::vector<Index>* which) {
  if (which == nullptr) {
    problem_.times(x, gradient_);
  } else {
    problem_.times_on(x, *which, gradient_);
  }
  const double curvature = which == nullptr ? x.dot(gradient_) : 0;
  if (soft_count_ == 0) return curvature;
  problem_.rows_times(x, image_);
  soft_multiplier_ = stiffness_.cwiseProduct(image_);
  if (which == &fixed_ && soft_gram_.size() > 0) {
    kernels::add_product(soft_gram_, 1, x.data(), gradient_.data());
  } else {
    problem_.add_observations(soft_multiplier_, which, gradient_);
  }
  return curvature + soft_multiplier_.dot(image_);
}

// H x on the free variables.
Vector NullSpaceBasis::free_product(const Vector& x) {
  multiply(x, &free_);
  return on_free(gradient_);
}

// The entries of the gradient that find_multipliers() reads, if that is worth listing; or null.
const std::vector<Index>* NullSpaceBasis::balanced_variables() {
  if (soft_count_ == 0 || !general_.empty()) return nullptr;
  fixed_.clear();
  for (Index j = 0; j < problem_.variables(); ++j) {
    if (fixed_by_[j] >= 0) fixed_.push_back(j);
  }
  return &fixed_;
}

void NullSpaceBasis::set_soft(Index row, bool basic) {
  stiffness_[row] = basic ? 1 / rows_.price(row).compliance : 0;
  outside_[row] = basic ? 0 : 1;
  soft_count_ += basic ? 1 : -1;
}

// The Gram matrix is formed afresh as often as that costs no more than its updates.
void NullSpaceBasis::follow_in_gram(Index row, double sign) {
  const Index n = problem_.variables();
  if (!problem_.is_tall_and_dense()) return;
  if (soft_gram_.size() == 0 || ++gram_age_ > problem_.loss().observations()) {
    std::vector<Index> all(n);
    std::iota(all.begin(), all.end(), 0);
    soft_gram_.setZero(n, n);
    problem_.add_observed_gram(stiffness_, all, soft_gram_);
    gram_age_ = 0;
    return;
  }
  const double stiffness = sign / rows_.price(row).compliance;
  rows_.for_each(
      row, [&](Index j, double u) { rows_.add_to(row, stiffness * u, soft_gram_.col(j).data()); });
}

bool NullSpaceBasis::rebuild(const std::vector<Index>& rows) {
  opening_.row = -1;
  fixed_by_.assign(problem_.variables(), -1);
  general_.clear();
  stiffness_.setZero(problem_.compliance().size());
  outside_.setOnes(stiffness_.size());
  soft_gram_.resize(0, 0);
  soft_count_ = 0;
  for (const Index row : rows) {
    const Index j = rows_.unit_variable(row);
    if (is_soft(row)) {
      set_soft(row, true);
    } else if (j < 0) {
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
  if (nullity < 0 || nullity > problem_.loss().rank_bound() + soft_count_) return false;
  check_memory(static_cast<Index>(free_.size()));
  qr_.reset(static_cast<Index>(free_.size()));
  for (const Index row : general_) {
    qr_.add_row(row_on_free(row));
    if (qr_.last_pivot() <= kClearPivot) return false;
  }
  return reduced_.factor(reduced_hessian(), options_.threads) &&
         reduced_.least_pivot() > kClearPivot;
}

// Z'HZ.
Matrix NullSpaceBasis::reduced_hessian() {
  if (qr_.is_identity() && !free_.empty()) {
    const Vector scale = on_free(problem_.column_scale());
    Matrix hessian = problem_.loss().block(free_);
    for (Index j = 0; j < hessian.cols(); ++j) hessian.col(j).array() *= scale[j] * scale.array();
    if (soft_count_ > 0) problem_.add_observed_gram(stiffness_, free_, hessian);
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

// x += Z (Z'HZ)^-1 pull. Returns R^-T pull.
Vector NullSpaceBasis::minimise(Vector pull, Vector& x) const {
  reduced_.solve_transposed(pull.data());
  Vector step = pull;
  reduced_.solve(step.data());
  Vector motion = Vector::Zero(static_cast<Index>(free_.size()));
  qr_.add_from_null(step, motion);
  add_on_free(motion, x);
  return pull;
}

// Finds the multipliers m with gradient_ + U_B'm = 0, and the residuals of out.x, which was the
// last to be multiplied.
void NullSpaceBasis::find_multipliers(Motion& out) {
  if (soft_count_ > 0) {
    out.multiplier = soft_multiplier_;
    out.residual = image_.cwiseProduct(outside_);
  } else {
    out.multiplier.setZero(rows_.size());
    problem_.rows_times(out.x, out.residual);
  }
  // Along an edge of a linear program, the gradient does not change.
  if (max_abs(gradient_) == 0) return;
  const Vector general = qr_.coefficients(on_free(gradient_));
  for (Index k = 0; k < general.size(); ++k) {
    out.multiplier[general_[k]] = -general[k];
    rows_.add_to(general_[k], -general[k], gradient_.data());
  }
  for (Index j = 0; j < problem_.variables(); ++j) {
    const Index row = fixed_by_[j];
    if (row >= 0) out.multiplier[row] = -gradient_[j] / rows_.unit_coefficient(row);
  }
}

void NullSpaceBasis::solve(const Vector& force, const Vector& target, Motion& out) {
  out.x.resize(problem_.variables());
  for (Index j = 0; j < problem_.variables(); ++j) {
    const Index row = fixed_by_[j];
    out.x[j] = row < 0 ? 0 : target[row] / rows_.unit_coefficient(row);
  }
  meet_targets(target, out.x);
  Vector pull = force;
  Vector preload;
  if (soft_count_ > 0) {
    preload = stiffness_.cwiseProduct(target);
    problem_.add_observations(preload, nullptr, pull);
  }
  if (qr_.nullity() > 0) minimise(qr_.to_null(on_free(pull) - free_product(out.x)), out.x);
  multiply(out.x, balanced_variables());
  gradient_ -= pull;
  find_multipliers(out);
  if (soft_count_ == 0) return;
  out.multiplier -= preload;
  out.residual += problem_.compliance().cwiseProduct(preload);
}

Vector NullSpaceBasis::response(const Vector& force) const {
  Vector x = Vector::Zero(problem_.variables());
  if (qr_.nullity() > 0) minimise(qr_.to_null(on_free(force)), x);
  return x;
}

bool NullSpaceBasis::probe(Index row, Motion& out) {
  out.x.setZero(problem_.variables());
  if (!contains(row)) return probe_nonbasic(row, out);
  return is_soft(row) ? probe_basic_soft(row, out) : probe_basic(row, out);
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
  opening_.above.resize(0);
  if (qr_.nullity() > 0) opening_.above = -minimise(-qr_.to_null(free_product(out.x)), out.x);
  const double length = out.x.squaredNorm();
  const double curvature = multiply(out.x);
  opening_.curvature = refined_curvature(curvature, length, [&] {
    if (qr_.nullity() == 0) return curvature;
    opening_.above -= minimise(-qr_.to_null(on_free(gradient_)), out.x);
    return multiply(out.x);
  });
  find_multipliers(out);
  out.multiplier[row] = -opening_.curvature;

  double noise = options_.rank_tol * options_.rank_tol * length;
  // A kinked loss has a diagonal A, in whose products nothing cancels.
  if (problem_.loss().matrix() != nullptr && problem_.loss().observations() == 0) {
    noise += kMatrixRounding * out.x.cwiseAbs2().dot(problem_.diagonal());
  }
  return opening_.curvature > noise;
}

// The motion solves H x = u / c. With the leverage h = u'x, the row's multiplier moves by
// (h - 1) / c. That is also -q / h, where q is the curvature along x without this row, and the
// second form has no cancellation.
bool NullSpaceBasis::probe_basic_soft(Index row, Motion& out) {
  const double stiffness = stiffness_[row];
  opening_.row = row;
  opening_.above =
      minimise(stiffness * qr_.to_null(row_on_free(row)), out.x) / std::sqrt(stiffness);
  const double leverage = opening_.above.squaredNorm();
  opening_.curvature = 1 - leverage;
  bool curved = true;
  if (opening_.curvature > kClearLeverageGap) {
    multiply(out.x, balanced_variables());
    rows_.add_to(row, -stiffness, gradient_.data());
  } else {
    stiffness_[row] = 0;
    const double length = out.x.squaredNorm();
    const double curvature = refined_curvature(multiply(out.x), length, [&] {
      Vector pull = on_free(gradient_);
      pull += stiffness * (rows_.dot(row, out.x.data()) - 1) * row_on_free(row);
      minimise(-qr_.to_null(pull), out.x);
      return multiply(out.x);
    });
    curved = curvature > options_.rank_tol * options_.rank_tol * length;
    opening_.curvature = curvature / (stiffness * leverage);
    stiffness_[row] = stiffness;
    rows_.add_to(row, -stiffness * opening_.curvature, gradient_.data());
  }
  find_multipliers(out);
  out.multiplier[row] = -stiffness * opening_.curvature;
  out.residual[row] = 1;
  return curved;
}

bool NullSpaceBasis::probe_nonbasic(Index row, Motion& out) {
  const Vector on_free_variables = row_on_free(row);
  const Vector outside = qr_.to_null(on_free_variables);
  // The computed Z has U_B Z of the order of kEpsilon, so a dependent row m'U_B is about kEpsilon
  // |m| from the span.
  double noise = options_.rank_tol;
  const double distance = outside.norm();
  if (distance > noise && distance < kClearPivot) {
    noise += 16 * kEpsilon * qr_.coefficients(on_free_variables).norm();
  }
  const bool independent = distance > noise || is_soft(row);
  const double curvature = independent ? minimise(-outside, out.x).squaredNorm() : 0;
  multiply(out.x, balanced_variables());
  rows_.add_to(row, 1, gradient_.data());
  find_multipliers(out);
  out.multiplier[row] = 1;
  out.residual[row] = -curvature - rows_.price(row).compliance;
  return independent;
}

void NullSpaceBasis::drop(Index row) {
  opening_.row = -1;
  if (is_soft(row)) {
    reduced_.downdate(opening_.above, std::sqrt(opening_.curvature));
    set_soft(row, false);
    follow_in_gram(row, -1);
    return;
  }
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
}

void NullSpaceBasis::add(Index row) {
  opening_.row = -1;
  if (is_soft(row)) {
    set_soft(row, true);
    follow_in_gram(row, 1);
    reduced_.update(std::sqrt(stiffness_[row]) * qr_.to_null(row_on_free(row)));
    return;
  }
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
  Motion unused;
  // A downdate needs the result to be definite, so there the entering row goes first.
  if (is_soft(leaving)) {
    add(entering);
    if (!probe(leaving, unused)) return false;
    drop(leaving);
    return true;
  }
  if (opening_.row != leaving) probe(leaving, unused);
  drop(leaving);
  const Index j = rows_.unit_variable(entering);
  if (j >= 0 && fixed_by_[j] >= 0) return false;
  add(entering);
  return reduced_.least_pivot() > 0;
}

}  // namespace penaltypath
