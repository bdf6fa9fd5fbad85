#include "smooth/lasso/trace_lasso.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "problem/column_sums.h"
#include "smooth/lasso/lasso_writer.h"
#include "smooth/lasso/screen.h"
#include "smooth/lasso/stride.h"
#include "smooth/minimise.h"

namespace penaltypath {
namespace {

// A Hessian of k variables costs as much as k / 4 evaluations, and an event about seven. So a
// window has an event for this many active variables, and at least enough to fill a product's tile.
constexpr Index kActivePerEvent = 6;
constexpr Index kLeastEvents = 22;
// The share of those events that a window is planned for. A screened one is then cut to its
// forecast.
constexpr double kWholeFill = 0.9;
constexpr double kScreenedFill = 1.2;
// A fit of the free variables that needs more steps, or shorter ones, is left to the general
// engine.
constexpr int kMostNewtonSteps = 50;
constexpr double kShortestDamping = 1e-6;
// A start whose gradient is within this share of its bounds is taken to be on the path.
constexpr double kWarmStart = 1e-6;
// Shares of the typical rho, as in the general engine: below the first an x that is still moving is
// checked for having a limit, and below the second rho is as good as zero.
constexpr double kSlightShare = 3e-9;
constexpr double kNilShare = 1e-13;
// A limit found by extrapolation may be wrong by this many times `tie_tol`.
constexpr double kLimitError = 100;
// With no more variables than rows the equations are seldom singular, and a gradient above rounding
// error more likely means that a light row has a knot still to come.
constexpr double kTallLimitError = 1e-2;
// The loss has no minimiser if it is no higher after a predictor has run this much further, and
// so has changed a mean by a factor far beyond the precision of doubles.
constexpr double kFarOut = 100;

class LassoTracer {
 public:
  LassoTracer(Program& program, const Lasso& lasso, const Options& options, Watch& watch,
              SmoothPath& path)
      : program_(program),
        lasso_(lasso),
        options_(options),
        watch_(watch),
        record_(path.record),
        writer_(program, lasso, path),
        set_(lasso),
        window_(lasso, set_, options, watch, program.work()),
        screen_(lasso),
        x_(Vector::Zero(lasso.variables())),
        sign_(x_) {
    for (Index j = 0; j < lasso.variables(); ++j) {
      if (lasso.weight[j] < kInfinity) usable_.push_back(j);
      if (lasso.weight[j] == 0) free_.push_back(j);
    }
  }

  std::optional<Ending> trace(const Vector& start) {
    std::optional<Stride> stride = start_at(start);
    if (!stride) stride = start_at_top(start);
    while (stride && stride->rho() > options_.rho_low) {
      if (auto ending = watch_.check()) return ending;
      if (is_below(*stride, kSlightShare) && runs_away(*stride)) return no_minimiser();
      if (is_below(*stride, kNilShare) || !take_window(*stride)) return watch_.check();
      if (limit_) return limit_;
      if (closed_) break;
    }
    return stride ? std::optional(Ending{}) : std::nullopt;
  }

 private:
  const PredictorLoss& loss() const { return lasso_.regression.loss; }

  void assign(const std::vector<Index>& variables) {
    set_.assign(variables);
    order_.resize(variables.size());
    std::iota(order_.begin(), order_.end(), 0);
    std::sort(order_.begin(), order_.end(),
              [&](Index a, Index b) { return set_.variables()[a] < set_.variables()[b]; });
  }

  void set_sign(double rho, Index variable, double sign) {
    sign_[variable] = sign;
    writer_.turn(rho, variable, sign);
  }

  void store(double rho, const Vector& x) { writer_.store(rho, x, set_.variables(), order_); }

