#include "linear/banded/trend_set.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace penaltypath {
namespace {

// A cycle, or a basis that leaves x undetermined, shows that the noise was underestimated. Each one
// multiplies it by kWidening. Past kMostCaution, at the fifth, the walk ends as "numerical".
constexpr double kWidening = 8;
constexpr double kMostCaution = 1e4;
// Data that are equal but for this many units of the last place, as after a short computation, are
// tied.
constexpr double kRoundingUlps = 16;
// A slack is breached if it is this many times more negative than taking a tied pivot early can
// leave it.
constexpr double kBreachFactor = 16;
// See first_pivot(). It affects only the speed.
constexpr int kCoarseStride = 8;

// The least of the data in a row, or zero if they all are.
double least_in_row(const Trend& trend, int row) {
  double least = kInfinity;
  for (int i = row; i <= row + trend.order + 1; ++i) {
    if (trend.weights[i] > 0 && trend.y[i] != 0) least = std::min(least, std::abs(trend.y[i]));
  }
  return least < kInfinity ? least : 0;
}

Ending undetermined() {
  return {Status::numerical, "rounding error hid which values the observations determine"};
}

}  // namespace

std::vector<Side> with_free_breaks(const Trend& trend, std::vector<Side> sides) {
  for (Index row = 0; row < trend.row_weights.size(); ++row) {
    if (trend.row_weights[row] == 0) sides[row] = Side::below;
  }
  return sides;
}

double limit_at(Limits limits, Side side, double weight) {
  const double limit = side == Side::above ? limits.upper : limits.lower;
  if (side == Side::on || weight == 0 || limit == 0) return 0;
  return weight * limit;
}

Vector held_limits(const Trend& trend, const std::vector<Side>& sides) {
  Vector held(trend.row_weights.size());
  for (Index row = 0; row < held.size(); ++row) {
    held[row] = limit_at(limits_of(trend), sides[row], trend.row_weights[row]);
  }
  return held;
}

std::vector<Side> polynomial_sides(const Trend& trend) {
  std::vector<Side> sides(trend.row_weights.size(), Side::on);
  sides.resize(trend.all_rows(), Side::below);
  return sides;
}

void write_column(const Trend& trend, const Runs& runs, const Spline& spline, const VectorView& rho,
                  Index k, double* x, double* multipliers) {
  x += k * runs.points();
  if (multipliers != nullptr) {
    multipliers += k * trend.all_rows();
    std::fill_n(multipliers, trend.all_rows(), 0.0);
  }
  spline.write_point(rho[k], x, multipliers);
  // Stationarity leaves a point exactly at its observation if the multipliers of its rows are zero.
  const auto is_slack = [&](int row) {
    return row >= runs.rows() || trend.row_weights[row] == 0 ||
           (trend.one_sided && runs.sides()[row] == Side::below);
  };
  for (int i = 0, slack_rows = trend.order + 1; i < runs.points(); ++i) {
    slack_rows = is_slack(i) ? slack_rows + 1 : 0;
    if (slack_rows > trend.order + 1 && trend.weights[i] > 0) x[i] = trend.y[i];
  }
  // A rising line is level to the last bit where it is pinned.
  for (int top = 0; trend.shaped && trend.order == 1 && top <= runs.rows(); ++top) {
    if (runs.is_pinned(top)) x[top + 1] = x[top];
  }
}

TrendSet::TrendSet(const Trend& trend, const Options& options)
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
      is_stale_(trend.all_rows(), 0),
      is_flat_(trend.all_rows() - runs_.rows(), 0) {}

bool TrendSet::seat(const std::vector<Side>& sides, Limits limits, double from, bool downward) {
  limits_ = limits;
  prices_ = limits.upper < kInfinity ? trend_.row_weights : Vector::Ones(runs_.rows());
  downward_ = downward;
  t_ = downward ? -from : from;
  return rebuild(with_free_breaks(trend_, sides));
}

Ending TrendSet::travel(std::vector<Side>& sides, Limits limits, double from, double to,
                        bool downward, Record* record, Watch& watch) {
  if (!seat(sides, limits, from, downward)) return undetermined();
  Ending ending;
  if (const auto stop =
          watch.until_stopped([&] { ending = walk(*this, downward ? -to : to, record, watch); })) {
    return *stop;
  }
  sides = runs_.sides();
  return ending;
}

void TrendSet::reread(RunSpan changed) {
  spline_->reread(changed);
  plan(spline_->update(changed, held_));
}

double TrendSet::next_pivot(double end, TieRule rule) {
  if (!downward_ && pulling_ == 0 && agenda_.first().t > -kInfinity) return end;
  adapt_precision(std::abs(std::clamp(agenda_.first().t, t_, std::max(end, t_))));
  if (precision_ == Precision::none) return t_ < end ? t_ : end;
  chosen_ = agenda_.first();
  if (!is_due(chosen_)) return std::min(chosen_.t, end);
  if (rule == TieRule::least_index && !trend_.shaped) choose_least_index();
  return t_;
}

void TrendSet::open_segment(double /*next*/, Record& record) {
  if (!record.started()) record.start(std::abs(t_), residual_sides(), downward_);
  visit_stale([&](int row, Side side) { record.set_side(std::abs(t_), row, side); });
}

