#include "linear/banded/trend.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>

#include "linear/banded/spline.h"
#include "linear/graph/schedule.h"
#include "linear/walk.h"

namespace penaltypath {
namespace {

// What each recovery multiplies the allowance for noise by, and the most that it may come to.
constexpr double kWidening = 8;
constexpr double kMostCaution = 1e4;
constexpr double kRoundingUlps = 16;
// A breach is this many times deeper than a pivot that is taken early can leave a slack.
constexpr double kBreachFactor = 16;
constexpr int kCoarseStride = 8;

// At `t`, give or take `doubt`, `row` moves to `side`.
struct Pivot {
  double t = kInfinity;
  double doubt = 0;
  int row = -1;
  Side side = Side::on;
};

// Each run's first pivot, and the earliest of those.
class Agenda {
 public:
  explicit Agenda(int runs) : pivots_(runs), times_(runs) {}

  void set(int run, const Pivot& pivot) {
    pivots_[run] = pivot;
    times_.set(run, pivot.t);
  }

  Pivot first() {
    const int run = times_.first().edge;
    return run < 0 ? Pivot{} : pivots_[run];
  }

 private:
  std::vector<Pivot> pivots_;
  Schedule times_;
};

// The limits on a multiplier, over rho times its row's weight.
struct Limits {
  double lower;
  double upper;
};

constexpr Limits kTwoSided{-1, 1};
constexpr Limits kOneSided{0, 1};
// With these the rows D x <= 0 are hard, and rho prices their slack. Walking down from a polynomial
// to rho = 0 therefore finds the top of a one-sided path.
constexpr Limits kHardAbove{-1, kInfinity};

Limits limits_of(const Trend& trend) { return trend.one_sided ? kOneSided : kTwoSided; }

// A row of weight zero is always a break, and has no events.
std::vector<Side> with_free_breaks(const Trend& trend, std::vector<Side> sides) {
  for (Index row = 0; row < trend.row_weights.size(); ++row) {
    if (trend.row_weights[row] == 0) sides[row] = Side::below;
  }
  return sides;
}

// The limit, over rho, that a row's multiplier has on `side`.
double limit_at(Limits limits, Side side, double weight) {
  const double limit = side == Side::above ? limits.upper : limits.lower;
  if (side == Side::on || weight == 0 || limit == 0) return 0;
  return weight * limit;
}

// The least of the data in a row, or zero if they all are.
double least_in_row(const Trend& trend, int row) {
  double least = kInfinity;
  for (int i = row; i <= row + trend.order + 1; ++i) {
    if (trend.weights[i] > 0 && trend.y[i] != 0) least = std::min(least, std::abs(trend.y[i]));
  }
  return least < kInfinity ? least : 0;
}

// The basis is the rows that are `on`.
class TrendSet final : public ActiveSet {
 public:
  TrendSet(const Trend& trend, const Options& options)
      : trend_(trend),
        options_(options),
        rho_per_value_(rho_per_value(trend)),
        extent_(data_extent(trend)),
        faintest_(rho_per_value_ * extent_.least),
        runs_(trend),
        least_precision_(tracing_precision(trend)),
        precision_(least_precision_),
        spline_(make_spline(trend, runs_, precision_, options)),
        agenda_(runs_.points()),
        held_(runs_.rows()),
        is_stale_(runs_.rows(), 0) {}

  // Walks on from `sides`, which are optimal at `from`, and leaves the sides at `to` in their
  // place.
  Ending travel(std::vector<Side>& sides, Limits limits, double from, double to, bool downward,
                Record* record, Watch& watch) {
    limits_ = limits;
    prices_ = limits.upper < kInfinity ? trend_.row_weights : Vector::Ones(runs_.rows());
    downward_ = downward;
    t_ = downward ? -from : from;
    if (!rebuild(with_free_breaks(trend_, sides))) return undetermined();
    Ending ending;
    if (const auto stop = watch.until_stopped(
            [&] { ending = walk(*this, downward ? -to : to, record, watch); })) {
      return *stop;
    }
    sides = runs_.sides();
    return ending;
  }

  double pivots() const { return pivots_; }
  double t() const override { return t_; }