  // Starts from a point with active priced variables, if it is the minimiser at the range's top.
  std::optional<Stride> start_at(const Vector& start) {
    const double rho = options_.rho_high;
    std::vector<Index> active;
    for (const Index j : usable_) {
      if (lasso_.weight[j] == 0 || start[j] != 0) active.push_back(j);
    }
    if (rho == kInfinity || active.size() == free_.size()) return std::nullopt;
    assign(active);
    const Vector eta = set_.predictors(set_.gather(start));
    Vector slope = eta;
    if (!std::isfinite(loss().slopes(slope))) return std::nullopt;
    Vector gradient = lasso_.regression.gradient(slope);
    for (const Index j : usable_) {
      const double bound = rho * lasso_.weight[j];
      const double whole =
          gradient[j] + (lasso_.regression.ridge[j] + rho * lasso_.priced_ridge[j]) * start[j];
      const double excess = start[j] == 0 ? std::abs(whole) - bound
                                          : std::abs(whole + std::copysign(bound, start[j]));
      if (bound > 0 && !(excess <= kWarmStart * bound)) return std::nullopt;
    }
    for (const Index j : active) set_sign(rho, j, std::copysign(1.0, start[j]));
    set_.scatter(set_.gather(start), x_);
    screen_.move_to(rho, std::move(gradient));
    return Stride(rho, eta);
  }

  double objective(const Vector& x) const {
    return loss().expand(set_.predictors(x))->value.sum() +
           set_.gather(lasso_.regression.ridge).dot(x.cwiseAbs2()) / 2;
  }

  // The minimiser in the free variables, by Newton's method with steps halved until they descend.
  bool fit_free_variables(Vector& x) {
    double last_size = kInfinity;
    for (int iteration = 0; iteration < kMostNewtonSteps; ++iteration) {
      if (!set_.fits(options_) ||
          !window_.prepare(set_.predictors(x), 0, x, Vector::Ones(x.size())))
        break;
      const std::optional<Vector> step = window_.newton_step(0, x);
      if (!step || !step->allFinite()) break;
      const double size = window_.relative_size(*step, x);
      double damping = 1;
      if (size > std::sqrt(kShortestDamping)) {
        const double value = objective(x);
        while (damping > kShortestDamping && !(objective(x + damping * *step) <= value))
          damping /= 2;
      }
      x += damping * *step;
      if (size <= options_.tie_tol || (size <= options_.drift_tol && size > last_size / 2)) {
        return true;
      }
      last_size = size;
    }
    return false;
  }

  // Starts from the first knot, above which only the free variables are active.
  std::optional<Stride> start_at_top(const Vector& start) {
    assign(free_);
    Vector x = set_.gather(start);
    if (!free_.empty() && !fit_free_variables(x)) return std::nullopt;
    const Vector eta = set_.predictors(x);
    const std::unique_ptr<PredictorExpansion> losses = loss().expand(eta);
    if (!std::isfinite(losses->value.sum() + losses->size.sum())) return std::nullopt;
    Vector gradient = lasso_.regression.gradient(losses->slope);
    Index first = 0;
    const Vector pull =
        (lasso_.weight.array() > 0).select(gradient.cwiseAbs().cwiseQuotient(lasso_.weight), 0.0);
    if (!(pull.maxCoeff(&first) > 0)) return std::nullopt;

    // The knot needs the accuracy of a centred column, and must be clear of its rounding error.
    WorkingSet alone(lasso_);
    alone.assign({first});
    const double force = std::abs(alone.correlate(losses->slope)(0, 0));
    const double rho = force / lasso_.weight[first];
    if (!(force > kWarmStart * alone.term_sizes(losses->size)[0]) || !(rho > options_.rho_low)) {
      return std::nullopt;
    }
    for (Index k = 0; k < set_.size(); ++k) set_sign(rho, set_.variables()[k], window_.sign()[k]);
    set_.scatter(x, x_);
    screen_.move_to(rho, std::move(gradient));
    return Stride(rho, eta);
  }

  // Returns whether any variable is left outside.
  bool choose_working_set(double end, Index most) {
    std::vector<Index> chosen = screen_.candidates(sign_, end, most);
    for (const Index j : set_.variables()) {
      if (sign_[j] != 0 || lasso_.weight[j] == 0) chosen.push_back(j);
    }
    // A few more columns cost less than the pass over the design that would screen them.
    const bool nearly_all = 8 * chosen.size() >= 7 * usable_.size();
    if (nearly_all) screen_.retire();
    assign(nearly_all ? usable_ : chosen);
    return set_.size() < static_cast<Index>(usable_.size());
  }

