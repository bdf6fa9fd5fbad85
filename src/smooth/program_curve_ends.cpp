// The part of ProgramCurve that decides whether x has reached its limit as rho grows, or has none
// as rho falls to zero.
#include <algorithm>
#include <cmath>

#include "smooth/events.h"
#include "smooth/program_curve.h"

namespace penaltypath {
namespace {

// Shares of its reach by which x moves as rho doubles: below the first it is at rest, as it is
// below the second if no step can be taken. Above the third it may be diverging. The first is a
// tenth of the default `drift_tol`, and the second its root.
constexpr double kResting = 1e-10;
constexpr double kNearlyResting = 1e-5;
constexpr double kRunning = 1e-4;
// An open block's direction is rounded, so its term in the stationarity equations errs by rho times
// the rounding unit, while x nears its limit as 1 / rho. The two meet at the root of that unit, and
// nothing is gained beyond it.
constexpr double kRestingWithNorms = 3e-8;
// Shares of the typical rho: below the first, an x that is still moving is checked for having a
// limit, and below the second the penalty is lost in the rounding of the gradient.
constexpr double kSlightRho = 1e-8;
constexpr double kNoRho = 1e-13;
// Beyond this multiple of it the objective is below certify()'s tolerance beside the penalty, and
// an x that is still moving is taken to diverge.
constexpr double kHugeRho = 1e7;
// Such an x is also checked once its relative error has grown to that tolerance.
constexpr double kBlurred = 1e-7;

}  // namespace

// The rho by which the rows' terms match the objective's in every stationarity equation that they
// enter. Through the multiplier of a row of the basis, they may enter that of a variable with far
// more curvature than their own.
double ProgramCurve::farthest_rho(const CurvePoint& point) {
  const Index n = program_.variables();
  double far = typical_rho(program_, point.y).most;
  const double direct = std::max(point.t, far);
  const std::shared_ptr<const Local> local = program_.evaluate(point.y.head(n));
  const Terms terms = measure(program_, *local, Vector::Zero(program_.rows()));

  for (Index i = 0; i < program_.own_rows(); ++i) {
    const double growth = std::abs(point.rate[n + i]);
    // A block's multiplier that settles as 1 / rho would put that rho ever further off.
    if (program_.blocks().of(i) >= 0 && point.t * growth < kRunning * std::abs(point.y[n + i])) {
      continue;
    }
    if (segment_->seats()[i] == Place::basic && direct * growth > kClearRate * point.noise[2 * i]) {
      far = std::max(far, pulling_price(program_, *local, terms, i).most / growth);
    }
  }
  return far;
}

// A variable that tends to zero never slows down relative to its own size. It is at rest once it is
// negligible beside its earlier values, if zero can be shown to be its limit.
bool ProgramCurve::comes_to_rest(const CurvePoint& point, double tolerance) {
  if (segment_->direction() < 0) return false;
  const Vector x = point.y.head(program_.variables());
  const Vector rate = point.rate.head(program_.variables());
  const auto vanishes =
      (x.array().abs() < tolerance * largest_x_.array() && x.array() * rate.array() < 0 &&
       point.t * rate.array().abs() > tolerance * segment_->scales().reach.array())
          .eval();
  // The rows may hold a variable at zero, and leave it a rate that is only rounding error.
  const auto held = x.array() == 0 && point.t * rate.array().abs() < kEpsilon * largest_x_.array();
  const double others = segment_->scales().distance((vanishes || held).select(0.0, rate));
  if (point.t * others > tolerance) return false;
  // Rounding error in place of a zero would break the rows that it shares with those variables.
  const auto noise = x.array().abs() < kNoiseShare * segment_->scales().reach.array();
  if (vanishes.any() && !segment_->tends_to(point, vanishes.select(0.0, x)) &&
      !segment_->tends_to(point, (vanishes || noise).select(0.0, x))) {
    return false;
  }
  bool feasible = true;
  bool falling = false;
  const double far = std::max(point.t, farthest_rho(point));
  for (Index i = 0; i < program_.rows(); ++i) {
    feasible = feasible && (!segment_->is_paid(i) || rests(point, i, far));
    // A residual that tends to zero with x falls for ever, and never crosses zero.
    const bool tends = vanishes.any() || segment_->blocks().has_open();
    if (tends && segment_->seats()[i] != Place::basic) continue;
    for (const Index k : {2 * i, 2 * i + 1}) {
      const double doubt = kClearRate * point.noise[k] * tolerance / kResting;
      falling = falling || far * point.margin_rate[k] < -doubt;
    }
  }
  at_rest_ = far * others <= tolerance &&
             (feasible || (!falling && segment_->blocks().stays_closed(point, far / kResting)));
  creeping_ = at_rest_ && point.t * speed(point) > options_.tie_tol;
  return at_rest_;
}

// Whether the run ends at rho = 0, and rho is below this share of its typical value. A variable
// that is proportional to rho would keep that value in step with it, and so is taken at zero.
bool ProgramCurve::is_slight(const CurvePoint& point, double share) {
  if (end_ != 0) return false;
  const auto x = point.y.head(program_.variables()).array();
  const Vector limit = x - point.t * point.rate.head(x.size()).array();
  const Vector rest = (limit.array().abs() > kNearlyResting * x.abs()).select(x, 0.0);
  const double typical = typical_rho(program_, program_.evaluate(rest) ? rest : point.y).least;
  // A norm leaves no variable at an exact zero, so an exact fit makes that value rounding error.
  return -point.t < share * std::max(typical, program_.blocks().empty() ? 0 : first_rho_);
}

// Whether x moves off without limit as rho falls to zero.
bool ProgramCurve::runs_away(const CurvePoint& point) {
  if (end_ != 0 || std::abs(point.t) * speed(point) < kRunning) return false;
  looked_ahead_ = true;
  floor_ = 0;
  // The search starts from the first x, since at the present one the gradient may be lost in
  // rounding error.
  const Ending ending = minimise(program_, 0, 1, first_x_, {}, options_, watch_).ending;
  return ending.status == Status::unbounded;
}

// Where x diverges, a point whose error is above kBlurred is not kept.
bool ProgramCurve::is_blurred_runaway(const CurvePoint& point) {
  if (segment_->precision() <= kBlurred) return false;
  if (!looked_ahead_) running_away_ = runs_away(point);
  return running_away_;
}

std::optional<Ending> ProgramCurve::arrived(const CurvePoint& point) {
  const double resting = segment_->blocks().has_open() ? kRestingWithNorms : kResting;
  if (comes_to_rest(point, std::max(resting, segment_->precision()))) return Ending{};
  if (end_ == kInfinity && point.t > kHugeRho * first_rho_ && point.t * speed(point) > kRunning &&
      point.t > kHugeRho * farthest_rho(point)) {
    // A variable that is lost in rounding error near zero also never slows down.
    const Vector x = point.y.head(program_.variables()).cwiseAbs();
    const Vector outward =
        (2 * x.array() >= largest_x_.array()).select(point.rate.head(x.size()), 0.0);
    const bool runs = point.t * segment_->scales().distance(outward) > kRunning;
    for (Index i = 0; i < program_.own_rows(); ++i)
      escaped_ = escaped_ || (runs && is_broken(*segment_, point, i));
    if (escaped_) return Ending{};
  }
  if (running_away_ && (segment_->precision() > kBlurred / 10 || is_slight(point, kSlightRho))) {
    return no_minimiser();
  }
  const bool blurred = segment_->precision() > kBlurred;
  if (end_ != 0 || (-point.t > kSlightRho * least_rho_ && !blurred)) return std::nullopt;
  if (!looked_ahead_ && runs_away(point)) {
    return no_minimiser();
  }
  if (is_slight(point, blurred ? kSlightRho : kNoRho)) return Ending{};
  return std::nullopt;
}

// No step can be taken. Near either end of the path, that is as far as rounding lets it go.
std::optional<Ending> ProgramCurve::stalled_at_end(const CurvePoint& point) {
  if (regular_ && comes_to_rest(point, kNearlyResting)) return Ending{};
  if (!is_slight(point, kSlightRho)) return std::nullopt;
  return !looked_ahead_ && runs_away(point) ? no_minimiser() : Ending{};
}

}  // namespace penaltypath