  double next_pivot(double end, TieRule rule) override {
    if (!downward_ && pulling_ == 0 && agenda_.first().t > -kInfinity) return end;
    adapt_precision(std::abs(std::clamp(agenda_.first().t, t_, std::max(end, t_))));
    if (precision_ == Precision::none) return t_ < end ? t_ : end;
    chosen_ = agenda_.first();
    if (!is_due(chosen_)) return std::min(chosen_.t, end);
    if (rule == TieRule::least_index) choose_least_index();
    return t_;
  }

  void open_segment(double /*next*/, Record& record) override {
    if (!record.started()) {
      std::vector<Side> sides(runs_.rows());
      for (int row = 0; row < runs_.rows(); ++row) sides[row] = residual_side(row);
      record.start(std::abs(t_), std::move(sides), downward_);
    }
    for (const int row : stale_) {
      record.set_side(std::abs(t_), row, residual_side(row));
      is_stale_[row] = 0;
    }
    stale_.clear();
  }

  void advance(double next, Record* /*record*/) override { t_ = next; }

  std::optional<Ending> pivot(TieGuard& guard) override {
    if (precision_ == Precision::none)
      return Ending{Status::numerical, "the data and weights span too many orders of magnitude"};
    const int row = chosen_.row;
    const Side from = side(row);
    guard.note(row, static_cast<int>(from), static_cast<int>(chosen_.side));
    ++pivots_;
    mark_stale(row);
    agenda_.set(row + 1, {});
    hold(row, chosen_.side);
    if (follow(runs_.set_side(row, chosen_.side))) return std::nullopt;
    // A break that would leave x undetermined has a multiplier in proportion to rho. It reaches its
    // limit only by rounding.
    runs_.set_side(row, from);
    if (recover()) return std::nullopt;
    return undetermined();
  }

  bool recover() override {
    caution_ *= kWidening;
    return caution_ <= kMostCaution && rebuild(std::vector<Side>(runs_.sides()));
  }

 private:
  static Ending undetermined() {
    return {Status::numerical, "rounding error hid which values the observations determine"};
  }

  bool in_doubles() const { return precision_ == Precision::ordinary; }
  Side side(int row) const { return runs_.sides()[row]; }
  bool is_free(int row) const { return trend_.row_weights[row] == 0; }
  bool is_due(const Pivot& pivot) const { return pivot.t - pivot.doubt <= t_; }
  int basis_end(int run) const { return std::min(runs_.next(run) - 1, runs_.rows()); }

  void hold(int row, Side side) {
    pulling_ -= held_[row] != 0 ? 1 : 0;
    held_[row] = is_free(row) ? 0 : limit_at(limits_, side, prices_[row]);
    pulling_ += held_[row] != 0 ? 1 : 0;
  }

  bool rebuild(const std::vector<Side>& sides) {
    held_.setZero();
    pulling_ = 0;
    for (int row = 0; row < runs_.rows(); ++row) hold(row, sides[row]);
    agenda_ = Agenda(runs_.points());
    return follow(runs_.reset(sides));
  }

  bool follow(RunSpan fresh) {
    if (!runs_.check_determined(fresh)) return false;
    const RunSpan touched = spline_->update(fresh, held_);
    multipliers_ = spline_->multipliers().data();
    for (int run = touched.first; run < touched.end; run = runs_.next(run)) {
      agenda_.set(run, first_pivot(run));
      if (run > 0) mark_stale(run - 1);
    }
    return true;
  }

  // Looks afresh whenever the rho of the next pivot has moved by a factor of two. Where there seems
  // to be none before zero, noise may be hiding those of the least data.
  void adapt_precision(double rho) {
    rho = rho > 0 ? std::max(rho, kEpsilon * faintest_) : faintest_ * runs_.points();
    if (rho == kInfinity || (rho < 2 * checked_rho_ && checked_rho_ < 2 * rho)) return;
    checked_rho_ = rho;
    const Precision needed = std::max(least_precision_, spline_->needed_at(rho));
    if (needed == precision_) return;
    precision_ = needed;
    spline_.reset();
    spline_ = make_spline(trend_, runs_, precision_, options_);
    rebuild(std::vector<Side>(runs_.sides()));
  }

  void mark_stale(int row) {
    if (is_stale_[row] == 0) stale_.push_back(row);
    is_stale_[row] = 1;
  }

  // A break whose jump stays at zero is as active as a row of the basis.
  Side residual_side(int row) const {
    if (side(row) == Side::on || is_free(row)) return side(row);
    const RunSummary run = spline_->summary(row + 1);
    return within(run.jump, caution_ * run.jump_noise) ? Side::on : side(row);
  }

