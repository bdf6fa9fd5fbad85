#include "smooth/events.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "smooth/stepper.h"

namespace penaltypath {
namespace {

// A search takes a few corrections for each event in the step. This many mean that it is cycling.
constexpr int kMostProbes = 100;
// An event near rho = 0 is approached by this factor in rho at a time.
constexpr double kStage = 1e-3;
// A near miss this close to a corrected point, as a share of the interval, is already known.
constexpr double kNearEnd = 0.02;

// A margin over an interval, as a function of s in [0, 1].
struct Cubic {
  double c0;
  double c1;
  double c2;
  double c3;

  double operator()(double s) const { return c0 + s * (c1 + s * (c2 + s * c3)); }

  // The ends of the three stretches on which it is monotone; some may be empty.
  std::array<double, 3> stretches() const {
    std::array<double, 3> ends = {1, 1, 1};
    const double discriminant = c2 * c2 - 3 * c1 * c3;
    if (discriminant > 0) {
      const double q = -(c2 + std::copysign(std::sqrt(discriminant), c2));
      ends = {c1 / q, c3 == 0 ? 1 : q / (3 * c3), 1};
      for (double& s : ends) s = s > 0 && s < 1 ? s : 1;
      if (ends[0] > ends[1]) std::swap(ends[0], ends[1]);
    }
    return ends;
  }
};

// Where a margin should be looked at: at its zero if it `crosses`, or else at a near miss.
struct Suspect {
  Index margin = kNoMargin;
  double s = kInfinity;
  bool crosses = false;
};

Suspect examine(const Curve& curve, const CurvePoint& left, const CurvePoint& right, Index i) {
  const double h = right.t - left.t;
  const double first = std::max(left.margin[i], 0.0);
  const double last = right.margin[i];
  const double rise0 = h * left.margin_rate[i];
  const double rise1 = h * right.margin_rate[i];
  if (std::min(first, last) > std::abs(rise0) + std::abs(rise1)) return {};
  const double noise = std::max(left.noise[i], right.noise[i]);
  const bool ends_negative = last < -right.noise[i];
  if (!ends_negative && first <= noise && last <= noise) return {};

  const Cubic cubic{first, rise0, 3 * (last - first) - 2 * rise0 - rise1,
                    2 * (first - last) + rise0 + rise1};
  const double doubt = std::abs(cubic.c3) / 16;
  double start = 0;
  for (const double s : cubic.stretches()) {
    const double value = s == 1 ? last : cubic(s);
    const bool positive = cubic(start) > left.noise[i] || rise0 > kClearRate * noise;
    // If the cubic's minimum and its end are both negative, the zero before the minimum is the one
    // to correct at.
    if (s < 1 && ends_negative && value < -noise && positive && cubic(start) > 0) {
      return {i, bracketed_root(cubic, start, s), true};
    }
    if (s == 1 && ends_negative) {
      if (!positive && rise1 < last && curve.is_least_of_many(i))
        return {i, 1 - last / rise1, true};
      if (!positive || cubic(start) <= 0) return {i, 0, true};
      return {i, cubic(1) < 0 ? bracketed_root(cubic, start, 1) : 1, true};
    }
    // A minimum next to a negative end adds nothing to what that end shows.
    const bool news = value < -noise && !(ends_negative && s >= 1 - kNearEnd);
    const bool inside = news || (s > kNearEnd && s < 1 - kNearEnd);
    if (s < 1 && inside && value < cubic(start) && value < doubt - noise) return {i, s, false};
    start = s;
  }
  return {};
}

Suspect first_suspect(const Curve& curve, const CurvePoint& left, const CurvePoint& right) {
  Suspect first;
  for (Index i = 0; i < left.margin.size(); ++i) {
    if (left.margin[i] == kInfinity) continue;
    const Suspect suspect = examine(curve, left, right, i);
    if (suspect.s < first.s) first = suspect;
  }
  return first;
}

// Whether margin i, at its present rate, would be negative before `end`.
bool falls_before(const CurvePoint& point, Index i, double end) {
  const double rate = point.margin_rate[i];
  return rate < 0 && point.margin[i] + rate * (end - point.t) < -point.noise[i];
}

// A margin that has clearly fallen to zero at the end of a step of length h.
Index landed_margin(const CurvePoint& point, double h, double end) {
  const double span = std::max(h, std::abs(point.t));
  for (Index i = 0; i < point.margin.size(); ++i) {
    if (margin_is_zero(point, i) && falls_before(point, i, end) &&
        span * point.margin_rate[i] < -kClearRate * point.noise[i]) {
      return i;
    }
  }
  return kNoMargin;
}

}  // namespace

bool margin_is_zero(const CurvePoint& point, Index i) {
  return point.margin[i] <= point.noise[i] + kSameTime * std::abs(point.t * point.margin_rate[i]);
}

bool is_spent(const CurvePoint& point, Index i, double slack) {
  const double recovery = kSameTime * std::abs(point.t) * std::max(point.margin_rate[i], 0.0);
  return !(point.margin[i] + recovery >= -slack * point.noise[i]);
}

Index worst_margin(const CurvePoint& point, double slack) {
  Index worst = kNoMargin;
  for (Index i = 0; i < point.margin.size(); ++i) {
    if (!is_spent(point, i, slack)) continue;
    if (worst == kNoMargin ||
        point.margin[i] / point.noise[i] < point.margin[worst] / point.noise[worst]) {
      worst = i;
    }
  }
  return worst;
}

Forecast forecast_event(const CurvePoint& point, double end) {
  Forecast first;
  for (Index i = 0; i < point.margin.size(); ++i) {
    if (!falls_before(point, i, end) || margin_is_zero(point, i)) continue;
    const double wait = point.margin[i] / -point.margin_rate[i];
    if (wait < first.wait) first = {i, wait};
  }
  return first;
}

std::optional<Index> locate_event(Curve& curve, const CurveStepper& stepper, const CurvePoint& from,
                                  CurvePoint& to, double end) {
  // No event lies before `left`. The corrected points beyond it are stacked, the nearest on top.
  const CurvePoint* left = &from;
  CurvePoint cleared;
  std::vector<CurvePoint> ahead;
  ahead.push_back(std::move(to));
  for (int probes = 0; probes < kMostProbes;) {
    const CurvePoint& right = ahead.back();
    const Suspect suspect = first_suspect(curve, *left, right);
    if (suspect.margin == kNoMargin) {
      cleared = std::move(ahead.back());
      ahead.pop_back();
      left = &cleared;
      if (!ahead.empty()) continue;
      to = std::move(cleared);
      return landed_margin(to, to.t - from.t, end);
    }
    CurvePoint probe;
    probe.t = left->t + suspect.s * (right.t - left->t);
    // Rounding hides how near to zero an event is, so rho is reduced by kStage at a time.
    if (left->t < 0 && right.t > kStage * kStage * left->t)
      probe.t = std::min(probe.t, kStage * left->t);
    if (probe.t - left->t <= kSameTime * std::abs(left->t)) {
      to = *left;
      return suspect.margin;
    }
    if (right.t - probe.t <= 4 * kEpsilon * std::abs(right.t)) {
      to = right;
      return suspect.margin;
    }
    probe.y = stepper.interpolate(*left, right, probe.t);
    const Aim aim{suspect.crosses ? suspect.margin : kNoMargin, (left->t + probe.t) / 2,
                  (probe.t + right.t) / 2};
    if (!curve.correct(probe, aim)) break;
    ahead.push_back(std::move(probe));
    ++probes;
  }
  return std::nullopt;
}

}  // namespace penaltypath
