#include "linear/start.h"

#include <algorithm>
#include <utility>

#include "linear/dense/null_space_basis.h"
#include "linear/dense/sweep_basis.h"
#include "linear/pivoting.h"
#include "linear/sparse/band_basis.h"

namespace penaltypath {
namespace {

// After the second attempt the factors and checks are already the safest, and only the invented
// data change.
constexpr int kMostAttempts = 5;
// A tableau pays while it is at most this many times as wide as A.
constexpr Index kWidestTableau = 4;

std::unique_ptr<Basis> make_suited_basis(const ScaledProblem& problem, const Options& options) {
  if (problem.compliance().size() == 0 && suits_band_basis(problem, options)) {
    return make_band_basis(problem, options);
  }
  const Index n = problem.variables();
  const Index order = n + static_cast<Index>(problem.general_rows().size());
  const bool pays = order <= kWidestTableau * n && problem.diagonal().minCoeff() > 0 &&
                    sizeof(double) * static_cast<double>(order * order) <= options.max_memory;
  if (problem.loss().matrix() != nullptr && problem.loss().observations() == 0 &&
      (options.backend == Backend::sweep || (options.backend == Backend::automatic && pays))) {
    return std::make_unique<SweepBasis>(problem, options);
  }
  return std::make_unique<NullSpaceBasis>(problem, options);
}

// Numbers in [0.5, 1) with no simple relation between them, which keep invented data free of ties.
double spread(Index i) {
  const double golden = 0.6180339887498949 * static_cast<double>(i + 1);
  const double fraction = golden - std::floor(golden);
  return 0.5 + fraction * fraction / 2;
}

bool is_unconstrained_at_zero(const Rows& rows) {
  for (Index i = 0; i < rows.size(); ++i) {
    if (rows.price(i).lower(0) != rows.price(i).upper(0)) return false;
  }
  return true;
}

}  // namespace

Starter::Starter(Iterate& iterate, BasisFactory factory, Watch& watch)
    : iterate_(iterate),
      factory_(factory ? std::move(factory) : make_suited_basis),
      watch_(watch),
      factor_options_(iterate.options()) {}

void Starter::seat(const BasisState& state, bool at_zero) {
  const ScaledProblem& problem = iterate_.problem();
  const Rows& rows = problem.rows();
  std::vector<Place> places(rows.size(), Place::held);
  if (state.empty() && at_zero && is_unconstrained_at_zero(rows) &&
      problem.has_single_minimum(factor_options_.threads)) {
    std::fill_n(places.begin(), problem.own_rows(), Place::lower);
  } else if (state.empty()) {
    for (Index i = 0; i < rows.size(); ++i) {
      const Price& price = rows.price(i);
      if (rows.rhs(i) != 0) places[i] = rows.rhs(i) < 0 ? Place::upper : Place::lower;
      if (price.is_soft() && -rows.rhs(i) > price.compliance * price.fixed.lower &&
          -rows.rhs(i) < price.compliance * price.fixed.upper) {
        places[i] = Place::basic;
      }
    }
    for (const Index i : problem.anchors()) places[i] = Place::basic;
  } else {
    std::transform(state.begin(),
                   state.begin() + std::min(rows.size(), static_cast<Index>(state.size())),
                   places.begin(), place_of);
  }
  seat_places(places);
}

// The anchors are a basis on any factors, so the last resort cannot fail.
void Starter::seat_places(const std::vector<Place>& places) {
  try {
    iterate_.seat(factory_(iterate_.problem(), factor_options_), places);
  } catch (const UnsafePivot&) {
    if (std::exchange(factor_options_.backend, Backend::null_space) == Backend::null_space) {
      seat({});
    } else {
      seat_places(places);
    }
  }
}

void Starter::reseat(const std::vector<Place>& places, Motion point) {
  ++reseats_;
  factor_options_.backend = Backend::null_space;
  // Seating changes the iterate's own places, which these may be.
  stopped_ = watch_.until_stopped([&] { seat_places(std::vector<Place>(places)); });
  if (!stopped_ && point.x.allFinite() && point.multiplier.allFinite())
    iterate_.guess(std::move(point));
}

// The multipliers, with those of the basis moved inside their limits. They go about as far inside
// as the worst was outside, so that a nearly optimal point needs only a short homotopy.
Vector Starter::invent_multipliers() const {
  const Leg& leg = iterate_.leg();
  Vector multiplier = iterate_.value().multiplier;
  const double worst =
      max_abs((leg.lower.base - multiplier).cwiseMax(multiplier - leg.upper.base).cwiseMax(0.0));
  const double tolerance = iterate_.options().tie_tol * iterate_.value_size().force;
  const double depth = std::max(worst, iterate_.violation() * iterate_.value_size().force);
  for (Index i = 0; i < multiplier.size(); ++i) {
    if (iterate_.places()[i] != Place::basic) continue;
    const double lower = leg.lower.base[i];
    const double upper = leg.upper.base[i];
    const double margin = spread(i) * std::min((upper - lower) / 2, depth);
    if (multiplier[i] < lower + tolerance) {
      multiplier[i] = lower + margin;
    } else if (multiplier[i] > upper - tolerance) {
      multiplier[i] = upper - margin;
    }
  }
  return multiplier;
}

// The change in the right-hand sides that gives every other row a residual of the right sign.
Vector Starter::invent_rhs() const {
  const Vector& residual = iterate_.value().residual;
  Vector change = Vector::Zero(residual.size());
  for (Index i = 0; i < residual.size(); ++i) {
    if (iterate_.allows(i, residual[i]) ||
        std::abs(residual[i]) <= iterate_.options().tie_tol * iterate_.residual_size(i)) {
      continue;
    }
    change[i] = residual[i] * (iterate_.places()[i] == Place::held ? 1 : 1 + spread(i));
  }
  return change;
}

// Each leg runs from t = -1 to 0, where the data are exactly the true ones.
Ending Starter::try_to_reach(const Leg& leg, Goal goal) {
  if (stopped_) return *stopped_;
  iterate_.begin(leg, 0);
  if (iterate_.violation() <= iterate_.options().tie_tol) return {};
  // The invented data are those that make this very point exact.
  Leg first = leg;
  first.rhs.rate = -invent_rhs();
  iterate_.guess({iterate_.value().x, iterate_.value().residual, invent_multipliers()});
  const Defect defect = iterate_.value_defect();
  first.shift.base = defect.force;
  first.rhs.rate += defect.target;
  iterate_.begin(std::move(first), -1);
  Ending ending = Pivoting(iterate_, careful(), nullptr).run(0, nullptr, watch_);
  if (!ending.complete() || goal == Goal::feasible) return ending;
  Leg second = leg;
  second.shift.rate = -defect.force;
  iterate_.begin(std::move(second), -1);
  return Pivoting(iterate_, careful(), nullptr).run(0, nullptr, watch_);
}

Ending Starter::reach(const Leg& leg, Goal goal) {
  Ending ending = try_to_reach(leg, goal);
  for (int attempt = 1; attempt < kMostAttempts && ending.status == Status::numerical; ++attempt) {
    reseat(iterate_.places(), iterate_.value());
    ending = try_to_reach(leg, goal);
  }
  return ending;
}

Ending Starter::reach(double rho) {
  return reach(fixed_leg(iterate_.problem(), rho), Goal::optimal);
}

// The priced rows cannot all hold. For large rho, whatever the loss, x is then among the points of
// least weighted violation, and the multipliers' rates are a dual solution of that linear program.
// By complementary slackness they describe the whole set of such points: a row whose rate is short
// of a limit's cannot leave zero on that side. The true loss is then minimised over the set.
Ending Starter::reach_least_violation() {
  const ScaledProblem& problem = iterate_.problem();
  Ending ending;
  for (int attempt = 0; attempt < kMostAttempts; ++attempt) {
    ending = reach(fixed_leg(problem, 1), Goal::feasible);
    if (!ending.complete()) return ending;
    Leg upward = path_leg(problem, 1);
    upward.shift.base = iterate_.leg().shift.base;
    iterate_.begin(std::move(upward), 1);
    ending = Pivoting(iterate_, careful(), nullptr).run(kInfinity, nullptr, watch_);
    if (ending.status != Status::numerical) break;
    reseat(iterate_.places(), iterate_.value());
  }
  if (!ending.complete()) return ending;

  Leg face = fixed_leg(problem, 0);
  const double least = iterate_.options().tie_tol * iterate_.rate_size().gross_force;
  for (Index i = 0; i < problem.rows().size(); ++i) {
    const double growth = iterate_.rate().multiplier[i];
    const double clear = iterate_.places()[i] == Place::basic && growth != 0 ? least : 0;
    if (growth - iterate_.leg().lower.rate[i] > clear) face.lower.base[i] = -kInfinity;
    if (iterate_.leg().upper.rate[i] - growth > clear) face.upper.base[i] = kInfinity;
  }
  return reach(face, Goal::optimal);
}

// The least rho from which the present basis stays optimal.
double Starter::last_knot_bound() {
  iterate_.begin(path_leg(iterate_.problem(), 1), 0);
  const Leg& leg = iterate_.leg();
  const double least = iterate_.options().tie_tol * iterate_.rate_size().gross_force;
  const double slight = iterate_.options().tie_tol * iterate_.value_size().force;
  double bound = 0;
  for (Index i = 0; i < iterate_.problem().rows().size(); ++i) {
    if (iterate_.places()[i] != Place::basic) continue;
    const double multiplier = iterate_.value().multiplier[i];
    const double growth = iterate_.rate().multiplier[i];
    const double gain = multiplier > 0 ? leg.upper.rate[i] - growth : growth - leg.lower.rate[i];
    const double excess = std::max(multiplier - leg.upper.base[i], leg.lower.base[i] - multiplier);
    if (excess > slight && gain > (growth == 0 ? 0 : least)) bound = std::max(bound, excess / gain);
  }
  return bound;
}

Ending Starter::reach_tail(double least) {
  Ending ending = reach(fixed_leg(iterate_.problem(), kInfinity), Goal::optimal);
  if (ending.status == Status::infeasible) ending = reach_least_violation();
  if (!ending.complete()) return ending;
  const double rho = 2 * std::max(last_knot_bound(), least);
  iterate_.begin(path_leg(iterate_.problem(), -1), rho > 0 ? -rho : -1);
  return ending;
}

}  // namespace penaltypath
