#include "smooth/program.h"

#include <algorithm>
#include <cmath>
#include <random>
#include <stdexcept>
#include <utility>

namespace penaltypath {
namespace {

Link find_link(const Rows& rows, Index i) {
  Link link{-1, rows.variables(), 0};
  int entries = 0;
  bool difference = true;
  rows.for_each(i, [&](Index j, double value) {
    if (++entries == 1) {
      link.head = j;
      link.coefficient = value;
    } else {
      link.tail = j;
      difference = entries == 2 && value == -link.coefficient;
    }
  });
  return difference ? link : Link{};
}

}  // namespace

Vector Hessian::times(const Vector& v) const {
  Vector result = Vector::Zero(v.size());
  local->objective->add_times(1, v, result);
  for (Index j = 0; j < multipliers.size(); ++j) {
    if (multipliers[j] != 0) local->curved[j]->add_times(multipliers[j], v, result);
  }
  if (blocks) blocks->add_times(1, v, result);
  return result;
}

Matrix Hessian::block(const Groups& groups) const {
  Matrix result = Matrix::Zero(groups.size(), groups.size());
  if (groups.size() == 0) return result;
  local->objective->add_block(1, groups, result);
  for (Index j = 0; j < multipliers.size(); ++j) {
    if (multipliers[j] != 0) local->curved[j]->add_block(multipliers[j], groups, result);
  }
  if (blocks) blocks->add_block(1, groups, result);
  return result;
}

std::vector<MatrixEntry> Hessian::entries() const {
  std::vector<MatrixEntry> result;
  local->objective->add_entries(1, result);
  for (Index j = 0; j < multipliers.size(); ++j) {
    if (multipliers[j] != 0) local->curved[j]->add_entries(multipliers[j], result);
  }
  if (blocks) blocks->add_entries(1, result);
  return result;
}

Program::Program(std::shared_ptr<const SmoothFunction> objective, Rows affine,
                 std::vector<CurvedRow> curved, Blocks blocks)
    : objective_(std::move(objective)),
      affine_(std::move(affine)),
      curved_(std::move(curved)),
      blocks_(std::move(blocks)),
      traits_(objective_->traits()) {
  for (Index i = 0; i < affine_.size(); ++i) {
    prices_.push_back(affine_.price(i));
    links_.push_back(find_link(affine_, i));
    if (prices_[i].is_soft()) throw std::logic_error("A smooth program cannot have a soft row.");
    has_fixed_limits_ = has_fixed_limits_ || prices_[i].fixed.lower < prices_[i].fixed.upper;
  }
  for (const CurvedRow& row : curved_) {
    prices_.push_back({row.weight, false});
    links_.emplace_back();
    if (traits_.design_rank) traits_.design_rank = variables();
    if (!row.summand) traits_.design_rank.reset();
    traits_.sparse_hessian =
        traits_.sparse_hessian && row.summand && row.function->traits().sparse_hessian;
    traits_.accuracy = std::max(traits_.accuracy, row.function->traits().accuracy);
  }
  for (Index j = 0; j < variables(); ++j) {
    prices_.push_back({0, true});
    links_.push_back({j, variables(), 1});
  }
  path_ = path_homotopy(*this, rows(), 0, 1);
  std::minstd_rand stream;  // NOLINT(cert-msc32-c,cert-msc51-cpp): results must be repeatable.
  for (Vector& signs : signs_) {
    signs.resize(variables() + rows());
    for (Index k = 0; k < signs.size(); ++k) {
      const double uniform = 2.0 * static_cast<double>(stream()) / std::minstd_rand::modulus - 1;
      signs[k] = uniform + std::copysign(0.5, uniform);
    }
  }
}

std::shared_ptr<const Local> Program::evaluate(const Vector& x) {
  if (last_ && last_->x == x) return last_;
  if (!x.allFinite()) return nullptr;
  ++work_.evaluations;
  auto local = std::make_shared<Local>();
  local->x = x;
  local->objective = objective_->expand(x);
  if (!local->objective) return nullptr;
  for (const CurvedRow& row : curved_) {
    local->curved.push_back(row.weight > 0 ? row.function->expand(x) : nullptr);
    if (row.weight > 0 && !local->curved.back()) return nullptr;
  }
  last_ = std::move(local);
  return last_;
}

double Program::residual(const Local& local, Index i) const {
  if (i >= own_rows()) return 0;
  if (!is_curved(i)) return slope(local, i, local.x) - rhs(i);
  return local.curved[i - first_curved()]->value;
}

double Program::slope(const Local& local, Index i, const Vector& v) const {
  if (i < first_curved()) return affine_.dot(i, v.data());
  return i < own_rows() ? local.curved[i - first_curved()]->gradient.dot(v) : v[i - own_rows()];
}

Vector Program::row_force(const Local& local, const VectorView& multipliers) const {
  Vector sum = multipliers.tail(variables());
  for (Index i = 0; i < own_rows(); ++i) {
    if (multipliers[i] == 0) continue;
    if (is_curved(i)) {
      sum += multipliers[i] * local.curved[i - first_curved()]->gradient;
    } else {
      affine_.add_to(i, multipliers[i], sum.data());
    }
  }
  return sum;
}

Hessian Program::hessian(std::shared_ptr<const Local> local, const VectorView& multipliers) const {
  return {std::move(local), multipliers.segment(first_curved(), curved_rows())};
}

}  // namespace penaltypath