  // Returns false if there is no way on.
  bool take_window(Stride& stride) {
    const bool above = stride.rho() > options_.rho_high;
    const bool whole = set_.size() == static_cast<Index>(usable_.size());
    const Index active = (set_.gather(sign_).array() != 0).count();
    Index most = std::min(std::max(active / kActivePerEvent, kLeastEvents), lasso_.room() / 2);
    const double left = options_.max_events - record_.events();
    if (!above && left < static_cast<double>(most)) most = static_cast<Index>(left) + 1;
    const double low = above ? options_.rho_high : options_.rho_low;
    std::vector<double> rho = stride.plan(low, whole && set_.size() <= lasso_.predictors());
    if (!whole) {
      const double horizon = screen_.horizon(sign_, rho.back(), most - 1);
      if (horizon > rho.back()) rho = stride.plan(horizon, false);
    }
    const double end = rho.back();
    if (!(end < stride.rho())) return false;
    const bool screened = !whole && choose_working_set(end, most);
    if (!set_.fits(options_)) return false;

    const double middle = stride.middle(end);
    const Vector x = set_.gather(x_);
    if (!window_.prepare(stride.eta_at(middle), middle, x, set_.gather(sign_)) ||
        !window_.trace(rho, x, most, screened)) {
      return !watch_.check() && stride.retreat(end);
    }
    const std::vector<LassoPoint>& points = window_.points();
    const std::size_t clear =
        screened ? screen_.check(set_, points, window_.sightings()) : points.size() - 1;
    record_.count("windows", 1);
    const auto events = std::count_if(points.begin() + 1, points.end(),
                                      [](const LassoPoint& point) { return !point.turns.empty(); });
    if (clear == 0) return stride.retreat(end);
    write(points, clear, above);
    closed_ = !above && !limit_ && close(points[clear - 1], points[clear]);

    const Stride::Outcome outcome{points[clear].rho, window_.contraction(),
                                  (screened ? kScreenedFill : kWholeFill) *
                                      static_cast<double>(most) / static_cast<double>(events) *
                                      (rho.front() - points.back().rho),
                                  events > 0};
    return stride.advance(end, outcome, set_.predictors(points[clear].x)) || closed_ || limit_;
  }

  // Takes the first `segments` of a window. The events at the last point belong to the next window.
  void write(const std::vector<LassoPoint>& points, std::size_t segments, bool above) {
    const double top = points.front().rho;
    for (Index k = 0; k < set_.size(); ++k) {
      const Index j = set_.variables()[k];
      if (window_.sign()[k] != sign_[j]) set_sign(top, j, window_.sign()[k]);
    }
    if (!above && !record_.started() && top < options_.rho_high) {
      writer_.start(options_.rho_high);
      if (options_.rho_high == kInfinity) {
        writer_.write_tail();
      } else {
        store(options_.rho_high, points.front().x);
      }
      store(top, points.front().x);
    }
    for (std::size_t t = 0; t < segments; ++t) {
      take_turns(points[t]);
      if (above) continue;
      if (!record_.started()) {
        writer_.start(top);
        store(top, points.front().x);
      }
      limit_ = watch_.check_events(points[t].rho, record_.events());
      if (limit_) return;
      store(points[t + 1].rho, points[t + 1].x);
      record_.count("steps", 1);
    }
    set_.scatter(points[segments].x, x_);
  }

  // Where the equations are singular at rho = 0, the path ends at the limit of its last segment.
  // Returns whether the chord from `left` to `right` gives that, and it minimises the loss.
  bool close(const LassoPoint& left, const LassoPoint& right) {
    if (options_.rho_low > 0 || right.rho == 0 || !right.turns.empty()) return false;
    const Vector rest = right.rho / (left.rho - right.rho) * (right.x - left.x);
    if (!(window_.relative_size(rest, right.x) <= std::sqrt(options_.tie_tol))) return false;
    const Vector limit = right.x + rest;
    const Vector kept = limit.cwiseProduct(set_.gather(sign_));
    const Vector crossed =
        (kept.array() < 0 && set_.gather(lasso_.weight).array() > 0).select(limit, 0.0);
    if (window_.relative_size(crossed, right.x) > kLimitError * options_.tie_tol) return false;
    Vector x = x_;
    set_.scatter(limit - crossed, x);
    const std::shared_ptr<const Local> local = program_.evaluate(x);
    const double error = lasso_.variables() > lasso_.predictors() ? kLimitError : kTallLimitError;
    if (!local || !(lasso_.weight.array() == kInfinity ||
                    local->objective->gradient.array().abs() <=
                        error * options_.tie_tol * local->objective->gradient_size.array())
                       .all()) {
      return false;
    }
    store(0, limit);
    return true;
  }

