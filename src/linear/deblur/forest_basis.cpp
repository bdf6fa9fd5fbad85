#include "linear/deblur/forest_basis.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "linear/flat_direction.h"
#include "path/watch.h"

namespace penaltypath {
namespace {

// A fresh factorisation does not pivot, so it cannot reveal rank. It is trusted only with squared
// pivots above this, the default `rank_tol`. Otherwise the basis is built one pivot at a time.
constexpr double kClearCurvature = 1e-10;
// An update holds this many columns beside those of the groups.
constexpr Index kSpareColumns = 2;

void check_memory(Index groups, const Options& options) {
  require_memory(static_cast<double>(groups) * static_cast<double>(groups), options);
}

}  // namespace

ForestBasis::ForestBasis(const ScaledProblem& problem, const Options& options)
    : problem_(problem),
      options_(options),
      groups_(problem),
      reduced_(problem.variables() + kSpareColumns) {}

Index ForestBasis::column_of(int root) const {
  return std::find(columns_.begin(), columns_.end(), root) - columns_.begin();
}

Vector ForestBasis::factor_column(Index j) const {
  Vector column = Vector::Zero(reduced_.size());
  column.head(j + 1) = reduced_.column(j);
  return column;
}

// out = A u.
void ForestBasis::multiply(const Vector& u, Vector& out) const {
  out.setZero(u.size());
  if (max_abs(u) > 0) problem_.loss().times(u.data(), out.data());
}

// Z'v.
Vector ForestBasis::group_sums(const Vector& v) const {
  Vector sums(columns_.size());
  for (Index j = 0; j < sums.size(); ++j) {
    double sum = 0;
    for (const int member : groups_.members(columns_[j])) sum += v[member];
    sums[j] = sum;
  }
  return sums;
}

// u += Z (Z'AZ)^-1 pull. Returns R^-T pull.
Vector ForestBasis::minimise(Vector pull, Vector& u) const {
  reduced_.solve_transposed(pull.data());
  Vector step = pull;
  reduced_.solve(step.data());
  for (Index j = 0; j < step.size(); ++j) {
    for (const int member : groups_.members(columns_[j])) u[member] += step[j];
  }
  return pull;
}

// In the engine's units, where the diagonal of A is near one.
double ForestBasis::squared_length(const Vector& u) const {
  return u.head(problem_.variables()).cwiseQuotient(problem_.column_scale()).squaredNorm();
}

void ForestBasis::write(const Vector& u, const Vector& force, Motion& out) {
  out.x = u.head(problem_.variables()).cwiseQuotient(problem_.column_scale());
  groups_.differences(u, out.residual);
  groups_.balance(force, out.multiplier);
}

bool ForestBasis::rebuild(const std::vector<Index>& rows) {
  opening_.row = parted_ = -1;
  if (!groups_.reset(rows)) return false;
  columns_.clear();
  for (int v = 0; v < groups_.ground(); ++v) {
    if (groups_.root(v) == v) columns_.push_back(v);
  }
  const auto order = static_cast<Index>(columns_.size());
  check_memory(order, options_);
  Matrix hessian(order, order);
  Vector lengths(order);
  for (Index j = 0; j < order; ++j) {
    u_.setZero(groups_.ground() + 1);
    for (const int member : groups_.members(columns_[j])) u_[member] = 1;
    multiply(u_, gradient_);
    hessian.col(j) = group_sums(gradient_);
    lengths[j] = squared_length(u_);
  }
  if (!reduced_.factor(std::move(hessian), options_.threads)) return false;
  for (Index j = 0; j < order; ++j) {
    const double pivot = reduced_.column(j)[j];
    if (pivot * pivot <= kClearCurvature * lengths[j]) return false;
  }
  return true;
}

void ForestBasis::solve(const Vector& force, const Vector& target, Motion& out) {
  settle_cut();
  const auto find_gradient = [&] {
    multiply(u_, gradient_);
    gradient_.head(force.size()) -= force.cwiseQuotient(problem_.column_scale());
  };
  groups_.meet_targets(target, u_);
  find_gradient();
  minimise(-group_sums(gradient_), u_);
  find_gradient();
  write(u_, gradient_, out);
}

bool ForestBasis::probe(Index row, Motion& out) {
  return groups_.contains(row) ? probe_basic(row, out) : probe_nonbasic(row, out);
}

// Works out the row's Opening, and returns whether that has curvature.
bool ForestBasis::open(Index row) {
  settle_cut();
  opening_.row = row;
  opening_.branch = groups_.branch(row);
  Vector& u = opening_.u;
  Vector& gradient = opening_.gradient;
  u.setZero(groups_.ground() + 1);
  for (const int v : opening_.branch) u[v] = 1;
  multiply(u, gradient);
  opening_.above = -minimise(-group_sums(gradient), u);
  multiply(u, gradient);
  const double length = squared_length(u);
  opening_.curvature = refined_curvature(u.dot(gradient), length, [&] {
    opening_.above -= minimise(-group_sums(gradient), u);
    multiply(u, gradient);
    return u.dot(gradient);
  });
  return opening_.curvature > options_.rank_tol * options_.rank_tol * length;
}

bool ForestBasis::probe_basic(Index row, Motion& out) {
  const bool curved = open(row);
  const TiedGroups::Edge& edge = groups_.edge(row);
  const double lift = (opening_.branch.front() == edge.head ? 1 : -1) / edge.gain;
  u_ = lift * opening_.u;
  gradient_ = lift * opening_.gradient;
  write(u_, gradient_, out);
  out.multiplier[row] = -lift * lift * opening_.curvature;
  return curved;
}

bool ForestBasis::probe_nonbasic(Index row, Motion& out) {
  const TiedGroups::Edge& edge = groups_.edge(row);
  const bool independent = groups_.root(edge.head) != groups_.root(edge.tail);
  double response = 0;
  if (mends_cut(row)) {
    const double pull = groups_.root(edge.head) == columns_.back() ? -edge.gain : edge.gain;
    const double lift = pull / opening_.curvature;
    u_ = lift * opening_.u;
    gradient_ = lift * opening_.gradient;
    response = pull * lift;
  } else {
    settle_cut();
    u_.setZero(groups_.ground() + 1);
    if (independent) {
      // The ground has no column, so what falls on it goes to a spare entry.
      Vector pull = Vector::Zero(reduced_.size() + 1);
      pull[column_of(groups_.root(edge.head))] -= edge.gain;
      pull[column_of(groups_.root(edge.tail))] += edge.gain;
      response = minimise(pull.head(reduced_.size()), u_).squaredNorm();
    }
    multiply(u_, gradient_);
  }
  gradient_[edge.head] += edge.gain;
  gradient_[edge.tail] -= edge.gain;
  write(u_, gradient_, out);
  out.multiplier[row] = 1;
  out.residual[row] = -response;
  return independent;
}

// Whether a row would join the two groups that have just been parted.
bool ForestBasis::mends_cut(Index row) const {
  if (parted_ < 0) return false;
  const int head = groups_.root(groups_.edge(row).head);
  const int tail = groups_.root(groups_.edge(row).tail);
  return std::minmax(head, tail) == std::minmax(parted_, columns_.back());
}

void ForestBasis::cut(Index row) {
  check_memory(reduced_.size() + 1, options_);
  const int top = opening_.branch.front();
  parted_ = groups_.root(top);
  groups_.cut(row, std::move(opening_.branch));
  reduced_.append(opening_.above, std::sqrt(opening_.curvature));
  columns_.push_back(top);
  opening_.row = -1;
}

// Replaces that root's column by the indicator of what is left of its group.
void ForestBasis::settle_cut() {
  const int root = std::exchange(parted_, -1);
  if (root < 0 || root == groups_.ground()) return;
  const Index j = column_of(root);
  reduced_.append(factor_column(j) - factor_column(reduced_.size() - 1), 0);
  columns_.push_back(root);
  remove_column(j);
}

void ForestBasis::link(Index row) {
  opening_.row = -1;
  if (mends_cut(row)) {
    remove_column(reduced_.size() - 1);
    const int root = groups_.link(row);
    if (root != parted_) columns_[column_of(parted_)] = root;
    parted_ = -1;
    return;
  }
  settle_cut();
  const Index head = column_of(groups_.root(groups_.edge(row).head));
  const Index tail = column_of(groups_.root(groups_.edge(row).tail));
  const int root = groups_.link(row);
  if (root != groups_.ground()) {
    reduced_.append(factor_column(head) + factor_column(tail), 0);
    columns_.push_back(root);
    remove_column(std::max(head, tail));
  }
  remove_column(std::min(head, tail));
}

void ForestBasis::remove_column(Index j) {
  reduced_.remove(j);
  columns_.erase(columns_.begin() + j);
}

void ForestBasis::flip(Index row) {
  if (groups_.contains(row)) {
    cut(row);
  } else {
    link(row);
  }
}

bool ForestBasis::exchange(Index leaving, Index entering) {
  if (opening_.row != leaving) open(leaving);
  cut(leaving);
  const TiedGroups::Edge& edge = groups_.edge(entering);
  if (groups_.root(edge.head) == groups_.root(edge.tail)) return false;
  link(entering);
  return reduced_.least_pivot() > 0;
}

}  // namespace penaltypath
