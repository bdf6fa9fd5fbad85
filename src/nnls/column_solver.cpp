#include "nnls/column_solver.h"

#include <algorithm>
#include <utility>

#include "linalg/kernels.h"

namespace penaltypath::nnls {
namespace {

using Outcome = SweepPath::Outcome;

// The rounding in a value of the tableau, as a fraction of the largest at the start.
constexpr double kRounding = 4 * kEpsilon;
constexpr int kMostRefinements = 10;
// The bound on a value's error is some ten times too large. So a coefficient this many times the
// bound has seven digits; of a gradient only the sign is needed.
constexpr double kClearance = 1e6;
constexpr double kSignClearance = 1e2;

bool ended(Outcome outcome) { return outcome == Outcome::unchanged || outcome == Outcome::moved; }

}  // namespace

ColumnSolver::ColumnSolver(const SharedDesign& design, const Options& options,
                           std::function<bool()> stop)
    : design_(design),
      options_(options),
      gram_([&design](Index j, double* out) { design.gram_column(j, out); }),
      inverse_([&design](Index j, double* out) {
        std::copy_n(design.inverse().col(j).data(), design.inverse().rows(), out);
      }),
      path_(design.matrix().cols, std::min(design.matrix().rows, design.matrix().cols),
            std::move(stop)),
      unconstrained_(design.matrix().cols),
      work_(design.matrix().cols),
      residual_(design.matrix().rows) {}

void ColumnSolver::start(Swept swept, const VectorView& c) {
  if (swept == Swept::zeros) return path_.reset(inverse_, unconstrained_);
  work_ = -c;
  path_.reset(gram_, work_);
}

void ColumnSolver::sweep_guess(Swept swept, const VectorView& guess) {
  for (Index j = 0; j < guess.size(); ++j) {
    if ((guess[j] > 0) == (swept == Swept::positives)) path_.sweep_in(j);
  }
}

void ColumnSolver::read(Swept swept, double noise, Eigen::Ref<Vector> b) const {
  for (Index j = 0; j < b.size(); ++j) {
    const bool free = path_.swept(j) == (swept == Swept::positives);
    b[j] = free && path_.value()[j] > noise ? path_.value()[j] : 0;
  }
}

bool ColumnSolver::solve_with_inverse(const VectorView& c, Eigen::Ref<Vector> b) {
  kernels::transposed_product(design_.inverse(), c.data(), unconstrained_.data());
  const Index guessed = (b.array() > 0).count();
  // The least squares fit has fewer negative coefficients than the solution has zeros.
  const bool few_zeros =
      guessed > 0 ? 2 * guessed > b.size() : 3 * (unconstrained_.array() < 0).count() < b.size();
  const Swept swept = few_zeros ? Swept::zeros : Swept::positives;
  start(swept, c);
  const double w_tolerance = kRounding * max_abs(path_.value());
  if (guessed > 0) sweep_guess(swept, b);
  if (!ended(path_.follow({0, w_tolerance}))) return false;
  const double accuracy = std::min(kRounding * design_.condition(), options_.tie_tol);
  const double size = max_abs(few_zeros ? VectorView(unconstrained_) : c);
  read(swept, accuracy * size, b);
  const double error = kRounding * design_.condition() * size;
  clear_ = path_.value().minCoeff() > kSignClearance * error &&
           !(b.array() > 0 && b.array() <= kClearance * error).any();
  return true;
}

// A column that is nearly in the span of the swept ones can have a tiny gradient and yet lower the
// loss a long way, by (gradient / distance from the span)^2 / 2. So gradients are held against the
// length of the residual, and not that of y.
bool ColumnSolver::solve_with_residuals(const Columns& y, Index j, Eigen::Ref<Vector> b) {
  for (int round = 0; round < kMostRefinements; ++round) {
    read(Swept::positives, -kInfinity, work_);
    residual_.setZero();
    y.for_each(j, [&](Index i, double value) { residual_[i] = -value; });
    add_times(design_.matrix(), 1, work_.data(), residual_.data());
    const double misfit = residual_.stableNorm();
    const double noise = options_.tie_tol * (misfit + work_.lpNorm<1>());

    design_.transposed_times(residual_.data(), work_.data());
    if (!(path_.correct(work_) <= noise + options_.drift_tol * misfit)) continue;
    const Outcome outcome =
        path_.follow({noise, misfit <= noise ? kInfinity : options_.tie_tol * misfit});
    if (outcome == Outcome::unchanged) {
      read(Swept::positives, noise, b);
      return true;
    }
    if (!ended(outcome)) break;
  }
  return false;
}

bool ColumnSolver::solve(const Columns& y, Index j, const VectorView& c, Eigen::Ref<Vector> b) {
  clear_ = false;
  if (design_.has_inverse() && solve_with_inverse(c, b)) return true;
  const double noise = options_.tie_tol * max_abs(c);
  // From zero the path never needs a column that depends on the swept ones. From a guess it may.
  for (const bool use_guess : {true, false}) {
    if (use_guess && !(b.array() > 0).any()) continue;
    start(Swept::positives, c);
    if (use_guess) sweep_guess(Swept::positives, b);
    if (path_.follow({noise, noise}) == Outcome::stopped) return false;
    if (solve_with_residuals(y, j, b)) return true;
  }
  return false;
}

}  // namespace penaltypath::nnls
