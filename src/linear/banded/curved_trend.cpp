#include "linear/banded/curved_trend.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "linear/banded/trend_set.h"
#include "linear/banded/working_trend.h"

namespace penaltypath {
namespace {

// The distance that a stage moves x. While no event is near, it is a share of the way to the next,
// up to a limit. A stage is at most twice as long as the last, since events change the speed.
constexpr double kStageDistance = 0.01;
constexpr double kShareToEvent = 0.125;
constexpr double kLongestStage = 0.25;
constexpr double kFirstStage = 1e-3;
// A change in one observation moves x by an amount that falls by about exp(-2.5 / (k + 1)) with
// each run. So past this many runs for each of k + 1, what is left of the model's error is 1e-9 of
// it, which is rounding.
constexpr int kRunsPerOrder = 8;
// `tie_tol` is multiplied by this, since the model is exact only to Convergence::kExactSlopes,
// which is already the default `tie_tol`.
constexpr double kModelNoise = 100;
// Newton steps at one event may disturb a degenerate one nearby, and the other way round. After so
// many they are taken on the whole signal.
constexpr int kMostLocalSteps = 32;
// The model at the end of a stage may show an event that the model at the event does not. After
// kMostVisits of those the rest of the stage is halved, at most until it is 1e-12 of its length.
constexpr int kMostVisits = 4;
constexpr int kMostHalvings = 40;
// Where x diverges as rho falls to zero, the path stops at this share of rho_per_value() for the
// first model. It goes on to the second share of that for the least count, if that is lower.
constexpr double kRunawayShare = 1e-8;
constexpr double kLeastCountShare = 1e-5;

double runaway_rho(const CurvedTrend& curved, const Trend& first_model) {
  Trend counts = curved.trend;
  counts.weights.array() *= counts.y.array().abs();
  return std::min(kRunawayShare * rho_per_value(first_model),
                  kLeastCountShare * rho_per_value(counts));
}

Options with_model_noise(Options options) {
  options.tie_tol *= kModelNoise;
  return options;
}

// Walks the working trend, with t = -rho, and keeps its model exact wherever a pivot is made.
class CurvedSet final : public ActiveSet {
 public:
  CurvedSet(const CurvedTrend& curved, const Options& options)
      : options_(with_model_noise(options)),
        working_(curved),
        set_(working_.trend(), options_),
        logged_at_(curved.trend.all_rows(), kInfinity) {}

  double pivots() const { return set_.pivots(); }
  const Trend& trend() const { return working_.trend(); }
  const std::vector<Side>& sides() const { return logged_; }

  void seat(const std::vector<Side>& sides, double rho) {
    if (!set_.seat(sides, kTwoSided, rho, true)) throw NewtonFailure();
    converge(everything(), rho, Convergence::kExactSlopes);
    // The polynomial may break the shape, and is then pinned.
    if (rho == kInfinity && set_.earliest().t == -kInfinity) {
      TieGuard guard;
      set_.next_pivot(0, guard.rule());
      if (set_.pivot(guard)) throw NewtonFailure();
      converge(everything(), rho, Convergence::kExactSlopes);
    }
    logged_ = set_.residual_sides();
  }

  // Walks one stage towards `bottom`, and returns its changes in the order of falling rho.
  Ending run_stage(double bottom, std::vector<Change>& changes, Watch& watch) {
    stage_top_ = -t();
    Ending ending = walk(*this, -stage_end(bottom), nullptr, watch);
    changes = std::exchange(log_, {});
    std::stable_sort(changes.begin(), changes.end(), [](auto a, auto b) { return a.rho > b.rho; });
    return ending;
  }

  double t() const override { return set_.t(); }

  double next_pivot(double end, TieRule rule) override {
    for (int halvings = 0; !settle(end); ++halvings) {
      if (halvings == kMostHalvings) throw NewtonFailure();
      end = (t() + end) / 2;
    }
    const double next = set_.next_pivot(end, rule);
    pausing_ = next >= end;
    return next;
  }

  void open_segment(double /*next*/, Record& /*record*/) override {}
  void advance(double next, Record* record) override { set_.advance(next, record); }

  std::optional<Ending> pivot(TieGuard& guard) override {
    if (pausing_) return std::nullopt;
    const Pivot& chosen = set_.chosen();
    const double rho = chosen.t + chosen.doubt < t() ? when(chosen) : -t();
    if (auto ending = set_.pivot(guard)) return ending;
    set_.visit_stale([&](int row, Side side) {
      if (logged_[row] == side) return;
      logged_at_[row] = std::min(logged_at_[row], rho);
      log_.push_back({logged_at_[row], row, std::exchange(logged_[row], side), side});
    });
    return std::nullopt;
  }

  bool recover() override { return set_.recover(); }

 private:
  RunSpan everything() const { return {0, set_.runs().points()}; }

  RunSpan around(int row) const {
    const Runs& runs = set_.runs();
    const int run = runs.run_of(row < runs.rows() ? row : row - runs.rows());
    RunSpan span{run, runs.next(run)};
    for (int k = 0; k < kRunsPerOrder * (trend().order + 1); ++k) {
      if (span.first > 0) span.first = runs.previous(span.first);
      if (span.end < runs.points()) span.end = runs.next(span.end);
    }
    return span;
  }

