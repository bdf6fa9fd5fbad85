#include "smooth/program_curve.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "smooth/events.h"

namespace penaltypath {
namespace {

// How far ahead, as shares of rho, a restart solves the problem afresh. The widest gap is tried
// first, since the next segment's equations are best conditioned there, and the others in case it
// passes a second event.
constexpr std::array<double, 3> kGaps = {1e-4, 1e-6, 1e-8};
// A norm's margin can vanish to third order, and is then lost in its noise over the cube root of
// `tie_tol`, which is the first of those gaps. If they all fail, this one is tried.
constexpr double kWidestGap = 1e-3;
// A point may break its margins by this many times their noise, once moved to a new segment, whose
// equations magnify the error in t differently.
constexpr double kRestartSlack = 100;
// A restart is a jump if x moves by this share of its reach, and by far more than the gap explains.
constexpr double kLeastJump = 1e-6;
constexpr double kSteepestGap = 1e4;
// Extrapolating a value that is proportional to rho to zero leaves the relative error of its rate,
// which is at most this.
constexpr double kInStep = 1e-5;

// A path that has no minimiser at zero goes on to this multiple of kSlightRho, or less, of the rho
// at which the least of its data matters.
constexpr double kLeastDataFactor = 1e3;

// The least rho at which a row's term equals the smaller of the two opposed parts of a variable's
// gradient. For a count with a mean of its own, that is at most the count, however large the mean.
double least_opposed_rho(Program& program, const Vector& y) {
  const std::shared_ptr<const Local> local = program.evaluate(y.head(program.variables()));
  const Vector& size = local->objective->gradient_size;
  const Vector opposed = (size - local->objective->gradient.cwiseAbs()) / 2;
  double least = kInfinity;
  for (Index i = 0; i < program.first_curved() && program.traits().sparse_hessian; ++i) {
    if (!program.is_priced(i)) continue;
    for_each_size(program, *local, i, [&](Index j, double entry) {
      if (opposed[j] <= kNoiseShare * size[j]) return;
      least = std::min(least, opposed[j] / (entry * program.price(i).weight));
    });
  }
  return least;
}

bool stops_run(const Ending& ending) {
  return ending.status == Status::limit || ending.status == Status::interrupted;
}

}  // namespace

Range typical_rho(Program& program, const Vector& y) {
  const std::shared_ptr<const Local> local = program.evaluate(y.head(program.variables()));
  if (!local) throw InputError("`start` is outside the domain.\nGive a point that is in it.");
  const Terms terms = measure(program, *local, Vector::Zero(program.rows()));
  Range typical;
  std::vector<std::pair<double, double>> least;
  double most_price = 0;
  for (Index i = 0; i < program.own_rows(); ++i) {
    if (!program.is_priced(i)) continue;
    const Range price = pulling_price(program, *local, terms, i);
    const double weight = program.price(i).weight;
    typical = {std::min(typical.least, price.least / weight),
               std::max(typical.most, price.most / weight)};
    least.emplace_back(price.least, weight);
    most_price = std::max(most_price, price.most);
  }
  // Norms leave no variable at an exact zero. So an exact fit to zeros has forces that are only the
  // rounding error of the others. A row that is merely far heavier than another is not one of
  // those.
  if (!program.blocks().empty()) {
    typical.least = typical.most;
    for (const auto& [price, weight] : least) {
      if (price > kNoiseShare * std::min(most_price, weight * typical.most)) {
        typical.least = std::min(typical.least, price / weight);
      }
    }
  }
  return typical.most > 0 ? typical : Range{1, 1};
}

ProgramCurve::ProgramCurve(Program& program, SmoothWriter* writer, const Options& options,
                           Watch& watch)
    : program_(program), writer_(writer), options_(options), watch_(watch) {}

Ending ProgramCurve::run(Position& position, double end, Record& record) {
  segment_ = std::move(position.segment);
  regular_ = position.regular;
  end_ = end;
  CurvePoint& point = position.point;
  first_x_ = point.y.head(program_.variables());
  largest_x_ = first_x_.cwiseAbs();
  first_rho_ = typical_rho(program_, point.y).least;
  least_rho_ = std::min(first_rho_, kLeastDataFactor * least_opposed_rho(program_, point.y));
  // The record is written between kernels, so it is whole wherever one is stopped.
  Ending ending;
  const auto stopped = watch_.until_stopped([&] { ending = advance(point, record); });
  position.segment = std::move(segment_);
  position.regular = regular_;
  return stopped.value_or(ending);
}

Ending ProgramCurve::advance(CurvePoint& point, Record& record) {
  std::optional<Ending> ending;
  if (point.t < end_) {
    const Index margin = regular_ ? falling_margin(point, TieRule::steepest) : kNoMargin;
    if (!regular_ || margin != kNoMargin) ending = turn(point, margin, record);
  }
  if (!ending) ending = follow(*this, point, end_, record, options_, watch_);
  if (ending->complete() && end_ == 0 && point.t < end_) {
    // With blocks the minimiser at zero is seldom a vertex, so only a close guess finds the limit.
    CurvePoint limit = point;
    if (!program_.blocks().empty()) {
      limit.y -= point.t * point.rate;
      limit.y = (limit.y.array().abs() > kInStep * point.y.array().abs()).select(limit.y, 0.0);
    }
    Minimum last = minimise_at(end_, limit, segment_->seats());
    if (last.ending.complete()) adopt(std::move(last.position), point);
    ending = last.ending;
    // An exact fit leaves a gradient that is all rounding error, which no solve can confirm. The
    // tangent gives the limit if x has less than `tie_tol` still to move.
    if (ending->status == Status::numerical && regular_ && !program_.blocks().empty() &&
        -point.t * speed(point) <= options_.tie_tol) {
      limit.t = 0;
      note_move(point, limit, false);
      point = std::move(limit);
      ending = Ending{};
    }
  }
  const bool lost = ending->status == Status::numerical &&
                    (running_away_ || (!looked_ahead_ && runs_away(point)));
  return lost ? no_minimiser() : *ending;
}

bool ProgramCurve::tangent(double t, const Vector& y, Vector& rate) {
  return segment_->tangent(t, y, rate);
}

bool ProgramCurve::correct(CurvePoint& point, const Aim& aim) {
  if (!segment_->correct(point, postponed_.count(aim.margin) > 0 ? Aim{} : aim)) return false;
  if (is_blurred_runaway(point)) return false;
  apply_postponements(point);
  return !overshoots(point);
}

// A postponed margin is replaced by the time left to its event or, if there is none, is kept from
// going below zero. That holds until it is clearly negative.
void ProgramCurve::apply_postponements(CurvePoint& point) const {
  for (const auto& [k, until] : postponed_) {
    if (point.margin[k] < -kRestartSlack * point.noise[k]) continue;
    const bool comes = until < kInfinity;
    point.margin[k] = comes ? until - point.t : std::max(point.margin[k], 0.0);
    point.margin_rate[k] = comes ? -1 : 0;
    if (comes) point.noise[k] = kEpsilon * std::abs(until);
  }
}

double ProgramCurve::distance(const CurvePoint& point, const Vector& change) const {
  return segment_->distance(point, change);
}

void ProgramCurve::open_step(const CurvePoint& from, const CurvePoint& to, Record& /*record*/) {
  if (writer_ != nullptr)
    writer_->open_step(*segment_, from, to, std::max(std::abs(from.t), std::abs(to.t)));
}

void ProgramCurve::store(const CurvePoint& point, Record& /*record*/) {
  restarts_ = 0;
  least_gap_ = 0;
  largest_x_ = largest_x_.cwiseMax(point.y.head(program_.variables()).cwiseAbs());
  if (writer_ != nullptr) writer_->store(*segment_, point);
}

// The change in t over which a rate is judged.
double ProgramCurve::span(const CurvePoint& point) const {
  return point.t != 0 ? std::abs(point.t) : first_rho_;
}

double ProgramCurve::speed(const CurvePoint& point) const {
  return segment_->scales().distance(point.rate.head(program_.variables()));
}

// `steepest` measures a margin by its row's length, so that it takes the most stable pivot.
// Measured by their noise, rows whose terms are all zero would come in no useful order.
Index ProgramCurve::falling_margin(const CurvePoint& point, TieRule rule) const {
  Index chosen = kNoMargin;
  double steepest = 0;
  for (Index k = 0; k < point.margin.size(); ++k) {
    const double fall = -span(point) * point.margin_rate[k];
    if (!(fall > kClearRate * point.noise[k]) || !margin_is_zero(point, k)) continue;
    if (rule == TieRule::least_index) return k;
    const double length = segment_->row_length(k / 2);
    const double steepness =
        segment_->seats()[k / 2] == Place::basic ? fall * length : fall / length;
    if (chosen == kNoMargin || steepness > steepest) {
      chosen = k;
      steepest = steepness;
    }
  }
  return chosen;
}

// Leaves `point` alone if the pivots meet a singular basis, or cycle.
//
// A residual may be lost in noise long before it is zero. Its row then enters too soon, and finds
// its multiplier still beyond the limit. It leaves again, until the t at which that will be met.
bool ProgramCurve::pivot(CurvePoint& point, Index margin) {
  CurvePoint moved = point;
  TieGuard guard;
  std::map<Index, double> earlier;
  for (Index undone = kNoMargin; margin != kNoMargin;) {
    const Index row = margin / 2;
    const std::vector<Place> seats = segment_->seats();
    const Place before = seats[row];
    std::swap(earlier, postponed_);
    if (margin == undone) {
      const double rate = moved.margin_rate[margin];
      postponed_[margin] =
          rate > 0 ? moved.t + std::min(-moved.margin[margin] / rate, span(moved)) : kInfinity;
    } else {
      postponed_.clear();
    }
    if (watch_.check() || !segment_->flip(margin, moved) || !correct(moved, {})) return false;
    for (Index i = 0; i < program_.rows(); ++i) {
      const Place after = segment_->seats()[i];
      if (after != seats[i]) guard.note(i, static_cast<int>(seats[i]), static_cast<int>(after));
    }
    if (guard.cycling()) return false;
    const bool premature =
        before != Place::basic && before != Place::held && is_spent(moved, margin, kClearRate);
    undone = premature ? margin : kNoMargin;
    if (!premature) margin = falling_margin(moved, guard.rule());
    if (margin == kNoMargin) margin = worst_margin(moved, kClearRate);
  }
  // An exchange of rows may have moved x along a flat direction.
  const auto& local = program_.latest();
  const bool slid =
      local && is_partly_linear(program_, *local) &&
      segment_->scales().distance((moved.y - point.y).head(local->x.size())) > kLeastJump;
  catch_up(moved);
  note_move(point, moved, slid);
  point = std::move(moved);
  return true;
}

// Events that are all but simultaneous are taken together, and so a little early. The new segment
// truly starts where the last of its margins has risen to zero.
void ProgramCurve::catch_up(CurvePoint& point) {
  double wait = 0;
  for (Index k = 0; k < point.margin.size(); ++k) {
    if (point.margin[k] >= -point.noise[k] || !(point.margin_rate[k] > 0)) continue;
    wait = std::max(wait, -point.margin[k] / point.margin_rate[k]);
  }
  if (wait == 0 || wait > kGaps.back() * span(point) || point.t + wait >= end_) return;
  CurvePoint later = point;
  later.t += wait;
  later.y += wait * point.rate;
  if (correct(later, {}) && worst_margin(later, kRestartSlack) == kNoMargin) {
    point = std::move(later);
  }
}

// On a segment so steep that rounding hides where it ends, the next segment gives x more
// accurately.
void ProgramCurve::note_move(const CurvePoint& from, const CurvePoint& to, bool jumped) {
  if (writer_ == nullptr) return;
  const Index n = program_.variables();
  const double moved = segment_->scales().distance(to.y.head(n) - from.y.head(n));
  if (jumped || to.t > from.t || moved > options_.tie_tol) {
    writer_->store_restart(*segment_, to, jumped);
  }
}

std::optional<Ending> ProgramCurve::turn(CurvePoint& point, Index margin, Record& record) {
  if (margin == kNoMargin && running_away_) return no_minimiser();
  least_margins_.clear();
  const double before = point.t;
  if (margin != kNoMargin && segment_->is_dependent_and_open(margin / 2) &&
      !cross_last_stretch(point, margin, record)) {
    return std::nullopt;
  }
  const double knot = point.t;
  if (auto ending = margin == kNoMargin ? stalled_at_end(point) : std::nullopt) return ending;
  if (writer_ != nullptr) writer_->note_turn();
  const std::vector<Place> seats = segment_->seats();
  const auto amend_knot = [&] {
    const bool moved = point.t > before && point.t - knot < kGaps.back() * span(point) / 2;
    if (writer_ != nullptr && moved && !program_.blocks().empty()) writer_->amend(*segment_, point);
  };
  if (margin != kNoMargin && pivot(point, margin)) {
    amend_knot();
    return std::nullopt;
  }
  postponed_.clear();
  if (margin != kNoMargin) {
    // Should the restart fail too, the run ends on the segment that led here.
    segment_ = std::make_unique<Segment>(program_, segment_->direction(), segment_->unit(),
                                         options_, watch_);
    if (!segment_->seat(seats)) return watch_.check().value_or(no_step());
    CurvePoint same = point;
    segment_->assess(same);
  }
  std::optional<Ending> ending = restart(point, margin == kNoMargin ? without_faded(point) : seats);
  while (!ending && !regular_ && point.t < end_) ending = restart(point, segment_->seats());
  if (!ending) amend_knot();
  return ending;
}

Minimum ProgramCurve::minimise_at(double t, const CurvePoint& near,
                                  const std::vector<Place>& seats) {
  return minimise(program_, std::abs(t), segment_->direction(), near.y, seats, options_, watch_);
}

void ProgramCurve::adopt(Position position, CurvePoint& point) {
  const Index n = program_.variables();
  const double moved =
      relative_size(position.point.y.head(n) - point.y.head(n),
                    segment_->scales().reach.cwiseMax(position.segment->scales().reach));
  const double gap = (position.point.t - point.t) / span(point);
  const bool jumped = moved > kLeastJump + kSteepestGap * gap;
  segment_ = std::move(position.segment);
  regular_ = position.regular;
  postponed_.clear();
  if (regular_) catch_up(position.point);
  note_move(point, position.point, jumped);
  point = std::move(position.point);
}

// Where the minimiser is not unique over a whole stretch of rho, one of them is held by anchors.
void ProgramCurve::make_regular(Position& position) {
  std::vector<Place> seats = position.segment->seats();
  for (Index i = program_.first_curved(); i < program_.own_rows(); ++i) {
    if (position.point.y[program_.variables() + i] == 0) seats[i] = Place::lower;
  }
  Position held{std::make_unique<Segment>(program_, segment_->direction(), position.segment->unit(),
                                          options_, watch_),
                position.point};
  if (held.segment->seat(std::move(seats)) && held.segment->anchor_flat_directions(held.point) &&
      is_optimal(held.point, kRestartSlack)) {
    position = std::move(held);
  }
}

// If no segment leads back, the run goes on from the nearest point ahead. Between the two, the path
// is read by solving the problem. Each restart without a step between leaves a wider gap.
std::optional<Ending> ProgramCurve::restart(CurvePoint& point, const std::vector<Place>& seats) {
  Ending failure = no_step();
  std::optional<Position> nearest;
  double nearest_gap = 0;
  // Just after a restart from zero, rho itself is too small to measure the next gap by.
  if (restarts_ == 0) gap_unit_ = span(point);
  for (const double gap : kGaps) {
    if (gap <= least_gap_) break;
    Minimum ahead = minimise_at(std::min(point.t + gap * gap_unit_, end_), point, seats);
    if (stops_run(ahead.ending)) return ahead.ending;
    if (ahead.ending.status == Status::unbounded) failure = ahead.ending;
    if (!ahead.ending.complete()) continue;
    if (!ahead.position.regular && failure.status == Status::unbounded) continue;
    Position& found = ahead.position;
    CurvePoint back = found.point;
    back.y += (point.t - back.t) * back.rate;
    back.t = point.t;
    if (restarts_ == 0 && found.regular && found.segment->seats() != seats &&
        found.segment->correct(back, {}) && is_optimal(back, kRestartSlack)) {
      ++restarts_;
      found.point = std::move(back);
      adopt(std::move(found), point);
      return std::nullopt;
    }
    nearest = std::move(found);
    nearest_gap = gap;
  }
  if (!nearest && failure.status == Status::numerical && !program_.blocks().empty() &&
      least_gap_ < kWidestGap) {
    Minimum ahead = minimise_at(std::min(point.t + kWidestGap * gap_unit_, end_), point, seats);
    if (stops_run(ahead.ending)) return ahead.ending;
    if (ahead.ending.complete()) nearest = std::move(ahead.position);
    nearest_gap = kWidestGap;
  }
  floor_ = std::abs(point.t);
  if (!nearest) return failure;
  if (!nearest->regular) make_regular(*nearest);
  ++restarts_;
  least_gap_ = nearest_gap;
  adopt(std::move(*nearest), point);
  return std::nullopt;
}

}  // namespace penaltypath
