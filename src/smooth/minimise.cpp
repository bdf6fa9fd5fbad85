#include "smooth/minimise.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "linear/engine.h"
#include "linear/sparse/band_basis.h"
#include "smooth/events.h"
#include "smooth/minimise_blocks.h"
#include "smooth/model.h"

namespace penaltypath {
namespace {

constexpr int kMostDampedSteps = 400;
constexpr int kMostHalvings = 50;
constexpr int kMostCorrections = 4;
constexpr int kMostPivots = 8;
// Damping of one allows a step of about the point's own size.
constexpr double kLeastDamping = 1e-7;
constexpr double kFirstDamping = 1e-3;
constexpr double kMostDamping = 1e10;
// A step must gain this share of what the model promised, and is doubled if it gains the second.
constexpr double kSufficientGain = 1e-4;
constexpr double kGenerousGain = 0.55;
// Where the gain is too small to see, the slope may turn by this share of its first value.
constexpr double kOvershoot = 1e-2;
// A gain is material above the first share of the objective's size, and negligible below the
// second.
constexpr double kMaterialGain = 1e-3;
constexpr double kNegligibleGain = 1e-9;
// Signs that the minimum is not attained: so many undiminished steps in a row with negligible
// gains; a point so many times its first reach away; an objective that is about to underflow.
constexpr int kMostIdleSteps = 3;
constexpr double kWellAway = 1e2;
constexpr double kFarAway = 1e6;
constexpr double kOutOfSight = 1e14;
constexpr double kVanished = 1e-100;
constexpr double kShortStep = 1e-3;
// Far out on a tail the Hessian is rounding error, and the damping is raised and lowered for ever.
// So many damped steps there with negligible gains make three such cycles.
constexpr int kMostFutileSteps = 15;
// Beyond this, or its reciprocal, the model could overflow when it is scaled.
constexpr double kMostCurvature = 1e240;
// A residual is clearly not zero above this share of its terms.
constexpr double kClearResidual = 1e-7;

class Minimiser {
 public:
  Minimiser(Program& program, double rho, double direction, const Options& options, Watch& watch)
      : program_(program), rho_(rho), direction_(direction), options_(options), watch_(watch) {}

  Minimum run(const Vector& guess, const std::vector<Place>& seats) {
    begin(guess, seats);
    for (int iteration = 0; iteration < kMostDampedSteps && damping_ < kMostDamping; ++iteration) {
      if (const auto ending = watch_.check()) return {*ending, {}};
      if (local_->objective->vanished && iteration > 0) return {no_minimiser(), {}};
      terms_ = measure(program_, *local_, multipliers_);
      if (iteration > 0 && max_abs(terms_.curvature) > kMostCurvature) break;
      reach_ = rough_reach(program_, *local_, terms_);
      const LinearSolution model = solve_model(Vector::Zero(program_.curved_rows()), options_);

      if (model.ending.status == Status::infeasible) return {model.ending, {}};
      if (damping_ == 0) model_unbounded_ = model.ending.status == Status::unbounded;
      if (!model.ending.complete() || !model.x.allFinite()) {
        if (std::optional<Position> position = finish_flat()) return {{}, std::move(*position)};
        damping_ = std::max(100 * damping_, kFirstDamping);
        continue;
      }
      state_ = model.state;
      multipliers_.head(program_.own_rows()) = model.multipliers;
      price_summands();
      if (std::optional<Position> position = finish(model)) {
        // A slope can be lost in rounding error, and look like a singular minimum.
        const bool lost =
            saturated() || receding_ || (model_unbounded_ && distance_gone() > kWellAway);
        if (!position->regular && lost && !is_coercive()) return {no_minimiser(), {}};
        return {{}, std::move(*position)};
      }
      if (!advance(model.x - local_->x) && !is_coercive()) return {no_minimiser(), {}};
      if (futile_steps_ >= kMostFutileSteps && rho_ == 0 && !is_coercive()) break;
    }
    return {failure(), {}};
  }

 private:
  bool is_hard(Index i) const { return program_.price(i).upper(rho_) == kInfinity; }

  bool is_coercive() const { return program_.traits().coercive; }

