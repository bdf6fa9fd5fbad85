#include "smooth/minimise.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "linear/engine.h"
#include "linear/sparse/band_basis.h"
#include "smooth/events.h"
#include "smooth/line_search.h"
#include "smooth/link_cycles.h"
#include "smooth/minimise_blocks.h"
#include "smooth/model.h"

namespace penaltypath {
namespace {

// Newton's method takes tens of steps even down an exponential tail, so these limits on the steps,
// on the pivots after the last model and on the damping only end a run that has failed.
constexpr int kMostDampedSteps = 400;
constexpr int kMostPivots = 8;
constexpr double kMostDamping = 1e10;
// Signs that the minimum is not attained: a point so many times its first size away.
constexpr double kWellAway = 1e2;
constexpr double kFarAway = 1e6;
// Beyond this, or its reciprocal, the model could overflow when it is scaled.
constexpr double kMostCurvature = 1e240;

class Minimiser {
 public:
  Minimiser(Program& program, double rho, double direction, std::shared_ptr<const Local> start,
            const Options& options, Watch& watch)
      : program_(program),
        rho_(rho),
        direction_(direction),
        options_(options),
        watch_(watch),
        at_{std::move(start), Vector::Zero(program.rows()), {}, {}},
        search_(program, rho, options, at_) {}

  Minimum run(const Vector& guess, const std::vector<Place>& seats) {
    begin(guess, seats);
    if (std::optional<Position> position = fuse_graph()) return {{}, std::move(*position)};
    for (int iteration = 0; iteration < kMostDampedSteps && search_.damping() < kMostDamping;
         ++iteration) {
      if (const auto ending = watch_.check()) return {*ending, {}};
      if (at_.local->objective->vanished && iteration > 0) return {no_minimiser(), {}};
      at_.terms = measure(program_, *at_.local, at_.multipliers);
      if (iteration > 0 && max_abs(at_.terms.curvature) > kMostCurvature) break;
      at_.reach = rough_reach(program_, *at_.local, at_.terms);
      const LinearSolution model = solve_model(Vector::Zero(program_.curved_rows()), options_);

      if (model.ending.status == Status::infeasible) return {model.ending, {}};
      if (search_.damping() == 0) model_unbounded_ = model.ending.status == Status::unbounded;
      if (!model.ending.complete() || !model.x.allFinite()) {
        if (std::optional<Position> position = finish_flat()) return {{}, std::move(*position)};
        search_.raise_damping();
        continue;
      }
      state_ = model.state;
      at_.multipliers.head(program_.own_rows()) = model.multipliers;
      price_summands();
      if (std::optional<Position> position = finish(model)) {
        // A slope can be lost in rounding error, and look like a singular minimum.
        const bool lost = search_.is_saturated() || search_.is_receding() ||
                          (model_unbounded_ && search_.distance_gone() > kWellAway);
        if (!position->regular && lost && !is_coercive()) return {no_minimiser(), {}};
        return {{}, std::move(*position)};
      }
      const auto correction = [this](const Local& trial) { return corrected(trial); };
      if (!search_.advance(model.x - at_.local->x, correction) && !is_coercive())
        return {no_minimiser(), {}};
      if (search_.is_futile() && rho_ == 0 && !is_coercive()) break;
    }
    return {failure(), {}};
  }

 private:
  bool is_hard(Index i) const { return program_.price(i).upper(rho_) == kInfinity; }

  bool is_coercive() const { return program_.traits().coercive; }

  void begin(const Vector& guess, const std::vector<Place>& seats) {
    for (Index i = program_.first_curved(); i < program_.own_rows(); ++i) {
      if (!program_.is_priced(i) || program_.residual(*at_.local, i) <= 0) continue;
      at_.multipliers[i] = program_.price(i).upper(rho_);
    }
    if (guess.size() > program_.variables()) at_.multipliers = guess.tail(program_.rows());
    at_.multipliers.segment(program_.first_curved(), program_.curved_rows()).array() =
        at_.multipliers.segment(program_.first_curved(), program_.curved_rows()).array().max(0.0);
    for (Index i = 0; i < program_.own_rows() && !seats.empty(); ++i) {
      state_.push_back(seats[i] == Place::basic
                           ? Side::on
                           : (seats[i] == Place::upper ? Side::above : Side::below));
    }
    price_summands();
  }

