#include "smooth/stepper.h"

#include <algorithm>
#include <cmath>

#include "smooth/events.h"

namespace penaltypath {
namespace {

// Steps shorter than this share of |t| mean that the curve is singular just ahead.
constexpr double kShortestStep = 1e-9;
// The usual controls of an adaptive step (Hairer, Norsett and Wanner): the next is a little shorter
// than the error allows, and within these factors of the last.
constexpr int kMostAttempts = 60;
constexpr double kSafety = 0.85;
constexpr double kMostGrowth = 10;
constexpr double kMostShrinkage = 0.25;
// An event may lie this many times nearer or further than the tangent says.
constexpr double kAimWindow = 4;

class NewtonStepper final : public CurveStepper {
 public:
  NewtonStepper(Curve& curve, double step_tol) : CurveStepper(curve), tol_(std::sqrt(step_tol)) {}

 private:
  double attempt(const CurvePoint& from, CurvePoint& to, const Aim& aim) override {
    double h = to.t - from.t;
    to.y = from.y + h * from.rate;
    if (bend().size() > 0) {
      // The second-order term is used only while it is below half the first, since it was measured
      // over the last step.
      const double first = h * curve().distance(from, from.rate);
      if (h * h * curve().distance(from, bend()) < first / 2) to.y += h * h * bend();
    }
    if (!curve().correct(to, aim)) return 0;

    // The cubic's error is a sixteenth of the quartic term, and the terms fall off geometrically.
    h = to.t - from.t;
    const Vector chord = to.y - from.y;
    const double linear = curve().distance(to, chord);
    const double quadratic = curve().distance(to, h / 2 * (to.rate - from.rate));
    const double cubic = curve().distance(to, h * (from.rate + to.rate) - 2 * chord);
    const double higher = std::max(quadratic, cubic);
    const double error = cubic * (higher < linear ? higher / linear : 1) / 16;
    return error > 0 ? std::pow(tol_ / error, 0.25) : kInfinity;
  }

  double tol_;
};

}  // namespace

std::optional<CurvePoint> CurveStepper::step(const CurvePoint& from, double end) {
  Forecast event = forecast_event(from, end);
  // A margin that tends to zero without crossing it would otherwise keep every step short.
  if (event.margin == missed_.margin) event.wait = std::max(event.wait, 2 * missed_.wait);
  // No step should move the point by more than its own size.
  const double speed = curve_.distance(from, from.rate);
  if (speed > 0) length_ = std::min(length_, 1 / speed);
  if (std::min({length_, event.wait, end}) == kInfinity) length_ = std::max(std::abs(from.t), 1.0);

  for (int k = 0; k < kMostAttempts; ++k) {
    const double furthest = std::min(from.t + length_, end);
    if (furthest < end && length_ <= kShortestStep * std::abs(from.t)) break;
    CurvePoint to;
    to.t = furthest;
    Aim aim;
    if (from.t + event.wait < furthest) {
      to.t = from.t + event.wait;
      aim = {event.margin, from.t + event.wait / kAimWindow,
             std::min(from.t + event.wait * kAimWindow, furthest)};
    }
    const double planned = to.t - from.t;
    const double slack = attempt(from, to, aim);
    if (slack >= 1) {
      const double h = to.t - from.t;
      missed_ = to.t == from.t + event.wait ? event : Forecast{};
      // A step that an event cut short says little about how long the next may be.
      length_ = std::min(kSafety * slack * h, std::max(kMostGrowth * h, length_));
      if (slack > kMostGrowth) length_ = std::max(length_, furthest - from.t);
      bend_ = ((from.rate + 2 * to.rate) - 3 / h * (to.y - from.y)) / h;
      return to;
    }
    ++rejected_;
    length_ = slack > 0 ? (to.t - from.t) * std::max(kSafety * slack, kMostShrinkage)
                        : planned * kMostShrinkage;
  }
  return std::nullopt;
}

Vector CurveStepper::interpolate(const CurvePoint& left, const CurvePoint& right, double t) const {
  const double h = right.t - left.t;
  const double s = (t - left.t) / h;
  return left.y + s * s * (3 - 2 * s) * (right.y - left.y) +
         h * s * (1 - s) * ((1 - s) * left.rate - s * right.rate);
}

void CurveStepper::new_segment(bool afresh) {
  bend_.resize(0);
  missed_ = {};
  if (afresh) length_ = kInfinity;
}

std::unique_ptr<CurveStepper> make_newton_stepper(Curve& curve, double step_tol) {
  return std::make_unique<NewtonStepper>(curve, step_tol);
}

}  // namespace penaltypath