  void begin(const Vector& guess, const std::vector<Place>& seats) {
    origin_ = guess.head(program_.variables());
    local_ = program_.evaluate(origin_);
    if (!local_) throw InputError("`start` is outside the domain.\nGive a point that is in it.");
    multipliers_ = Vector::Zero(program_.rows());
    first_reach_ = rough_reach(program_, *local_, measure(program_, *local_, multipliers_));
    for (Index i = program_.first_curved(); i < program_.own_rows(); ++i) {
      if (!program_.is_priced(i) || program_.residual(*local_, i) <= 0) continue;
      multipliers_[i] = program_.price(i).upper(rho_);
    }
    if (guess.size() > origin_.size()) multipliers_ = guess.tail(program_.rows());
    multipliers_.segment(program_.first_curved(), program_.curved_rows()).array() =
        multipliers_.segment(program_.first_curved(), program_.curved_rows()).array().max(0.0);
    for (Index i = 0; i < program_.own_rows() && !seats.empty(); ++i) {
      state_.push_back(seats[i] == Place::basic
                           ? Side::on
                           : (seats[i] == Place::upper ? Side::above : Side::below));
    }
    prices_ = Vector::Zero(program_.own_rows());
    price_summands();
  }

  void price_summands() {
    for (Index i = program_.first_curved(); i < program_.own_rows(); ++i) {
      if (program_.is_summand(i)) multipliers_[i] = program_.price(i).upper(rho_);
    }
  }

  LinearSolution solve_model(const Vector& excess, const Options& options) {
    ++program_.work().quadratic_programs;
    const Vector size = reach_.cwiseMin(first_reach_ + local_->x.cwiseAbs());
    Vector damping = terms_.force.cwiseQuotient(size).cwiseMax(terms_.curvature);
    // A variable on which nothing pulls must resist about as much as the others do.
    const double energy = max_abs(terms_.force.cwiseProduct(size));
    damping =
        damping_ *
        (damping.array() > 0).select(damping, (energy > 0 ? energy : 1) / size.array().square());
    const Eigen::ArrayXd curvature = terms_.curvature + damping;
    damping = (curvature > 0 && curvature < 1 / kMostCurvature)
                  .select(damping.array() + 1 / kMostCurvature, damping);
    const std::unique_ptr<Quadratic> loss = model_loss(
        program_, program_.hessian(local_, multipliers_), terms_.curvature, damping, options_);
    const Rows rows = model_rows(program_, *local_, excess);
    if (state_.empty() && suits_band_basis(*loss, rows, options)) {
      state_ = echelon_start(rows, {}, rho_);
    }
    return solve_linear(*loss, rows, rho_, state_, options, watch_);
  }

  std::vector<Place> seats_of(const LinearSolution& model) const {
    std::vector<Place> seats(program_.rows(), Place::lower);
    for (Index i = 0; i < program_.own_rows(); ++i) {
      if (program_.price(i).equality && (is_hard(i) || model.state[i] == Side::on)) {
        seats[i] = Place::held;
      } else if (!is_hard(i) && model.state[i] == Side::above) {
        seats[i] = Place::upper;
      }
    }
    for (const Index i : model.basis) seats[i] = Place::basic;
    return seats;
  }

  // At rho = 0 a priced row's two limits are one, so its residual decides the seat. At an infinite
  // rho, the point is placed where every multiplier is well within its limits. Returns whether the
  // point must be worked out again.
  bool place(Segment& segment, CurvePoint& point) const {
    if (rho_ > 0 && rho_ < kInfinity) return false;
    std::vector<Place> seats = segment.seats();
    double needed = 0;
    for (Index i = 0; i < program_.own_rows(); ++i) {
      if (!program_.is_priced(i)) continue;
      const double lambda = point.y[program_.variables() + i];
      needed = std::max(needed, std::abs(lambda) / program_.price(i).weight);
      if (rho_ > 0 || seats[i] == Place::basic) continue;
      if (point.margin[2 * i] < -point.noise[2 * i]) seats[i] = Place::upper;
      if (point.margin[2 * i + 1] < -point.noise[2 * i + 1]) seats[i] = Place::lower;
    }
    needed = std::max(needed, options_.rho_low);
    if (rho_ > 0) point.t = direction_ * (needed > 0 ? 2 * needed : 1);
    segment.seat(std::move(seats));
    return true;
  }

