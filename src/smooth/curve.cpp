#include "smooth/curve.h"

#include <cmath>
#include <utility>

#include "smooth/events.h"
#include "smooth/stepper.h"

namespace penaltypath {
namespace {

// After this many turns at one point the curve is told that it has stalled, and after twice as many
// the run ends.
constexpr int kMostTurnsInPlace = 20;
// How often a step whose events cannot be located is tried again, half as far.
constexpr int kMostRetreats = 8;
// So many steps in a row, with no event and each less than this share of |t|, mean that rounding
// error and not the curve sets their length.
constexpr int kMostShortSteps = 1000;
// After each so many of them, the curve may be told that it has stalled.
constexpr int kShortStepsPerTurn = 30;
// That share of |t|.
constexpr double kCrawlingStep = 1e-3;

struct Step {
  CurvePoint to;
  Index event;
};

std::optional<Step> step_to_event(Curve& curve, CurveStepper& stepper, const CurvePoint& from,
                                  double end) {
  const Forecast singular = curve.approach(from);
  if (singular.wait == 0) return Step{from, singular.margin};
  double limit = std::min(from.t + singular.wait, end);
  for (int k = 0; k < kMostRetreats; ++k) {
    std::optional<CurvePoint> to = stepper.step(from, limit);
    if (!to) break;
    limit = (from.t + to->t) / 2;
    if (const std::optional<Index> event = locate_event(curve, stepper, from, *to, end)) {
      return Step{std::move(*to), *event};
    }
    stepper.new_segment(false);
  }
  return std::nullopt;
}

Ending follow_with(CurveStepper& stepper, Curve& curve, CurvePoint& point, double end,
                   Record& record, Watch& watch) {
  int turns_in_place = 0;
  int short_steps = 0;
  while (point.t < end) {
    if (const auto ending = watch.check()) return *ending;
    if (const auto ending = curve.arrived(point)) return *ending;
    std::optional<Step> step = step_to_event(curve, stepper, point, end);

    if (const auto ending = step ? std::nullopt : watch.check()) return *ending;
    if (step && step->to.t > point.t) {
      curve.open_step(point, step->to, record);
      if (const auto ending = watch.check_events(std::abs(point.t), record.events())) {
        return *ending;
      }
      const bool crawls =
          step->event == kNoMargin && step->to.t - point.t < kCrawlingStep * std::abs(point.t);
      short_steps = crawls ? short_steps + 1 : 0;
      point = std::move(step->to);
      curve.store(point, record);
      record.count("steps", 1);
      turns_in_place = 0;
      if (short_steps > kMostShortSteps) return no_step();
      const bool leaves =
          crawls && short_steps % kShortStepsPerTurn == 0 && curve.may_leave_crawl();
      if (point.t >= end || (step->event == kNoMargin && !leaves)) continue;
      if (leaves) step.reset();
    }
    if (++turns_in_place > 2 * kMostTurnsInPlace) {
      return no_step();
    }
    const bool stalled = !step || turns_in_place > kMostTurnsInPlace;
    if (const auto ending = curve.turn(point, stalled ? kNoMargin : step->event, record)) {
      return *ending;
    }
    stepper.new_segment(stalled);
  }
  return {};
}

}  // namespace

Ending follow(Curve& curve, CurvePoint& point, double end, Record& record, const Options& options,
              Watch& watch) {
  const std::unique_ptr<CurveStepper> stepper = options.stepper == Stepper::rk45
                                                    ? make_rk45_stepper(curve, options.step_tol)
                                                    : make_newton_stepper(curve, options.step_tol);
  Ending ending = follow_with(*stepper, curve, point, end, record, watch);
  record.count("rejected_steps", stepper->rejected());
  return ending;
}

}  // namespace penaltypath