std::optional<Ending> TrendSet::pivot(TieGuard& guard) {
  if (precision_ == Precision::none)
    return Ending{Status::numerical, "the data and weights span too many orders of magnitude"};
  ++pivots_;
  if (trend_.shaped) {
    return follow(move_shaped(chosen_, guard)) ? std::nullopt : std::optional(undetermined());
  }
  const int row = chosen_.row;
  const Side from = side(row);
  if (follow(move(row, chosen_.side, guard))) return std::nullopt;
  // A break that would leave x undetermined has a multiplier in proportion to rho. It reaches its
  // limit only by rounding.
  runs_.set_side(row, from);
  if (recover()) return std::nullopt;
  return undetermined();
}

bool TrendSet::recover() {
  caution_ *= kWidening;
  return caution_ <= kMostCaution && rebuild(std::vector<Side>(runs_.sides()));
}

void TrendSet::hold(int row, Side side) {
  pulling_ -= held_[row] != 0 ? 1 : 0;
  held_[row] = is_free(row) ? 0 : limit_at(limits_, side, prices_[row]);
  pulling_ += held_[row] != 0 ? 1 : 0;
}

RunSpan TrendSet::move(int row, Side side, TieGuard& guard) {
  guard.note(row, static_cast<int>(this->side(row)), static_cast<int>(side));
  mark_stale(row);
  agenda_.set(row + 1, {});
  hold(row, side);
  return runs_.set_side(row, side);
}

bool TrendSet::rebuild(const std::vector<Side>& sides) {
  held_.setZero();
  pulling_ = 0;
  for (int row = 0; row < runs_.rows(); ++row) hold(row, sides[row]);
  agenda_ = Agenda(runs_.points());
  return follow(runs_.reset(sides));
}

bool TrendSet::follow(RunSpan fresh) {
  if (!runs_.check_determined(fresh)) return false;
  plan(spline_->update(fresh, held_));
  return true;
}

void TrendSet::plan(RunSpan touched) {
  multipliers_ = spline_->multipliers().data();
  for (int run = touched.first; run < touched.end; run = runs_.next(run)) {
    const RunSummary summary = spline_->summary(run);
    if (trend_.shaped) note_flatness(run, summary);
    agenda_.set(run, trend_.shaped ? shape_pivot(run, summary) : first_pivot(run, summary));
    if (run > 0) mark_stale(run - 1);
  }
}

// Chooses the precision afresh whenever the rho of the next pivot has moved by a factor of two.
// Where there seems to be none before zero, noise may be hiding the events of the smallest data.
void TrendSet::adapt_precision(double rho) {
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

void TrendSet::mark_stale(int row) {
  if (is_stale_[row] == 0) stale_.push_back(row);
  is_stale_[row] = 1;
}

// A break whose jump stays at zero is as active as a row of the basis.
Side TrendSet::residual_side(int row) const {
  if (row >= runs_.rows()) return is_flat_[row - runs_.rows()] != 0 ? Side::on : Side::below;
  if (side(row) == Side::on || is_free(row)) return side(row);
  const RunSummary run = spline_->summary(row + 1);
  return within(run.jump, caution_ * run.jump_noise) ? Side::on : side(row);
}

std::vector<Side> TrendSet::residual_sides() const {
  std::vector<Side> sides(trend_.all_rows());
  for (int row = 0; row < trend_.all_rows(); ++row) sides[row] = residual_side(row);
  return sides;
}

// Whether the penalty at rho moves no observation of the row by more than its own rounding. A knot
// there would show only how the data were rounded to binary.
bool TrendSet::is_rounding(double rho, int row) const {
  const double unit = kRoundingUlps * kEpsilon;
  return rho < unit * rho_per_value_ * extent_.most && limits_.upper < kInfinity &&
         rho <= unit * std::max(faintest_, rho_per_value_ * least_in_row(trend_, row));
}

// Pivots that doubles cannot tell apart may be taken in the wrong order, which leaves a slack
// plainly negative. It is then due at once, as in Murty's method.
bool TrendSet::is_breached(Affine slack, Affine noise, int row) const {
  if (trend_.working) return false;
  const double rho = std::abs(t_);
  const Affine least = slack + kBreachFactor * (noise + options_.drift_tol * size_of(slack));
  return least.base + rho * least.slope < 0 && !is_rounding(rho, row);
}

// When a slack reaches zero. It never does unless it is below minus its noise at the far end of the
// path, which is rho = 0 going down and infinity going up.
Pivot TrendSet::crossing(Affine slack, Affine noise, int row, Side side) const {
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

Pivot TrendSet::jump_pivot(int run, const RunSummary& summary) const {
  if (run == 0 || is_free(run - 1)) return {};
  const int sign = static_cast<int>(side(run - 1));
  return crossing(sign * summary.jump, summary.jump_noise, run - 1, Side::on);
}

// When a multiplier reaches the limit on the side that it is moving to. Beyond doubles, it may
// also have breached the other.
Pivot TrendSet::multiplier_pivot(int row, Affine multiplier, Affine noise) const {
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
int TrendSet::next_outside(int row, int end, int stride, double rho) const {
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
Pivot TrendSet::first_pivot(int run, const RunSummary& summary) const {
  const int end = runs_.last_top(run);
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

void TrendSet::choose_least_index() {
  for (int run = 0; run <= chosen_.row + 1; run = runs_.next(run)) {
    const RunSummary summary = spline_->summary(run);
    Pivot pivot = jump_pivot(run, summary);
    for (int row = run; row < runs_.last_top(run) && !is_due(pivot); ++row) {
      pivot = multiplier_pivot(row, multipliers_[row], summary.multiplier_noise);
    }
    if (is_due(pivot)) {
      chosen_ = pivot;
      return;
    }
  }
}

}  // namespace penaltypath
