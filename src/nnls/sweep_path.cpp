#include "nnls/sweep_path.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "linalg/kernels.h"

namespace penaltypath::nnls {
namespace {

// A direction is kept only if p'M p > kLeastCurvature * p'p. That is far enough above the rounding
// in M for each step of refinement to gain several digits.
constexpr double kLeastCurvature = 1e-11;
// Events whose t agree to this fraction count as a tie. That only decides when to watch for a
// cycle.
constexpr double kSameTime = 1e-9;

}  // namespace

SweepPath::SweepPath(Index size, Index capacity, std::function<bool()> stop)
    : stop_(std::move(stop)),
      directions_(size, capacity),
      value_(size),
      slope_(size),
      weights_(capacity),
      column_(size),
      masked_(Vector::Zero(size)),
      swept_(size) {
  members_.reserve(capacity);
}

void SweepPath::reset(const ColumnSource& m, const VectorView& q) {
  m_ = &m;
  value_ = q;
  slope_.setZero();
  for (const Index j : members_) swept_[j] = 0;
  members_.clear();
}

// Moves along a direction until the variable that j holds is zero. Entry j of the direction is the
// change in its partner, and `scale` is the change in that variable.
void SweepPath::pivot(Index j, const double* direction, double scale) {
  for (Vector* line : {&value_, &slope_}) {
    const double step = -std::exchange((*line)[j], 0) / scale;
    kernels::axpy(line->size(), step, direction, line->data());
  }
}

bool SweepPath::sweep_in(Index j) {
  const Index k = count();
  if (k == directions_.cols()) return false;
  auto fresh = directions_.col(k);
  (*m_)(j, fresh.data());
  for (Index c = 0; c < k; ++c) {
    fresh[members_[c]] = 0;
    weights_[c] = directions_(j, c);
  }
  kernels::add_product(directions_.leftCols(k), -1, weights_.data(), fresh.data());

  const double curvature = fresh[j];
  double squared_length = 1;
  for (const Index i : members_) squared_length += fresh[i] * fresh[i];
  if (!(curvature > kLeastCurvature * squared_length)) return false;

  fresh[j] = 1;
  directions_.row(j).head(k).setZero();
  pivot(j, fresh.data(), curvature);
  fresh *= 1 / std::sqrt(curvature);
  members_.push_back(j);
  swept_[j] = 1;
  return true;
}

void SweepPath::sweep_out(Index j) {
  const Index last = count() - 1;
  const Index size = value_.size();
  weights_.head(last + 1) = directions_.row(j).head(last + 1);
  const double squared_length = weights_.head(last + 1).squaredNorm();
  column_.setZero();
  kernels::add_product(directions_.leftCols(last + 1), 1, weights_.data(), column_.data());
  column_[j] = 1;
  pivot(j, column_.data(), squared_length);
  members_.erase(std::find(members_.begin(), members_.end(), j));
  swept_[j] = 0;

  // A Householder reflection makes z_j zero in every direction but the last, which is dropped.
  const double length = std::copysign(std::sqrt(squared_length), weights_[last]);
  const double scale = -1 / (squared_length + length * weights_[last]);
  kernels::axpy(size, length, directions_.col(last).data(), column_.data());
  for (Index c = 0; c < last; ++c) {
    kernels::axpy(size, scale * weights_[c], column_.data(), directions_.col(c).data());
  }

  (*m_)(j, column_.data());
  for (const Index i : members_) masked_[i] = column_[i];
  kernels::transposed_product(directions_.leftCols(last), masked_.data(), weights_.data());
  directions_.row(j).head(last) = weights_.head(last);
  masked_.setZero();
}

// Only a value that would end below zero can reach it on the way. Taking the least such index is
// Murty's method: it leaves the path, but still ends at the solution. This is RatioTest in 1 / t,
// written out because a small sweep is so quick that keeping a list of candidates adds 5 to 10%.
SweepPath::Event SweepPath::next_event(Tolerance tolerance) const {
  const double highest = -std::min(tolerance.z, tolerance.w);
  Event next;
  for (Index j = 0; j < value_.size(); ++j) {
    if (!(value_[j] < highest) || value_[j] >= -(swept(j) ? tolerance.z : tolerance.w)) continue;
    const double t = slope_[j] > 0 ? -value_[j] / slope_[j] : kInfinity;
    if (t > next.t) next = {j, t};
    if (ties_.rule() == TieRule::least_index) break;
  }
  return next;
}

SweepPath::Outcome SweepPath::follow(Tolerance tolerance) {
  slope_.setOnes();
  ties_.reset();
  double t = kInfinity;
  for (Outcome outcome = Outcome::unchanged;; outcome = Outcome::moved) {
    const Event event = next_event(tolerance);
    if (event.index < 0) return outcome;
    if (stop_()) return Outcome::stopped;
    if (event.t < (1 - kSameTime) * t && ties_.rule() == TieRule::steepest) {
      t = event.t;
      ties_.reset();
    }
    if (swept(event.index)) {
      sweep_out(event.index);
    } else if (!sweep_in(event.index)) {
      return Outcome::stuck;
    }
    ties_.note(event.index, 0, 1);
    if (ties_.cycling()) return Outcome::stuck;
  }
}

double SweepPath::correct(const Vector& w) {
  for (Index j = 0; j < w.size(); ++j) (swept(j) ? masked_ : value_)[j] = w[j];
  kernels::transposed_product(directions_.leftCols(count()), masked_.data(), weights_.data());
  kernels::add_product(directions_.leftCols(count()), -1, weights_.data(), value_.data());
  masked_.setZero();
  return weights_.head(count()).stableNorm();
}

}  // namespace penaltypath::nnls