  void price_summands() {
    for (Index i = program_.first_curved(); i < program_.own_rows(); ++i) {
      if (program_.is_summand(i)) at_.multipliers[i] = program_.price(i).upper(rho_);
    }
  }

  LinearSolution solve_model(const Vector& excess, const Options& options) {
    ++program_.work().quadratic_programs;
    const Vector size = at_.reach.cwiseMin(search_.first_reach() + at_.local->x.cwiseAbs());
    Vector damping = at_.terms.force.cwiseQuotient(size).cwiseMax(at_.terms.curvature);
    // A variable with no gradient or curvature is damped so that a move of its own size costs as
    // much as another's.
    const double energy = max_abs(at_.terms.force.cwiseProduct(size));
    damping =
        search_.damping() *
        (damping.array() > 0).select(damping, (energy > 0 ? energy : 1) / size.array().square());
    const Eigen::ArrayXd curvature = at_.terms.curvature + damping;
    damping = (curvature > 0 && curvature < 1 / kMostCurvature)
                  .select(damping.array() + 1 / kMostCurvature, damping);
    const std::unique_ptr<Quadratic> loss =
        model_loss(program_, program_.hessian(at_.local, at_.multipliers), at_.terms.curvature,
                   damping, options_);
    const Rows rows = model_rows(program_, *at_.local, excess);
    if (state_.empty() && suits_band_basis(*loss, rows, options)) {
      state_ = echelon_start(rows, {}, rho_);
    }
    // Multiple precision would take the rounding of a singular Hessian for curvature.
    if (is_partly_linear(program_, *at_.local)) {
      return solve_in_doubles(*loss, rows, rho_, state_, options, watch_);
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

  // The point at x with the present multipliers, and a segment that has yet to be seated.
  Position position_at(const Vector& x) const {
    const Vector unit =
        curvature_units(program_, *at_.local, measure(program_, *at_.local, at_.multipliers));
    Position position{std::make_unique<Segment>(program_, direction_, unit, options_, watch_), {}};
    position.point.t = direction_ * (rho_ < kInfinity ? rho_ : 1);
    position.point.y.resize(program_.variables() + program_.rows());
    position.point.y << x, at_.multipliers;
    return position;
  }

  bool solves(Segment& segment, CurvePoint& point) const {
    return segment.correct(point, {}) && (!place(segment, point) || segment.correct(point, {}));
  }

  // At an infinite rho, the basis of a penalty on a graph is as a rule any spanning forest. That
  // costs O(variables) to try, where the linear engine would find it in O(variables^3).
  std::optional<Position> fuse_graph() {
    if (rho_ < kInfinity || !state_.empty() || !has_graph_cycles(program_)) return std::nullopt;
    LinearSolution forest;
    forest.state = echelon_start(program_.affine(), {}, rho_);
    for (Index i = 0; i < program_.own_rows(); ++i) {
      if (forest.state[i] == Side::on) forest.basis.push_back(i);
    }
    Position position = position_at(at_.local->x);
    const bool found = position.segment->seat(seats_of(forest)) &&
                       solves(*position.segment, position.point) && is_optimal(position.point, 1);
    return found ? std::optional(std::move(position)) : std::nullopt;
  }

  // The minimiser, if the model's basis gives it or the model's point is it.
  std::optional<Position> finish(const LinearSolution& model) {
    Position position = position_at(model.x);
    Segment& segment = *position.segment;
    const Vector unit = segment.unit();
    if (!segment.seat(seats_of(model))) return std::nullopt;
    CurvePoint& point = position.point;
    const CurvePoint start = point;
    const bool regular = solves(segment, point);
    if (regular && is_optimal(point, 1)) return position;
    // The linear engine's tolerance is normwise and the margins' is not, so its basis may still be
    // a few pivots away.
    if (regular && relative_size(model.x - at_.local->x, at_.reach) <= kClearResidual) {
      const Index most = is_partly_linear(program_, *at_.local) ? program_.rows() : kMostPivots;
      for (Index k = 0; k < most; ++k) {
        const Index margin = worst_margin(point, 1);
        if (margin == kNoMargin || !segment.flip(margin, point) || !solves(segment, point)) break;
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
        segment.scales().reach.cwiseMax(at_.reach).cwiseMax(kFirstDamping * search_.first_reach());
    const double tolerance = std::max(options_.tie_tol, program_.traits().accuracy);
    if (relative_size(x - at_.local->x, least) * std::max(search_.damping(), 1.0) > tolerance ||
        !is_optimal(point, 1))
      return std::nullopt;
    position.regular = false;
    return position;
  }

  // Rounding can give the model a slope in a direction where the program has none. Unless the steps
  // are long, a more tolerant solve finds the basis, which the corrector then puts to the test.
  std::optional<Position> finish_flat() {
    if (search_.damping() > 0 || search_.has_long_steps()) {
      return std::nullopt;
    }
    Options tolerant = options_;
    tolerant.tie_tol = std::max(options_.tie_tol, options_.drift_tol);
    const LinearSolution model = solve_model(Vector::Zero(program_.curved_rows()), tolerant);
    std::optional<Position> position = model.ending.complete() ? finish(model) : std::nullopt;
    return position && position->regular ? std::move(position) : std::nullopt;
  }

  // The model's point once the curved rows' departure from their tangents at `trial` is allowed
  // for.
  std::shared_ptr<const Local> corrected(const Local& trial) {
    Vector excess = Vector::Zero(program_.curved_rows());
    const Vector step = trial.x - at_.local->x;
    for (Index j = 0; j < excess.size(); ++j) {
      const auto& row = at_.local->curved[j];
      if (row) excess[j] = trial.curved[j]->value - row->value - row->gradient.dot(step);
    }
    const LinearSolution model = solve_model(excess, options_);
    return model.ending.complete() ? program_.evaluate(model.x) : nullptr;
  }

  // Whether the hard rows' multipliers make a sum of them that is positive at its least (Farkas).
  bool proves_conflict() const {
    Vector hard = Vector::Zero(program_.rows());
    double sum = 0;
    for (Index i = 0; i < program_.own_rows(); ++i) {
      if (!is_hard(i)) continue;
      hard[i] = at_.multipliers[i];
      sum += hard[i] * program_.residual(*at_.local, i);
    }
    const Terms terms = measure(program_, *at_.local, hard);
    const double change = program_.row_force(*at_.local, hard).cwiseAbs().dot(at_.reach);
    return sum > change + kClearResidual * hard.cwiseAbs().dot(terms.residual);
  }

  Ending failure() {
    const bool lost = search_.distance_gone() > kFarAway ||
                      (search_.is_still() ? search_.is_saturated() && search_.recedes_downhill()
                                          : search_.is_saturated() || search_.is_receding());
    if (lost && !is_coercive()) return no_minimiser();
    if (proves_conflict()) return {Status::infeasible, "the hard terms cannot all hold"};
    return {Status::numerical, "Newton's method did not converge"};
  }

  Program& program_;
  double rho_;
  double direction_;
  const Options& options_;
  Watch& watch_;

  NewtonIterate at_;
  LineSearch search_;
  BasisState state_;
  bool model_unbounded_ = false;
};

}  // namespace

Minimum minimise(Program& program, double rho, double direction, const Vector& guess,
                 const std::vector<Place>& seats, const Options& options, Watch& watch) {
  if (!program.blocks().empty()) {
    return minimise_with_blocks(program, rho, direction, guess, seats, options, watch);
  }
  std::shared_ptr<const Local> start = program.evaluate(guess.head(program.variables()));
  if (!start) throw InputError("`start` is outside the domain.\nGive a point that is in it.");
  return Minimiser(program, rho, direction, std::move(start), options, watch).run(guess, seats);
}

}  // namespace penaltypath
