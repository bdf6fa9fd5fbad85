#include "nnls/orthogonal.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "linalg/kernels.h"

namespace penaltypath::nnls {
namespace {

// The rounding in a rotated column, as a fraction of the lengths that were combined in it.
constexpr double kRotatedRounding = 16 * kEpsilon;

// Rotates two rows of length n, so that entry j of `other` becomes zero.
void eliminate(Index n, Index j, double* kept, double* other) {
  if (other[j] == 0) return;
  const double length = std::hypot(kept[j], other[j]);
  kernels::rotate(n, kept[j] / length, other[j] / length, kept, other);
  other[j] = 0;
}

}  // namespace

Matrix reduce_rows(const Columns& rows, const Columns& y, const std::vector<Index>& columns,
                   Watch& watch) {
  const Index p = rows.rows;
  const auto count = static_cast<Index>(columns.size());
  Matrix responses = Matrix::Zero(count, y.rows);
  for (Index k = 0; k < count; ++k) {
    y.for_each(columns[k], [&](Index i, double value) { responses(k, i) = value; });
  }
  Matrix kept = Matrix::Zero(p + count, std::min(y.rows, p));
  Vector row(p + count);
  for (Index i = 0; i < y.rows && !watch.check(); ++i) {
    row.head(p).setZero();
    rows.for_each(i, [&](Index j, double value) { row[j] = value; });
    row.tail(count) = responses.col(i);
    if (y.rows <= p) {
      kept.col(i) = row;
    } else {
      for (Index k = 0; k < p; ++k) eliminate(row.size() - k, 0, &kept(k, k), &row[k]);
    }
  }
  return kept;
}

OrthogonalSolver::OrthogonalSolver(const Matrix& reduced, Index p, const Options& options,
                                   std::function<bool()> stop)
    : reduced_(reduced),
      p_(p),
      options_(options),
      stop_(std::move(stop)),
      rows_(p + 1, reduced.cols()),
      triangle_(reduced.cols(), reduced.cols()),
      slope_(p),
      work_(reduced.cols()) {
  members_.reserve(reduced.cols());
}

// Leaves in work_ the coefficients of column j on the members; column p is y.
void OrthogonalSolver::regress(Index j) {
  for (Index c = 0; c < count(); ++c) {
    triangle_.col(c).head(c + 1) = rows_.row(members_[c]).head(c + 1);
  }
  work_ = rows_.row(j);
  kernels::solve_upper(triangle_.topLeftCorner(count(), count()), work_.data());
}

// The steepest column whose gain, and whose distance from the members' span, are more than
// rounding; -1 if there is none. The rows below the triangle hold what lies outside that span.
Index OrthogonalSolver::entering(const VectorView& b) {
  const Index rest = rows_.cols() - count();
  work_.head(rest) = rows_.row(p_).tail(rest);
  slope_.setZero();
  kernels::add_product(rows_.topRightCorner(p_, rest), 1, work_.data(), slope_.data());
  const double noise = kRotatedRounding * (work_.head(rest).stableNorm() + b.sum());
  for (Index j = 0; slope_.maxCoeff(&j) > 0; slope_[j] = 0) {
    const double distance = rows_.row(j).tail(rest).norm();
    if (distance <= options_.tie_tol || slope_[j] <= noise * distance) continue;
    regress(j);
    if (distance > kRotatedRounding * work_.head(count()).lpNorm<1>()) return j;
  }
  return -1;
}

void OrthogonalSolver::enter(Index j) {
  for (Index i = count() + 1; i < rows_.cols(); ++i) {
    eliminate(p_ + 1, j, rows_.col(count()).data(), rows_.col(i).data());
  }
  members_.push_back(j);
}

void OrthogonalSolver::leave(Index position) {
  members_.erase(members_.begin() + position);
  for (Index c = position; c < count(); ++c) {
    eliminate(p_ + 1, members_[c], rows_.col(c).data(), rows_.col(c + 1).data());
  }
}

// Moves b towards the fit on the members. Returns the position of the member whose zero cut the
// move short, or -1.
Index OrthogonalSolver::descend(Eigen::Ref<Vector> b) {
  regress(p_);
  test_.reset();
  for (Index c = 0; c < count(); ++c) {
    if (work_[c] < 0) test_.offer(c, -1, b[members_[c]], b[members_[c]] - work_[c]);
  }
  const auto blocker = test_.first(TieRule::steepest);
  const Index blocking = blocker ? blocker->row : -1;
  const double step = blocker ? blocker->step : 1;
  for (Index c = 0; c < count(); ++c) {
    double& value = b[members_[c]];
    value = c == blocking ? 0 : std::max(0.0, (1 - step) * value + step * work_[c]);
  }
  return blocking;
}

bool OrthogonalSolver::solve(Index response, Eigen::Ref<Vector> b) {
  rows_.topRows(p_) = reduced_.topRows(p_);
  rows_.row(p_) = reduced_.row(p_ + response);
  members_.clear();
  b.setZero();
  // The residual shortens at every step, so only rounding can bring a set of members back.
  TieGuard repeats;
  for (Index j = entering(b); j >= 0; j = entering(b)) {
    enter(j);
    repeats.note(j, 0, 1);
    for (Index position = descend(b); position >= 0; position = descend(b)) {
      repeats.note(members_[position], 1, 0);
      leave(position);
    }
    if (stop_() || repeats.cycling()) return false;
  }
  return true;
}

}  // namespace penaltypath::nnls