  // Whether the price at rho moves no observation of the row by more than its own rounding. A knot
  // there would show only how the data were rounded to binary.
  bool is_rounding(double rho, int row) const {
    const double unit = kRoundingUlps * kEpsilon;
    return rho < unit * rho_per_value_ * extent_.most && limits_.upper < kInfinity &&
           rho <= unit * std::max(faintest_, rho_per_value_ * least_in_row(trend_, row));
  }

  // Pivots that doubles cannot tell apart may be taken in the wrong order, which leaves a slack
  // plainly negative. It is then due at once, as in Murty's method.
  bool is_breached(Affine slack, Affine noise, int row) const {
    const double rho = std::abs(t_);
    const Affine least = slack + kBreachFactor * (noise + options_.drift_tol * size_of(slack));
    return least.base + rho * least.slope < 0 && !is_rounding(rho, row);
  }

  // When a slack runs out. One that is not plainly negative at the far end of the path never does.
  [[gnu::always_inline]] Pivot crossing(Affine slack, Affine noise, int row, Side side) const {
    noise = caution_ * noise;
    if (!in_doubles() && is_breached(slack, noise, row)) return {-kInfinity, 0, row, side};
    if (!(downward_ ? slack.base < -noise.base : slack.slope < -noise.slope)) return {};
    if (downward_ ? slack.slope <= 0 : slack.base <= noise.base) return {-kInfinity, 0, row, side};
    const double rho = -slack.base / slack.slope;
    if (downward_ && is_rounding(rho, row)) return {};
    const double doubt = (noise.base + rho * noise.slope) / std::abs(slack.slope);
    return {downward_ ? -rho : rho,
            std::min(doubt, options_.drift_tol * rho) + options_.tie_tol * rho, row, side};
  }

  Pivot jump_pivot(int run, const RunSummary& summary) const {
    if (run == 0 || is_free(run - 1)) return {};
    const int sign = static_cast<int>(side(run - 1));
    return crossing(sign * summary.jump, summary.jump_noise, run - 1, Side::on);
  }

  // When a multiplier reaches the limit on the side that it is moving to. Beyond doubles, it may
  // also have breached the other.
  Pivot multiplier_pivot(int row, Affine multiplier, Affine noise) const {
    const auto reach = [&](Side side) {
      const double limit = limit_at(limits_, side, prices_[row]);
      if (std::abs(limit) == kInfinity) return Pivot{};
      const Affine excess =
          in_doubles() ? multiplier - Affine{0, limit} : spline_->excess(row, limit);
      const double rounding = noise_share(precision_) * options_.tie_tol * std::abs(limit);
      return crossing(-static_cast<int>(side) * excess, noise + Affine{0, rounding}, row, side);
    };
    const bool falls = (downward_ ? multiplier.base : multiplier.slope) < 0;
    const Pivot ahead = reach(falls ? Side::below : Side::above);
    if (in_doubles()) return ahead;
    const Pivot behind = reach(falls ? Side::above : Side::below);
    return behind.t < ahead.t ? behind : ahead;
  }

  // The first of the rows from `row` to `end`, at this stride, that is not inside its limits at
  // rho.
  int next_outside(int row, int end, int stride, double rho) const {
    if (!in_doubles()) return row;
    const Affine* multipliers = multipliers_;
    const double* prices = prices_.data();
    const double upper = rho * limits_.upper;
    const double lower = rho * limits_.lower;
    for (; row < end; row += stride) {
      const double value = multipliers[row].base + rho * multipliers[row].slope;
      if (!(value < upper * prices[row] && value > lower * prices[row])) break;
    }
    return row;
  }

  // Multipliers vary smoothly, so a coarse pass comes near the best pivot, and most rows are then
  // seen to be still inside their limits when that is due.
  Pivot first_pivot(int run) const {
    const RunSummary summary = spline_->summary(run);
    const int end = basis_end(run);
    Pivot best = jump_pivot(run, summary);
    double horizon = downward_ ? std::max(-best.t, 0.0) : best.t;
    for (const int stride : {kCoarseStride, 1}) {
      for (int row = run + stride / 2; row < end; row += stride) {
        row = next_outside(row, end, stride, horizon);
        if (row >= end) break;
        const Pivot pivot = multiplier_pivot(row, multipliers_[row], summary.multiplier_noise);
        if (pivot.t >= best.t) continue;
        best = pivot;
        horizon = std::abs(best.t);
      }
    }
    return best;
  }