  // Makes the model exact at the first pivot or, if that comes no sooner, everywhere at `end`.
  // Returns false if the two disagree, as they can where a slack has a turning point in between.
  bool settle(double end) {
    Convergence convergence(Convergence::kExactSlopes);
    for (int steps = 0, visits = 0; visits < kMostVisits; ++steps) {
      const Pivot next = set_.earliest();
      if (next.t >= end) {
        if (!converge(everything(), -end, Convergence::kExactValues)) return true;
        ++visits;
        continue;
      }
      const RunSpan span = steps < kMostLocalSteps ? around(next.row) : everything();
      if (convergence.is_reached(distance(span, when(next)))) return true;
      if (steps > 2 * kMostLocalSteps) return false;
      step(span);
    }
    return false;
  }

  // The rho of a pivot, which may have been passed in this stage.
  double when(const Pivot& pivot) const {
    return pivot.t == -kInfinity ? -t() : std::min(-pivot.t, stage_top_);
  }

  double distance(RunSpan span, double rho) {
    return working_.distance(set_.spline(), set_.runs(), span, rho);
  }

  void step(RunSpan span) {
    working_.step(span);
    set_.reread(span);
  }

  // Returns whether any step was needed.
  bool converge(RunSpan span, double rho, double tolerance) {
    bool moved = false;
    for (Convergence test(tolerance); !test.is_reached(distance(span, rho)); moved = true)
      step(span);
    return moved;
  }

  double stage_end(double bottom) {
    const double rho = -t();
    const double event = std::min(std::max(-set_.earliest().t, 0.0), rho);
    const auto reach = [&](double d) { return working_.reach(set_.spline(), set_.runs(), d); };
    double length = reach(kStageDistance);
    // Until the first event x stays where it is.
    if (length == kInfinity) {
      share_ = kFirstStage;
      return std::max(event < kInfinity ? event * (1 - share_) : 0, bottom);
    }
    if (kShareToEvent * (rho - event) > length) {
      length = std::min(kShareToEvent * (rho - event), reach(kLongestStage));
    }
    share_ = std::min(length / rho, 2 * share_);
    if (!(share_ > kEpsilon)) throw NewtonFailure();
    return std::max(rho * (1 - share_), bottom);
  }

  Options options_;
  WorkingTrend working_;
  TrendSet set_;
  double stage_top_ = kInfinity;
  // The last stage's length, as a share of rho.
  double share_ = kFirstStage;
  // Whether the walk is only stopping on its way, with no pivot to make.
  bool pausing_ = false;
  std::vector<Change> log_;
  // Each row's side as last logged, and the rho of that entry.
  std::vector<Side> logged_;
  std::vector<double> logged_at_;
};

// Writes one stage's changes. A row that moves twice at one knot leaves one change, or none.
std::optional<Ending> publish(const std::vector<Change>& changes, std::vector<Side>& sides,
                              Record& record, const Options& options, Watch& watch) {
  for (auto first = changes.begin(), end = first; first != changes.end(); first = end) {
    const double rho = first->rho;
    const bool recorded = rho < options.rho_high;
    if (recorded) {
      if (!record.started()) record.start(options.rho_high, sides, true);
      record.reach(rho);
      if (auto stop = watch.check_events(rho, record.events())) return stop;
    }
    for (; end != changes.end() && end->rho >= rho * (1 - kModelNoise * options.tie_tol); ++end) {
      sides[end->row] = end->to;
    }
    for (; recorded && first != end; ++first) record.set_side(rho, first->row, sides[first->row]);
  }
  return std::nullopt;
}

Ending descend(CurvedSet& set, double bottom, Record& record, const Options& options,
               Watch& watch) {
  std::vector<Side> sides = set.sides();
  std::vector<Change> changes;
  do {
    Ending ending = set.run_stage(bottom, changes, watch);
    if (!ending.complete()) return ending;
    if (auto stop = publish(changes, sides, record, options, watch)) return *stop;
    if (-set.t() <= options.rho_high) {
      if (!record.started()) record.start(options.rho_high, sides, true);
      record.reach(-set.t());
    }
    if (auto stop = watch.check()) return *stop;
  } while (-set.t() > bottom);
  return {};
}

}  // namespace

std::optional<Record> trace_curved_trend(const CurvedTrend& curved, std::vector<Side> sides,
                                         const Options& options) try {
  Watch watch(options);
  CurvedSet set(curved, options);
  const double top = sides.empty() ? kInfinity : options.rho_high;
  if (sides.empty()) sides = polynomial_sides(curved.trend);
  const double least = curved.attained ? 0 : runaway_rho(curved, set.trend());
  if (least > options.rho_high) return std::nullopt;
  const double bottom = options.rho_low > 0 ? options.rho_low : least;
  Record record;
  Ending ending;
  const auto stop = watch.until_stopped([&] {
    set.seat(sides, top);
    ending = descend(set, bottom, record, options, watch);
  });
  if (ending.status == Status::numerical) return std::nullopt;
  if (ending.complete() && bottom > options.rho_low) {
    ending = {Status::unbounded, "the objective has no minimiser"};
  }
  record.count("pivots", set.pivots());
  record.finish(stop.value_or(ending));
  return record;
} catch (const NewtonFailure&) {
  return std::nullopt;
}

}  // namespace penaltypath
