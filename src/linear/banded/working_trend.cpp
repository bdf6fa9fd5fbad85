#include "linear/banded/working_trend.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "linalg/stopping.h"

namespace penaltypath {
namespace {

// Up to this distance Newton's method converges with whole steps.
constexpr double kWholeStep = 0.5;
// Curvatures are kept above this share of the first ones, so that their products do not underflow.
constexpr double kLeastCurvatureShare = 1e-100;
// Below this distance the model errs only by rounding, so steps that stop shrinking are noise.
constexpr double kRoundingDistance = 1e-7;
// A point with less than this share of its run's curvature does not limit the step, if it is moving
// further out along a tail of the loss.
constexpr double kFadedShare = 1e-8;
constexpr int kMostNewtonSteps = 500;
// The work of an expansion at one point, in multiplications.
constexpr Index kExpansionWork = 100;

}  // namespace

WorkingTrend::WorkingTrend(const CurvedTrend& curved)
    : curved_(curved),
      trend_(curved.trend),
      origin_(Vector::Constant(trend_.y.size(), curved.sign * curved.level)),
      change_(origin_.size()),
      fit_(origin_.size()) {
  trend_.working = true;
  expand({0, static_cast<int>(origin_.size())});
  least_curvature_ = kLeastCurvatureShare * trend_.weights.maxCoeff();
}

void WorkingTrend::expand(RunSpan span) {
  const auto part = [&](const Vector& v) { return v.segment(span.first, span.end - span.first); };
  const Trend& data = curved_.trend;
  const auto loss = make_family_loss(curved_.family, part(data.y), part(data.weights));
  const auto terms = loss->expand(curved_.sign * part(origin_));
  for (int i = span.first; i < span.end; ++i) {
    if (data.weights[i] == 0) continue;
    trend_.weights[i] = std::max(terms->curvature[i - span.first], least_curvature_);
    trend_.y[i] = origin_[i] - curved_.sign * terms->slope[i - span.first] / trend_.weights[i];
    if (!std::isfinite(trend_.y[i] + trend_.weights[i])) throw NewtonFailure();
  }
  allow_stop(kExpansionWork * (span.end - span.first));
}

// A curvature can grow as the exponential of the change, but it falls on the way out along a tail.
double WorkingTrend::distance(const Spline& spline, const Runs& runs, RunSpan span, double rho) {
  double square = 0;
  longest_ = 0;
  for (int run = span.first; run < span.end; run = runs.next(run)) {
    spline.write_fit(run, fit_.data());
    const double weight = heaviest(run, runs.next(run));
    double largest = 0;
    for (int i = run; i < runs.next(run); ++i) {
      change_[i] = trend_.weights[i] > 0 ? value_at(fit_[i], rho) - origin_[i] : 0;
      if (!std::isfinite(change_[i])) throw NewtonFailure();
      const double size = std::abs(change_[i]);
      const bool fades = trend_.weights[i] < kFadedShare * weight && change_[i] * origin_[i] > 0 &&
                         change_[i] * (trend_.y[i] - origin_[i]) >= 0;
      const double growth = size < kWholeStep ? size : fades ? 1 : std::expm1(size);
      if (!fades) longest_ = std::max(longest_, size);
      largest = std::max(largest, trend_.weights[i] * growth * growth);
    }
    if (largest > 0) square = std::max(square, largest / weight);
  }
  return distance_ = std::sqrt(square);
}

// The damped step is the one that must lower a loss whose third derivative is bounded by its second
// (Bach, 2010), as those of the log and logit links are.
void WorkingTrend::step(RunSpan span) {
  const auto change = change_.segment(span.first, span.end - span.first);
  const bool whole = distance_ <= kWholeStep || longest_ == 0;
  const double share = whole ? 1 : std::log1p(longest_) / longest_;
  origin_.segment(span.first, change.size()) += share * change;
  expand(span);
}

double WorkingTrend::reach(const Spline& spline, const Runs& runs, double distance) {
  double least = kInfinity;
  for (int run = 0; run < runs.points(); run = runs.next(run)) {
    spline.write_fit(run, fit_.data());
    const double weight = heaviest(run, runs.next(run));
    for (int i = run; i < runs.next(run); ++i) {
      const double speed = std::abs(fit_[i].slope);
      if (trend_.weights[i] == 0 || speed == 0 || least * speed <= distance) continue;
      least = std::min(least, std::log1p(distance * std::sqrt(weight / trend_.weights[i])) / speed);
    }
  }
  return least;
}

bool Convergence::is_reached(double distance) {
  if (++steps_ > kMostNewtonSteps) throw NewtonFailure();
  const double before = std::exchange(last_, distance);
  const bool stalled = before <= kRoundingDistance && distance > before / 4;
  return distance <= tolerance_ || (distance <= kRoundingDistance && stalled);
}

}  // namespace penaltypath