  // The minimiser, if the model's basis gives it or the model's point is it.
  std::optional<Position> finish(const LinearSolution& model) {
    const Vector unit =
        curvature_units(program_, *local_, measure(program_, *local_, multipliers_));
    Position position{std::make_unique<Segment>(program_, direction_, unit, options_, watch_), {}};
    Segment& segment = *position.segment;
    if (!segment.seat(seats_of(model))) return std::nullopt;
    CurvePoint start;
    start.t = direction_ * (rho_ < kInfinity ? rho_ : 1);
    start.y.resize(program_.variables() + program_.rows());
    start.y << model.x, multipliers_;
    CurvePoint& point = position.point = start;
    const auto solves = [&] {
      return segment.correct(point, {}) && (!place(segment, point) || segment.correct(point, {}));
    };
    const bool regular = solves();
    if (regular && is_optimal(point, 1)) return position;
    // The linear engine forgives more than the margins do, so its last word may be a few rows out.
    if (regular && relative_size(model.x - local_->x, reach_) <= kClearResidual) {
      for (int k = 0; k < kMostPivots; ++k) {
        const Index margin = worst_margin(point, 1);
        if (margin == kNoMargin || !segment.flip(margin, point) || !solves()) break;
        if (is_optimal(point, 1)) return position;
      }
      position.segment = std::make_unique<Segment>(program_, direction_, unit, options_, watch_);
      if (!position.segment->seat(seats_of(model))) return std::nullopt;
    }
    point = start;
    return accept_singular(std::move(position));
  }

  // The model's point, if that has stopped moving and is optimal as it stands.
  std::optional<Position> accept_singular(Position position) {
    Segment& segment = *position.segment;
    CurvePoint& point = position.point;
    const Vector x = point.y.head(program_.variables());
    if (!program_.evaluate(x)) return std::nullopt;
    if (!segment.assess(point) || (place(segment, point) && !segment.assess(point)))
      return std::nullopt;
    const Vector least =
        segment.scales().reach.cwiseMax(reach_).cwiseMax(kFirstDamping * first_reach_);
    const double tolerance = std::max(options_.tie_tol, program_.traits().accuracy);
    if (relative_size(x - local_->x, least) * std::max(damping_, 1.0) > tolerance ||
        !is_optimal(point, 1))
      return std::nullopt;
    position.regular = false;
    return position;
  }

  // Rounding can give the model a slope in a direction where the program has none. Unless the steps
  // are long, a more tolerant solve finds the basis, which the corrector then puts to the test.
  std::optional<Position> finish_flat() {
    if (damping_ > 0 || (last_step_.size() > 0 && relative_size(last_step_, reach_) > kShortStep)) {
      return std::nullopt;
    }
    Options tolerant = options_;
    tolerant.tie_tol = std::max(options_.tie_tol, options_.drift_tol);
    const LinearSolution model = solve_model(Vector::Zero(program_.curved_rows()), tolerant);
    std::optional<Position> position = model.ending.complete() ? finish(model) : std::nullopt;
    return position && position->regular ? std::move(position) : std::nullopt;
  }

  double violation(Index i, double residual) const {
    return program_.price(i).equality ? std::abs(residual) : std::max(residual, 0.0);
  }

  // The penalised objective, or with a `step` its model to first order. A hard or curved row is
  // priced just above its multiplier, since a higher price would forbid long steps along a curve.
  double merit(const Local& local, const Vector* step = nullptr) const {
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
      // A high price would make much of rounding error.
      const double rounding = 16 * kEpsilon * residual_terms(program_, local, i);
      const double residual = program_.residual(local, i) + change;
      const bool below = fixed.lower < fixed.upper && residual < 0;
      sum += (below ? -program_.price(i).lower(rho_) : prices_[i]) *
             std::max(violation(i, residual) - rounding, 0.0);
    }
    return sum;
  }

  // Sets the prices for merit(), and returns the size of its terms.
  double set_prices() {
    double size = local_->objective->value_size;
    for (Index i = 0; i < program_.own_rows(); ++i) {
      const bool curved = program_.is_curved(i);
      const bool unpriced = curved && multipliers_[i] == 0 && program_.price(i).weight > 0;
      const Range pull = unpriced ? pulling_price(program_, *local_, terms_, i) : Range{};
      const double least = unpriced ? (pull.most > 0 ? pull.least : 1) / 10 : 0;
      const double enough = std::max(2 * std::abs(multipliers_[i]), least);
      const double full = program_.price(i).upper(rho_);
      const double ample = std::max(enough, (enough + prices_[i]) / 2);
      prices_[i] = curved || is_hard(i) ? std::min(ample, full) : full;
      size += std::abs(multipliers_[i]) * terms_.residual[i];
    }
    return size;
  }

