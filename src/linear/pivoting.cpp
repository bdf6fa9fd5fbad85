#include "linear/pivoting.h"

#include <algorithm>
#include <utility>

namespace penaltypath {
namespace {

// A rate within this multiple of its estimated rounding error may be taken for zero. The estimate
// counts one rounding for each term, and the margin allows for a few. Within the second multiple,
// of a cruder estimate, an updated rate is recomputed before it is used, which costs only a solve.
constexpr double kNoiseMargin = 8;
constexpr double kDoubtMargin = 1e4;
// The least-index rule can cycle only by rounding, so each cycle widens those margins by this
// factor. Past the second, after four widenings, the walk ends as "numerical".
constexpr double kNoiseGrowth = 30;
constexpr double kWidestNoise = 1e6;
// An error that refinement leaves above this share of `drift_tol` sends the walk back to fresh
// factors, while the path so far is still well within tolerance.
constexpr double kEarlyRepair = 0.01;
// One step may shrink rho by at most this factor, since an update loses as many digits as rho
// shrinks by. Three of 16 leave the default `tie_tol` some room.
constexpr double kLongestDescent = 1e3;
// In a slide, a row whose speed is above this share of the direction's largest entry always blocks,
// without the two solves that is_tilted_by_rounding() would spend on it.
constexpr double kLargestTilt = 1e-4;
// An event is not believed if the multipliers must grow by this factor to reach it. Their rounding
// error would by then be 2e-5 of all the present terms.
constexpr double kHorizon = 1e11;

}  // namespace

Pivoting::Pivoting(Iterate& iterate, bool careful, PathWriter* writer)
    : iterate_(iterate),
      options_(iterate.options()),
      careful_(careful),
      writer_(writer),
      checkpoint_{iterate.t(), iterate.places(), iterate.value()},
      start_(iterate.t()) {}

Ending Pivoting::run(double end, Record* record, Watch& watch) {
  end_ = end;
  try {
    Ending ending = walk(*this, end, record, watch);
    if (ending.status != Status::numerical) verify();
    return drifted_ ? lost_accuracy() : ending;
  } catch (const UnsafePivot&) {
    return lost_accuracy();
  }
}

void Pivoting::verify() {
  if (iterate_.value_is_fresh() || drifted_) return;
  const double drift = iterate_.refresh_value();
  const double violation = iterate_.violation();
  const double slight = kEarlyRepair * options_.drift_tol;
  // Points are written between checks, so the drift since the last one counts too. The latest point
  // can be written again; any before it must be traced again.
  const double allowed = std::exchange(unchecked_points_, 0) > 1 ? slight : options_.drift_tol;
  drifted_ = !(violation <= options_.drift_tol && (writer_ == nullptr || drift <= allowed));
  if (drifted_) return;
  if (writer_ != nullptr && drift > kEarlyRepair * slight) writer_->doubt_last_node();
  checkpoint_ = {t(), iterate_.places(), iterate_.value()};
  // An error that refinement cannot remove is repaired while it is still small.
  drifted_ = writer_ != nullptr && violation > slight && t() > start_ && t() < end_;
}

bool Pivoting::is_dismissed(Index row) const {
  return !dismissed_.empty() &&
         std::find(dismissed_.begin(), dismissed_.end(), row) != dismissed_.end();
}

// The first row to block `direction * motion`. The limits move too if along_t is one.
std::optional<Blocker> Pivoting::first_blocker(const Motion& motion, double along_t,
                                               double direction, const Sizes& least_speed,
                                               double limit) {
  const Leg& leg = iterate_.leg();
  const Motion& value = iterate_.value();
  const std::vector<Place>& places = iterate_.places();
  const double now = t();
  const double tie_tol = options_.tie_tol;
  const double force_tol = tie_tol * iterate_.value_size().force;
  const double x_tol = tie_tol * iterate_.value_size().x;
  test_.reset(limit, along_t == 0);
  const auto offer = [&](Index i, double sign, double slack, double speed, double least,
                         double tol) {
    if (test_.is_near(slack, speed, tol) && speed > least && !is_dismissed(i)) {
      test_.offer(i, sign, slack, speed, tol);
    }
  };
  const auto offer_multiplier = [&](Index i) {
    const double rate = direction * motion.multiplier[i];
    offer(i, 1, leg.upper.at(i, now) - value.multiplier[i], rate - along_t * leg.upper.rate[i],
          least_speed.force, force_tol);
    offer(i, -1, value.multiplier[i] - leg.lower.at(i, now), along_t * leg.lower.rate[i] - rate,
          least_speed.force, force_tol);
  };
  // A slide raises the multiplier of the chosen row, which may reach its other limit.
  const Index raised = along_t == 0 && places[chosen_->row] != Place::basic ? chosen_->row : -1;
  if (least_speed.force < kInfinity) {
    if (raised >= 0) offer_multiplier(raised);
    for (const Index i : iterate_.basic_rows()) offer_multiplier(i);
  }
  if (least_speed.x == kInfinity || max_abs(motion.residual) <= least_speed.x) {
    return test_.first(rule_);
  }
  for (const Index i : iterate_.other_rows()) {
    const double rate = direction * motion.residual[i];
    // A row at a limit can block only one way, which saves a branch on the sign of its rate.
    const double sign =
        places[i] == Place::held ? std::copysign(1.0, rate) : -static_cast<double>(places[i]);
    const double slack = -sign * value.residual[i];
    const double tol = x_tol + tie_tol * std::abs(leg.rhs.base[i]);
    if (test_.is_near(slack, sign * rate, tol) && i != raised && !leg.is_void(i)) {
      offer(i, sign, slack, sign * rate, least_speed.x, tol);
    }
  }
  return test_.first(rule_);
}

// Only x moves when the chosen row is escaping, and only multipliers when it is hitting.
std::optional<Blocker> Pivoting::slide_blocker() {
  const bool escaping = iterate_.places()[chosen_->row] == Place::basic;
  const double least = options_.rank_tol * max_abs(escaping ? probe_.x : probe_.multiplier);
  const Sizes least_speed = escaping ? Sizes{least, kInfinity} : Sizes{kInfinity, least};
  std::vector<Index> dismissed_rates = std::exchange(dismissed_, {});
  std::optional<Blocker> blocker;
  while ((blocker = first_blocker(probe_, 0, chosen_->sign, least_speed, kInfinity)) && escaping &&
         is_tilted_by_rounding(*blocker)) {
    dismissed_.push_back(blocker->row);
  }
  dismissed_ = std::move(dismissed_rates);
  return blocker;
}

// A stored A is rounded, which perturbs a null vector by that rounding over the least nonzero
// curvature. Whether that could be all that moves this row.
bool Pivoting::is_tilted_by_rounding(const Blocker& blocker) {
  if (blocker.speed > kLargestTilt * max_abs(probe_.x) || !iterate_.is_curved() ||
      iterate_.problem().loss().matrix() == nullptr) {
    return false;
  }
  Motion response;
  iterate_.probe(blocker.row, response);
  // The factors remember the row last probed.
  iterate_.probe(chosen_->row, probe_);
  return blocker.speed <= kNoiseMargin * iterate_.curvature_error(probe_, response);
}

// Whether the chosen row's rate could be rounding error, by a quick and generous bound.
bool Pivoting::is_doubtful() const {
  const Sizes& size = iterate_.rate_size();
  return chosen_->speed <=
         kDoubtMargin * noise_factor_ * kEpsilon *
             (probe_.x.norm() * size.gross_force + probe_.multiplier.norm() * size.gross_x);
}

// Going up, an event can be so far off that its rate cannot be told from zero.
bool Pivoting::is_beyond_horizon() const {
  const double now = std::max(iterate_.value_size().gross_force,
                              iterate_.is_curved() ? iterate_.residual_size(chosen_->row) : 0);
  return t() >= 0 && chosen_->step * iterate_.rate_size().gross_force > kHorizon * now;
}

bool Pivoting::is_spurious(double remaining) {
  if (is_beyond_horizon()) return true;
  const bool escaping = iterate_.places()[chosen_->row] == Place::basic;
  const double rate_size =
      escaping ? iterate_.rate_size().gross_force : iterate_.rate_size().gross_x;
  // To ignore a rate is to make an error of that size, so it must be small as well as uncertain.
  if (chosen_->speed <= noise_factor_ * kEarlyRepair * options_.drift_tol * rate_size &&
      chosen_->speed <= noise_factor_ * kNoiseMargin * iterate_.rate_error(probe_)) {
    return true;
  }
  if (flips_alone_) return false;
  // Along a flat direction the objective's slope changes only if the linear term or the limits
  // move, and a dependent row's residual changes only if the right-hand sides do.
  if (escaping == iterate_.moves_rhs()) return true;
  // A problem is not called unbounded or infeasible for a miss no larger than the drift allowed.
  const double size = escaping ? iterate_.value_size().force : iterate_.residual_size(chosen_->row);
  return chosen_->speed * remaining - chosen_->slack <= options_.drift_tol / 4 * size &&
         !slide_blocker();
}

// Going down, a point short of `next` at which to recompute; `next` itself if none is needed.
double Pivoting::staging_point(double next, double end) const {
  const double stage = t() / kLongestDescent;
  if (t() >= 0 || next <= stage / 2) return next;
  const double data =
      std::max(max_abs(iterate_.problem().linear()), max_abs(iterate_.leg().rhs.base));
  const bool forces_fade = data > 0 && -stage * iterate_.rate_size().gross_force > data;
  return next < end || forces_fade ? stage : next;
}

double Pivoting::next_pivot(double end, TieRule rule) {
  rule_ = rule;
  chosen_.reset();
  dismissed_.clear();
  if (careful_ || iterate_.value_is_stale()) verify();
  if (drifted_) return t();
  if (!iterate_.rate_is_fresh() && (careful_ || iterate_.rate_is_stale())) iterate_.refresh_rate();
  while (true) {
    const Sizes& size = iterate_.rate_size();
    const Sizes least_speed{options_.tie_tol * size.x, options_.tie_tol * size.force};
    chosen_ = first_blocker(iterate_.rate(), 1, 1, least_speed, end - t());
    if (!chosen_) break;
    flips_alone_ = iterate_.probe(chosen_->row, probe_);
    if (!iterate_.rate_is_fresh() && is_doubtful()) {
      iterate_.refresh_rate();
    } else if (is_spurious(end - t())) {
      dismissed_.push_back(chosen_->row);
    } else {
      break;
    }
  }
  const double next = chosen_ ? std::min(t() + chosen_->step, end) : end;
  const double stage = staging_point(next, end);
  if (stage < next || stage == end) chosen_.reset();
  return stage;
}

void Pivoting::open_segment(double next, Record& record) {
  writer_->open_segment(parameter(next), next >= end_, record);
}

void Pivoting::advance(double next, Record* record) {
  noise_factor_ = 1;
  if (next == kInfinity) {
    if (record != nullptr) writer_->close_tail(*record);
    return;
  }
  iterate_.advance(chosen_ ? std::exchange(chosen_->step, 0.0) : next - t(), next);
  if (next >= end_ || !chosen_ || options_.care != Care::normal) verify();
  if (record == nullptr) return;
  writer_->close_segment(*record);
  ++unchecked_points_;
}

void Pivoting::flip(const Blocker& blocker, TieGuard& guard) {
  const Place from = iterate_.places()[blocker.row];
  const Place to = from == Place::basic ? limit_place(blocker.sign) : Place::basic;
  guard.note(blocker.row, static_cast<int>(from), static_cast<int>(to));
  // The last node may have been written before this slack was within its tolerance. In a refined
  // run, a row that hits is always put at zero by the basis that holds it there.
  const double slight = options_.care == Care::normal ? options_.tie_tol / 8 : 0;
  if (writer_ != nullptr && std::abs(iterate_.value().residual[blocker.row]) >
                                slight * iterate_.residual_size(blocker.row)) {
    writer_->doubt_last_node();
  }
  iterate_.flip(blocker.row, to, probe_);
}

std::optional<Ending> Pivoting::slide(TieGuard& guard) {
  const Blocker chosen = *chosen_;
  const bool escaping = iterate_.places()[chosen.row] == Place::basic;
  const std::optional<Blocker> blocker = slide_blocker();
  if (!blocker && escaping) return Ending{Status::unbounded, "the objective has no lower bound"};
  if (!blocker) return Ending{Status::infeasible, "the constraints cannot all hold"};
  if (rule_ == TieRule::least_index && blocker->step == 0 && blocker->row > chosen.row) {
    if (iterate_.probe(blocker->row, probe_)) {
      flip(*blocker, guard);
      return std::nullopt;
    }
    iterate_.probe(chosen.row, probe_);
  }
  const Blocker& leaving = escaping ? chosen : *blocker;
  const Index entering = escaping ? blocker->row : chosen.row;
  const Place place = limit_place(leaving.sign);
  guard.note(entering, static_cast<int>(iterate_.places()[entering]),
             static_cast<int>(Place::basic));
  guard.note(leaving.row, static_cast<int>(Place::basic), static_cast<int>(place));
  if (writer_ != nullptr && blocker->step > 0) writer_->note_jump();
  if (iterate_.exchange(leaving.row, place, entering, chosen.sign * blocker->step, escaping,
                        probe_)) {
    return std::nullopt;
  }
  return lost_accuracy();
}

std::optional<Ending> Pivoting::pivot(TieGuard& guard) {
  if (drifted_) return lost_accuracy();
  if (!chosen_) return std::nullopt;
  if (chosen_->step > 0) {
    iterate_.advance(chosen_->step, t());
    if (writer_ != nullptr) writer_->note_unrecorded_move();
  }
  if (!flips_alone_) return slide(guard);
  flip(*chosen_, guard);
  return std::nullopt;
}

bool Pivoting::recover() {
  noise_factor_ *= kNoiseGrowth;
  return noise_factor_ <= kWidestNoise;
}

}  // namespace penaltypath