  void choose_least_index() {
    for (int run = 0; run <= chosen_.row + 1; run = runs_.next(run)) {
      const RunSummary summary = spline_->summary(run);
      Pivot pivot = jump_pivot(run, summary);
      for (int row = run; row < basis_end(run) && !is_due(pivot); ++row) {
        pivot = multiplier_pivot(row, multipliers_[row], summary.multiplier_noise);
      }
      if (is_due(pivot)) {
        chosen_ = pivot;
        return;
      }
    }
  }

  const Trend& trend_;
  const Options& options_;
  double rho_per_value_;
  Extent extent_;
  // Below this rho no observation has moved by its own size.
  double faintest_;
  Runs runs_;
  Precision least_precision_;
  Precision precision_;
  std::unique_ptr<Spline> spline_;
  // The rho at which every run's precision was last checked.
  double checked_rho_ = 0;
  Agenda agenda_;
  Limits limits_ = kTwoSided;
  // The rows' weights; in the search for the top of a path, which needs them finite, ones.
  Vector prices_;
  const Affine* multipliers_ = nullptr;
  // Each break's multiplier over rho, and how many are not zero. With none, x has stopped moving.
  Vector held_;
  int pulling_ = 0;
  // What the spline's noise is multiplied by.
  double caution_ = 1;
  bool downward_ = true;
  double t_ = -kInfinity;
  Pivot chosen_;
  double pivots_ = 0;
  // The rows whose side may differ from the record's.
  std::vector<int> stale_;
  std::vector<char> is_stale_;
};

}  // namespace

bool is_determined(const Trend& trend) {
  Runs runs(trend);
  return runs.check_determined(
      runs.reset(with_free_breaks(trend, std::vector<Side>(runs.rows(), Side::on))));
}

Record trace_trend(const Trend& trend, std::vector<Side> sides, const Options& options) {
  Watch watch(options);
  TrendSet set(trend, options);
  const Limits limits = limits_of(trend);
  const bool downward = options.direction != Direction::up;
  const double from = downward ? options.rho_high : options.rho_low;
  const double to = downward ? options.rho_low : options.rho_high;
  Ending ending;
  if (sides.empty()) {
    sides.assign(trend.row_weights.size(), Side::on);
    if (trend.one_sided) ending = set.travel(sides, kHardAbove, kInfinity, 0, true, nullptr, watch);
    if (ending.complete() && from < kInfinity) {
      ending = set.travel(sides, limits, kInfinity, from, true, nullptr, watch);
    }
  }
  Record record;
  if (ending.complete()) ending = set.travel(sides, limits, from, to, downward, &record, watch);
  record.count("pivots", set.pivots());
  record.finish(ending);
  return record;
}

bool read_trend_points(const Trend& trend, const std::vector<Side>& sides, const VectorView& rho,
                       double* x, double* multipliers) {
  Runs runs(trend);
  const Options options;
  const Precision least = reading_precision(trend);
  const double least_rho = kEpsilon * rho_per_value(trend) * data_extent(trend).least;
  std::map<Precision, std::unique_ptr<Spline>> splines;
  const Index rows = runs.rows();
  Vector held(rows);
  for (Index k = 0; k < rho.size(); ++k) {
    const auto first = sides.begin() + k * rows;
    for (Index row = 0; row < rows; ++row) {
      held[row] = limit_at(limits_of(trend), first[row], trend.row_weights[row]);
    }
    const RunSpan all = runs.reset(with_free_breaks(trend, {first, first + rows}));
    if (!runs.check_determined(all)) return false;
    const auto solve = [&](Precision precision) {
      std::unique_ptr<Spline>& spline = splines[precision];
      if (!spline) spline = make_spline(trend, runs, precision, options);
      spline->update(all, held);
      return spline.get();
    };
    const Spline* spline = solve(least);
    const Precision needed = rho[k] > 0 ? spline->needed_at(std::max(rho[k], least_rho)) : least;
    if (needed > least) spline = solve(needed);
    spline->write_point(rho[k], x + k * runs.points(),
                        multipliers == nullptr ? nullptr : multipliers + k * rows);
  }
  return true;
}

}  // namespace penaltypath