  // The sign of row i's residual, or zero if that is not clear.
  int clear_sign(const Local& local, Index i) const {
    double size = terms_.residual[i];
    for_each_size(program_, local, i, [&](Index j, double entry) {
      size += entry * (reach_[j] + std::abs(local.x[j]));
    });
    const double residual = program_.residual(local, i);
    return std::abs(residual) <= kClearResidual * size ? 0 : (residual > 0 ? 1 : -1);
  }

  bool breaks_hard_rows(const Local& local) const {
    for (Index i = 0; i < program_.own_rows(); ++i) {
      if (is_hard(i) && violation(i, clear_sign(local, i)) > 0) return true;
    }
    return false;
  }

  // The Lagrangian's slope along `step`, from the equations whose residuals are more than rounding
  // error. It sees a light variable once the heavy ones have converged, which merit() never can.
  double slope(const Local& local, const Vector& step) const {
    const Vector residual = local.objective->gradient + program_.row_force(local, multipliers_);
    const Terms terms = measure(program_, local, multipliers_);
    const Vector noise = std::max(options_.tie_tol, program_.traits().accuracy) *
                         (terms.force + terms.curvature.cwiseProduct(local.x.cwiseAbs()));
    return (residual.array().abs() > noise.array()).select(residual, 0.0).matrix().dot(step);
  }

  double distance_gone() const {
    return max_abs((local_->x - origin_).cwiseQuotient(first_reach_));
  }

  // The model's point once the curved rows' departure from their tangents at `trial` is allowed
  // for.
  std::shared_ptr<const Local> corrected(const Local& trial) {
    Vector excess = Vector::Zero(program_.curved_rows());
    const Vector step = trial.x - local_->x;
    for (Index j = 0; j < excess.size(); ++j) {
      const auto& row = local_->curved[j];
      if (row) excess[j] = trial.curved[j]->value - row->value - row->gradient.dot(step);
    }
    const LinearSolution model = solve_model(excess, options_);
    return model.ending.complete() ? program_.evaluate(model.x) : nullptr;
  }

  // Searches along `step`, and adjusts the damping. Returns false if there is no minimiser.
  bool advance(const Vector& step) {
    const double size = set_prices();
    const double first = merit(*local_);
    const double promise = std::max(first - merit(*local_, &step), 0.0);
    const double length = relative_size(step, reach_);
    futile_steps_ += damping_ > 0 && saturated() && promise <= kNegligibleGain * size ? 1 : 0;
    double share = 1;
    const bool unseen = promise <= kNegligibleGain * size && length > kShortStep;
    const double fall = unseen ? std::abs(slope(*local_, step)) : 0;
    const auto suffices = [&](const std::shared_ptr<const Local>& trial) {
      return trial &&
             merit(*trial) <= first - kSufficientGain * share * promise + 16 * kEpsilon * size &&
             (fall == 0 || slope(*trial, step) <= kOvershoot * fall);
    };
    std::shared_ptr<const Local> trial = program_.evaluate(local_->x + step);
    const bool straight = suffices(trial);
    for (int k = 0; k < kMostCorrections && trial && !suffices(trial); ++k) {
      if (program_.curved_rows() > 0) trial = corrected(*trial);
    }
    for (int k = 0; !suffices(trial); ++k) {
      if (k == kMostHalvings) {
        damping_ = std::max(100 * damping_, kFirstDamping);
        return true;
      }
      share = std::clamp(2 / length, kShortStep * share, share / 2);
      trial = program_.evaluate(local_->x + share * step);
    }
    const double gain = first - merit(*trial);
    const bool idle = straight && damping_ == 0 && gain <= kNegligibleGain * size &&
                      length > kMaterialGain && last_step_.size() > 0 &&
                      length > 0.9 * relative_size(last_step_, reach_);
    idle_steps_ = idle ? idle_steps_ + 1 : 0;
    if (last_step_.size() == 0)
      first_reach_ = first_reach_.cwiseMax((trial->x - origin_).cwiseAbs());
    last_step_ = step;
    // The model's point has been found wanting, so the same model would only give it again.
    still_steps_ = length <= options_.tie_tol ? still_steps_ + 1 : 0;
    if (still_steps_ >= kMostIdleSteps) share = 0;
    if (share == 1) damping_ = damping_ < 10 * kLeastDamping ? 0 : damping_ / 10;
    if (share < 0.2) damping_ = std::max(10 * damping_, kFirstDamping);
    local_ = std::move(trial);
    if (straight && gain > kGenerousGain * promise && !extend(step, gain)) return false;
    if (idle_steps_ >= kMostIdleSteps && recedes(step)) return false;
    return distance_gone() < kOutOfSight;
  }

