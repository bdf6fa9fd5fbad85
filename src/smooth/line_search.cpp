#include "smooth/line_search.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace penaltypath {
namespace {

// After so many halvings a step is lost in the rounding of x.
constexpr int kMostHalvings = 50;
// Second-order corrections converge quadratically, so a few suffice or none will.
constexpr int kMostCorrections = 4;
// Less damping than this is dropped, so that the last steps are Newton's own.
constexpr double kLeastDamping = 1e-7;
// A step must gain the first share of the fall that its slope predicts (Armijo's rule). Newton's
// step on a quadratic gains a half, so one that gains the second is too short, and is doubled.
constexpr double kSufficientGain = 1e-4;
constexpr double kGenerousGain = 0.55;
// Where the gain is too small to see, the slope may turn by this share of its first value.
constexpr double kOvershoot = 1e-2;
// A gain is material above the first share of the objective's size, and negligible below the
// second.
constexpr double kMaterialGain = 1e-3;
constexpr double kNegligibleGain = 1e-9;
// Signs that the minimum is not attained: so many undiminished steps in a row with negligible
// gains; a point so many times its first size away; an objective that is about to underflow.
constexpr int kMostIdleSteps = 3;
constexpr double kOutOfSight = 1e14;
constexpr double kVanished = 1e-100;
// Where the loss is saturated the Hessian is rounding error, and the damping is raised and lowered
// for ever. So many damped steps there with negligible gains make three such cycles.
constexpr int kMostFutileSteps = 15;

}  // namespace

LineSearch::LineSearch(Program& program, double rho, const Options& options, NewtonIterate& at)
    : program_(program),
      rho_(rho),
      options_(options),
      at_(at),
      origin_(at.local->x),
      first_reach_(rough_reach(program, *at.local,
                               measure(program, *at.local, Vector::Zero(program.rows())))),
      prices_(Vector::Zero(program.own_rows())) {}

void LineSearch::raise_damping() { damping_ = std::max(100 * damping_, kFirstDamping); }

bool LineSearch::has_long_steps() const {
  return last_step_.size() > 0 && relative_size(last_step_, at_.reach) > kShortStep;
}

bool LineSearch::is_still() const { return still_steps_ >= kMostIdleSteps; }

bool LineSearch::is_futile() const { return futile_steps_ >= kMostFutileSteps; }

double LineSearch::violation(Index i, double residual) const {
  return program_.price(i).equality ? std::abs(residual) : std::max(residual, 0.0);
}

// The penalised objective, or with a `step` its model to first order. A hard or curved row is
// priced just above its multiplier, since a higher price would forbid long steps along a curve.
double LineSearch::merit(const Local& local, const Vector* step) const {
  double sum =
      local.objective->value + (step != nullptr ? local.objective->gradient.dot(*step) : 0);
  for (Index i = 0; i < program_.own_rows(); ++i) {
    const MultiplierLimits& fixed = program_.price(i).fixed;
    if (prices_[i] == 0 && fixed.lower == fixed.upper) continue;
    const double change = step != nullptr ? program_.slope(local, i, *step) : 0;
    if (program_.is_summand(i)) {
      sum += prices_[i] * (program_.residual(local, i) + change);
      continue;
    }
    // A high price must not magnify the residual's rounding error.
    const double rounding = 16 * kEpsilon * residual_terms(program_, local, i);
    const double residual = program_.residual(local, i) + change;
    const bool below = fixed.lower < fixed.upper && residual < 0;
    sum += (below ? -program_.price(i).lower(rho_) : prices_[i]) *
           std::max(violation(i, residual) - rounding, 0.0);
  }
  return sum;
}

// Sets the prices for merit(), and returns the size of its terms.
double LineSearch::set_prices() {
  double size = at_.local->objective->value_size;
  for (Index i = 0; i < program_.own_rows(); ++i) {
    const bool curved = program_.is_curved(i);
    const bool unpriced = curved && at_.multipliers[i] == 0 && program_.price(i).weight > 0;
    const Range pull = unpriced ? pulling_price(program_, *at_.local, at_.terms, i) : Range{};
    const double least = unpriced ? (pull.most > 0 ? pull.least : 1) / 10 : 0;
    const double enough = std::max(2 * std::abs(at_.multipliers[i]), least);
    const double full = program_.price(i).upper(rho_);
    const double ample = std::max(enough, (enough + prices_[i]) / 2);
    prices_[i] = curved || is_hard(i) ? std::min(ample, full) : full;
    size += std::abs(at_.multipliers[i]) * at_.terms.residual[i];
  }
  return size;
}

// The sign of row i's residual, or zero if that is not clear.
int LineSearch::clear_sign(const Local& local, Index i) const {
  double size = at_.terms.residual[i];
  for_each_size(program_, local, i, [&](Index j, double entry) {
    size += entry * (at_.reach[j] + std::abs(local.x[j]));
  });
  const double residual = program_.residual(local, i);
  return std::abs(residual) <= kClearResidual * size ? 0 : (residual > 0 ? 1 : -1);
}

bool LineSearch::breaks_hard_rows(const Local& local) const {
  for (Index i = 0; i < program_.own_rows(); ++i) {
    if (is_hard(i) && violation(i, clear_sign(local, i)) > 0) return true;
  }
  return false;
}

// The Lagrangian's gradient, with zeros where it is only rounding error.
Vector LineSearch::clear_residual(const Local& local) const {
  const Vector residual = local.objective->gradient + program_.row_force(local, at_.multipliers);
  const Terms terms = measure(program_, local, at_.multipliers);
  const Vector noise = std::max(options_.tie_tol, program_.traits().accuracy) *
                       (terms.force + terms.curvature.cwiseProduct(local.x.cwiseAbs()));
  return (residual.array().abs() > noise.array()).select(residual, 0.0);
}