  // Only a variable's last turn at a point counts. The others were pivots of length zero.
  void take_turns(const LassoPoint& point) {
    for (auto turn = point.turns.begin(); turn != point.turns.end(); ++turn) {
      const auto same = [&](Turn other) { return other.place == turn->place; };
      if (std::any_of(turn + 1, point.turns.end(), same)) continue;
      set_sign(point.rho, set_.variables()[turn->place], turn->sign);
    }
  }

  // Whether the range goes down to zero, and rho is below this share of the least value at which
  // rho weight_j equals the summed terms of the loss's gradient in x_j at the start.
  bool is_below(const Stride& stride, double share) {
    if (first_rho_ == 0) {
      first_rho_ = stride.rho();
      first_eta_ = stride.eta();
    }
    if (options_.rho_low > 0 || !record_.started()) return false;
    if (stride.rho() > std::sqrt(kSlightShare) * first_rho_) return false;
    if (typical_rho_ == 0) typical_rho_ = least_pulling_rho();
    return stride.rho() < share * typical_rho_;
  }

  double least_pulling_rho() const {
    const Regression& regression = lasso_.regression;
    const Columns& x = lasso_.regression.columns();
    const Vector size = loss().expand(first_eta_)->size;
    double least = kInfinity;
    for (Index k = 0; k < regression.blocks; ++k) {
      const Vector terms =
          ColumnSums(x, regression.data.centre, 1)(size.segment(k * x.rows, x.rows));
      for (Index j = 0; j < x.cols; ++j) {
        const double rho = terms[j] / lasso_.weight[regression.first + k * x.cols + j];
        if (rho > 0) least = std::min(least, rho);
      }
    }
    return least < kInfinity ? least : first_rho_;
  }

  // A ridge on a free variable holds only that one, which then does not move.
  bool runs_away(const Stride& stride) const {
    const double moved = max_abs(stride.move());
    const bool held =
        (lasso_.regression.ridge.array() > 0 && lasso_.weight.array() > 0 && x_.array() != 0).any();
    if (stride.slowing() || !(moved > 0) || held) return false;
    const auto far = loss().expand(stride.eta() + kFarOut / moved * stride.move());
    return far->saturated && (far->value - loss().expand(stride.eta())->value).sum() < 0;
  }

  Program& program_;
  const Lasso& lasso_;
  const Options& options_;
  Watch& watch_;
  Record& record_;
  LassoWriter writer_;
  WorkingSet set_;
  Window window_;
  Screen screen_;
  // The variables that are not held at zero, and those that are free.
  std::vector<Index> usable_;
  std::vector<Index> free_;
  // The working set's places, in order of their variables.
  std::vector<Index> order_;
  // The point reached, and the signs on the segment that led there.
  Vector x_;
  Vector sign_;
  double first_rho_ = 0;
  Vector first_eta_;
  double typical_rho_ = 0;
  std::optional<Ending> limit_;
  bool closed_ = false;
};

}  // namespace

std::optional<Ending> trace_lasso(Program& program, const Vector& start, const Options& options,
                                  Watch& watch, SmoothPath& path) {
  if (options.direction != Direction::down || options.stepper != Stepper::newton ||
      options.backend != Backend::automatic || !(options.rho_low < options.rho_high)) {
    return std::nullopt;
  }
  const std::optional<Lasso> lasso = as_lasso(program);
  if (!lasso) return std::nullopt;
  // The record is written between kernels, so it is whole wherever one is stopped.
  std::optional<Ending> ending;
  const std::optional<Ending> stopped = watch.until_stopped(
      [&] { ending = LassoTracer(program, *lasso, options, watch, path).trace(start); });
  return stopped ? stopped : ending;
}

}  // namespace penaltypath