  // Doubles a step whose gains are too small to see, for as long as the slope is not positive and
  // no row changes sides. Returns whether the slope fades away without ever turning.
  bool recedes(Vector step) {
    idle_steps_ = 0;
    step = (step.array().abs() > kNegligibleGain * reach_.array()).select(step, 0.0);
    const double first = slope(*local_, step);
    if (!(first < 0)) return false;
    receding_ = true;
    bool faded = false;
    for (double share = 1; share < kOutOfSight; share *= 2) {
      const std::shared_ptr<const Local> trial = program_.evaluate(local_->x + share * step);
      if (!trial) return false;
      for (Index i = 0; i < program_.own_rows(); ++i) {
        const bool crosses = !program_.price(i).is_free() &&
                             clear_sign(*trial, i) * program_.residual(*local_, i) < 0;
        if (crosses) return false;
      }
      const double now = slope(*trial, step);
      if (now > 0) return false;
      if (std::exchange(faded, now >= kVanished * first) && faded) break;
      if (!faded) local_ = trial;
    }
    return true;
  }

  // Doubles the step just taken for as long as the gains hold up. Returns false if they never end.
  bool extend(Vector step, double gain) {
    for (int doublings = 0; distance_gone() < kOutOfSight; ++doublings) {
      const std::shared_ptr<const Local> trial = program_.evaluate(local_->x + step);
      if (!trial || breaks_hard_rows(*trial)) break;
      const double size = local_->objective->value_size;
      const double further = merit(*local_) - merit(*trial);
      const double material = kMaterialGain * std::abs(local_->objective->value);
      if (!(further > std::max(std::min(0.9 * gain, material), 1e3 * kEpsilon * size))) break;
      if (doublings > 2 && trial->objective->value_size < kVanished * size) return false;
      local_ = trial;
      gain = further;
      step *= 2;
    }
    return true;
  }

  bool saturated() const {
    for (Index j = 0; j < program_.curved_rows(); ++j) {
      if (multipliers_[program_.first_curved() + j] > 0 && local_->curved[j]->saturated)
        return true;
    }
    return local_->objective->saturated;
  }

  // Whether the hard rows' multipliers make a sum of them that is positive at its least (Farkas).
  bool proves_conflict() const {
    Vector hard = Vector::Zero(program_.rows());
    double sum = 0;
    for (Index i = 0; i < program_.own_rows(); ++i) {
      if (!is_hard(i)) continue;
      hard[i] = multipliers_[i];
      sum += hard[i] * program_.residual(*local_, i);
    }
    const Terms terms = measure(program_, *local_, hard);
    const double change = program_.row_force(*local_, hard).cwiseAbs().dot(reach_);
    return sum > change + kClearResidual * hard.cwiseAbs().dot(terms.residual);
  }

  Ending failure() const {
    const bool moving = still_steps_ < kMostIdleSteps;
    const bool lost = distance_gone() > kFarAway || (moving && (saturated() || receding_));
    if (lost && !is_coercive()) return no_minimiser();
    if (proves_conflict()) return {Status::infeasible, "the hard terms cannot all hold"};
    return {Status::numerical, "Newton's method did not converge"};
  }

  Program& program_;
  double rho_;
  double direction_;
  const Options& options_;
  Watch& watch_;

  Vector origin_;
  Vector first_reach_;
  std::shared_ptr<const Local> local_;
  Vector multipliers_;
  Terms terms_;
  Vector reach_;
  BasisState state_;
  Vector prices_;
  double damping_ = 0;
  bool model_unbounded_ = false;
  Vector last_step_;
  int idle_steps_ = 0;
  int still_steps_ = 0;
  int futile_steps_ = 0;
  bool receding_ = false;
};

}  // namespace

Minimum minimise(Program& program, double rho, double direction, const Vector& guess,
                 const std::vector<Place>& seats, const Options& options, Watch& watch) {
  if (!program.blocks().empty()) {
    return minimise_with_blocks(program, rho, direction, guess, seats, options, watch);
  }
  return Minimiser(program, rho, direction, options, watch).run(guess, seats);
}

}  // namespace penaltypath
