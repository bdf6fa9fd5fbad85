// The part of ProgramCurve that closes dependent blocks.
//
// When a cycle of blocks closes, as where three clusters merge at once, the equations are singular
// at the event and have a false branch beyond it. They are regular at every point before it. So no
// step may pass the event. Each one covers most of the way that is left, and the last millionth is
// crossed along the tangent, with an error of 1e-12.
#include <algorithm>
#include <cmath>

#include "smooth/events.h"
#include "smooth/program_curve.h"

namespace penaltypath {
namespace {

// The tangent's error over this share of rho is its square, the default `tie_tol`.
constexpr double kLastStretch = 1e-6;
// A step stops short of the forecast event by this multiple of the forecast's likely error, and by
// between these two shares of the way.
constexpr double kTangentErrors = 4;
constexpr double kLeastRemainder = 2e-3;
constexpr double kMostRemainder = 0.2;
// A block that has shrunk to less than this share of its size has vanished.
constexpr double kVanishedShare = 1e-4;

}  // namespace

// The first dependent block to close, if every one kept its rate.
Forecast ProgramCurve::next_closing(const CurvePoint& point) const {
  Forecast first;
  for (const Index i : program_.blocks().dependent_rows()) {
    const Index k = 2 * i + 1;
    const double fall = -point.margin_rate[k];
    if (!segment_->is_dependent_and_open(i) || postponed_.count(k) > 0 ||
        !(span(point) * fall > kClearRate * point.noise[k])) {
      continue;
    }
    const double wait = std::max(point.margin[k], 0.0) / fall;
    if (wait < first.wait) first = {k, wait};
  }
  return first;
}

Forecast ProgramCurve::approach(const CurvePoint& from) {
  least_margins_.clear();
  for (const Index i : program_.blocks().dependent_rows()) {
    const Index k = 2 * i + 1;
    // Near rho = 0 a block may shrink in step with rho, and so without ever closing.
    if (segment_->is_dependent_and_open(i) && kVanishedShare * from.margin[k] > from.noise[k]) {
      least_margins_.emplace_back(k, kVanishedShare * from.margin[k]);
    }
  }
  Forecast next = next_closing(from);
  const double share = next.wait / span(from);
  if (share <= kLastStretch) return {next.margin, 0};
  const double remainder = std::clamp(kTangentErrors * share, kLeastRemainder, kMostRemainder);
  next.wait *= 1 - std::max(remainder, kLastStretch / (2 * share));
  return next;
}

// The seats, but for blocks that have all but closed. One that shrinks as a power of rho never
// does, yet its curvature soon passes what any factors can hold.
std::vector<Place> ProgramCurve::without_faded(const CurvePoint& point) const {
  std::vector<Place> seats = segment_->seats();
  for (Index g = 0; g < program_.blocks().size(); ++g) {
    const Block& block = program_.blocks()[g];
    const Index k = 2 * block.front() + 1;
    if (seats[block.front()] != Place::upper || !(point.margin_rate[k] < 0) ||
        !segment_->blocks().is_faded(block.front(), point.margin[k])) {
      continue;
    }
    for (const Index i : block) seats[i] = Place::held;
  }
  return seats;
}

bool ProgramCurve::overshoots(const CurvePoint& point) const {
  return std::any_of(least_margins_.begin(), least_margins_.end(),
                     [&](const auto& least) { return point.margin[least.first] < least.second; });
}

// Moves to where the margin is zero, and makes exactly zero those that vanish with it. Returns
// false if the run ends first.
bool ProgramCurve::cross_last_stretch(CurvePoint& point, Index margin, Record& record) {
  const double needed = std::max(point.margin[margin], 0.0) / -point.margin_rate[margin];
  if (!(needed >= 0 && needed <= kLastStretch * span(point))) return true;
  const double wait = std::min(needed, end_ - point.t);
  CurvePoint to = point;
  to.t = wait < needed ? end_ : point.t + wait;
  to.y += wait * point.rate;
  to.margin += wait * point.margin_rate;
  for (const Index i : program_.blocks().dependent_rows()) {
    for (const Index k : {2 * i, 2 * i + 1}) {
      const double doubt = kVanishedShare * point.margin[k] + point.noise[k];
      if (point.margin[k] < kInfinity && to.margin[k] <= doubt) to.margin[k] = 0;
    }
  }
  if (to.t > point.t) {
    open_step(point, to, record);
    store(to, record);
  }
  point = std::move(to);
  return point.t < end_;
}

}  // namespace penaltypath