// The directional derivative without the equations that already hold. It shows a variable whose
// terms are too small to change merit().
double LineSearch::slope(const Local& local, const Vector& step) const {
  return clear_residual(local).dot(step);
}

bool LineSearch::recedes_downhill() {
  const Vector residual = clear_residual(*at_.local);
  const auto unopposed = 2 * residual.array().abs() > at_.terms.force.array();
  return recedes(unopposed.select(-residual.cwiseSign().cwiseProduct(at_.reach), 0.0));
}

double LineSearch::distance_gone() const {
  return max_abs((at_.local->x - origin_).cwiseQuotient(first_reach_));
}

bool LineSearch::advance(const Vector& step, const Correction& correction) {
  const double size = set_prices();
  const double first = merit(*at_.local);
  const double promise = std::max(first - merit(*at_.local, &step), 0.0);
  const double length = relative_size(step, at_.reach);
  futile_steps_ += damping_ > 0 && is_saturated() && promise <= kNegligibleGain * size ? 1 : 0;
  double share = 1;
  const bool unseen = promise <= kNegligibleGain * size && length > kShortStep;
  const double fall = unseen ? std::abs(slope(*at_.local, step)) : 0;
  const auto suffices = [&](const std::shared_ptr<const Local>& trial) {
    return trial &&
           merit(*trial) <= first - kSufficientGain * share * promise + 16 * kEpsilon * size &&
           (fall == 0 || slope(*trial, step) <= kOvershoot * fall);
  };
  std::shared_ptr<const Local> trial = program_.evaluate(at_.local->x + step);
  const bool straight = suffices(trial);
  for (int k = 0; k < kMostCorrections && trial && !suffices(trial); ++k) {
    if (program_.curved_rows() > 0) trial = correction(*trial);
  }
  for (int k = 0; !suffices(trial); ++k) {
    if (k == kMostHalvings) {
      raise_damping();
      return true;
    }
    share = std::clamp(2 / length, kShortStep * share, share / 2);
    trial = program_.evaluate(at_.local->x + share * step);
  }
  const double gain = first - merit(*trial);
  const bool idle = straight && damping_ == 0 && gain <= kNegligibleGain * size &&
                    length > kMaterialGain && last_step_.size() > 0 &&
                    length > 0.9 * relative_size(last_step_, at_.reach);
  idle_steps_ = idle ? idle_steps_ + 1 : 0;
  if (last_step_.size() == 0) first_reach_ = first_reach_.cwiseMax((trial->x - origin_).cwiseAbs());
  last_step_ = step;
  // The model's minimiser has failed the optimality test, and would recur unless the damping
  // changed.
  still_steps_ = length <= options_.tie_tol ? still_steps_ + 1 : 0;
  if (still_steps_ >= kMostIdleSteps) share = 0;
  if (share == 1) damping_ = damping_ < 10 * kLeastDamping ? 0 : damping_ / 10;
  if (share < 0.2) damping_ = std::max(10 * damping_, kFirstDamping);
  at_.local = std::move(trial);
  if (straight && gain > kGenerousGain * promise && !extend(step, gain)) return false;
  if (idle_steps_ >= kMostIdleSteps && recedes(step)) return false;
  return distance_gone() < kOutOfSight;
}

// Doubles a step whose gains are too small to see, for as long as the slope is not positive and
// no row changes sides. Returns whether the slope fades away without ever turning.
bool LineSearch::recedes(Vector step) {
  idle_steps_ = 0;
  step = (step.array().abs() > kNegligibleGain * at_.reach.array()).select(step, 0.0);
  const double first = slope(*at_.local, step);
  if (!(first < 0)) return false;
  receding_ = true;
  bool faded = false;
  for (double share = 1; share < kOutOfSight; share *= 2) {
    const std::shared_ptr<const Local> trial = program_.evaluate(at_.local->x + share * step);
    if (!trial) return false;
    for (Index i = 0; i < program_.own_rows(); ++i) {
      const bool crosses = !program_.price(i).is_free() &&
                           clear_sign(*trial, i) * program_.residual(*at_.local, i) < 0;
      if (crosses) return false;
    }
    const double now = slope(*trial, step);
    if (now > 0) return false;
    if (std::exchange(faded, now >= kVanished * first) && faded) break;
    if (!faded) at_.local = trial;
  }
  return true;
}

// Doubles the step just taken for as long as the gains hold up. Returns false if they never end.
bool LineSearch::extend(Vector step, double gain) {
  for (int doublings = 0; distance_gone() < kOutOfSight; ++doublings) {
    const std::shared_ptr<const Local> trial = program_.evaluate(at_.local->x + step);
    if (!trial || breaks_hard_rows(*trial)) break;
    const double size = at_.local->objective->value_size;
    const double further = merit(*at_.local) - merit(*trial);
    const double material = kMaterialGain * std::abs(at_.local->objective->value);
    if (!(further > std::max(std::min(0.9 * gain, material), 1e3 * kEpsilon * size))) break;
    if (doublings > 2 && trial->objective->value_size < kVanished * size) return false;
    at_.local = trial;
    gain = further;
    step *= 2;
  }
  return true;
}

bool LineSearch::is_saturated() const {
  for (Index j = 0; j < program_.curved_rows(); ++j) {
    if (at_.multipliers[program_.first_curved() + j] > 0 && at_.local->curved[j]->saturated)
      return true;
  }
  return at_.local->objective->saturated;
}

}  // namespace penaltypath
