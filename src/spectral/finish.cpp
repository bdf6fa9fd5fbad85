#include "spectral/finish.h"

namespace penaltypath::spectral {
namespace {

// A point is worth assessing once its ridge_share() is below this. Above it, it is far from solving
// the program, and the eigenvalues are saved.
constexpr double kSmallRidge = 1e-3;
// A path that has solved the program stops if this many times rho has brought nothing better.
constexpr double kPastBest = 2;
// eps is negligible once it has fallen by exp(kSpentFolds), which is 1e26.
constexpr double kSpentFolds = 60;
// After that, a path is given up at this many times the survey's horizon.
constexpr double kPastHorizon = 100;
// An infeasible path is at rest once rho is this many times price_unit(). The cost is then 1e-8 of
// the penalty.
constexpr double kOutweighs = 1e8;
// An unbounded path ends when X has grown by this factor, which leaves the constraints ten digits
// beside it.
constexpr double kRunaway = 1e6;

bool eps_is_spent(const Schedule& schedule, double rho) {
  return rho * schedule.decay > kSpentFolds;
}

}  // namespace

std::optional<Ending> Finish::judge(const Point& point) {
  const double ridge = ridge_share(program_, point);
  const Accuracy accuracy =
      ridge < kSmallRidge ? assess(program_, point, outlook_.ceiling) : Accuracy{};
  if (accuracy.beats(best_accuracy_)) {
    best_accuracy_ = accuracy;
    best_ = point;
  }
  if ((accuracy.settled() || point.rho > kPastBest * best_.rho) && accept_best()) return Ending{};
  if (outlook_.verdict == Status::infeasible && eps_is_spent(outlook_.schedule, point.rho) &&
      point.rho > kOutweighs * price_unit(program_)) {
    rest_ = point;
    return Ending{};
  }
  if (endless_ && hopeless(point, ridge)) {
    return Ending{Status::numerical, "the constraints and the duality gap stopped improving"};
  }
  return std::nullopt;
}

bool Finish::hopeless(const Point& point, double ridge) const {
  const double start = starting_size(program_, outlook_.schedule);
  const bool runs_away = outlook_.verdict != Status::complete && ridge > kSmallRidge &&
                         max_abs(point.x) > kRunaway * start && point.rho > outlook_.horizon;
  const bool overdue = outlook_.verdict != Status::infeasible &&
                       eps_is_spent(outlook_.schedule, point.rho) &&
                       point.rho > kPastHorizon * outlook_.horizon;
  return runs_away || overdue;
}

bool Finish::accept_best() {
  if (!best_accuracy_.solved() || outlook_.verdict == Status::infeasible) return false;
  rest_ = best_;
  return true;
}

Ending Finish::with_verdict(Ending ending) const {
  if (ending.status != Status::numerical && !(endless_ && ending.complete())) return ending;
  if (outlook_.verdict == Status::infeasible) {
    return {Status::infeasible, "no positive semidefinite X satisfies the equalities"};
  }
  if (outlook_.verdict == Status::unbounded && !at_rest()) {
    return {Status::unbounded, "tr(CX) falls without limit along a feasible ray"};
  }
  return ending;
}

}  // namespace penaltypath::spectral
