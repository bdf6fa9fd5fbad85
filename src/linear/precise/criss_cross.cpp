#include "linear/precise/criss_cross.h"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

#include "linear/precise/trace_precise.h"

namespace penaltypath {
namespace {

// Each cycle widens kDataRounding by this factor, up to the second number.
constexpr double kRoundingGrowth = 30;
constexpr double kWidestRounding = 1e-10;

// Removes and returns the least of `options` that is `acceptable`.
template <class Option, class Test>
std::optional<Option> least_acceptable(std::vector<Option>& options, Test acceptable) {
  while (!options.empty()) {
    const auto least = std::min_element(options.begin(), options.end());
    Option option = std::move(*least);
    options.erase(least);
    if (acceptable(option)) return option;
  }
  return std::nullopt;
}

// Options are ordered by two numbers, and then by the unknown and the sign of its bound.
using Ranked = std::tuple<Real, Real, Index, int>;

Homotopy limits_under(CrissCross::Pricing pricing, const Rows& rows) {
  if (pricing == CrissCross::Pricing::as_posed) return path_homotopy(rows, rows.size(), 0, 1);
  const double rho = pricing == CrissCross::Pricing::all_hard ? kInfinity : 0;
  return fixed_homotopy(rows, rows.size(), 0, rho);
}

}  // namespace

CrissCross::CrissCross(const PosedLoss& loss, const Rows& rows, Pricing pricing, double max_memory)
    : rows_(rows),
      tableau_(loss, rows),
      homotopy_(limits_under(pricing, rows)),
      max_memory_(max_memory),
      places_(tableau_.size(), Place::held),
      tolerance_(kDataRounding) {
  if (pricing == Pricing::hard_alone) tableau_.drop_linear_term();
  for (Index i = 0; i < rows.size(); ++i) {
    const Price& price = rows.price(i);
    if (!price.equality && price.skew == 0) places_[tableau_.variables() + i] = Place::lower;
  }
}

bool CrissCross::is_exhausted() const {
  return tableau_.work() > kMostPreciseWork || tableau_.bytes() > max_memory_;
}

// A variable that a unit row holds enters with that row, which causes no fill.
void CrissCross::seat_near(const std::vector<Side>& sides) {
  const Index n = tableau_.variables();
  TieGuard unused;
  const auto enter = [&](Index k) {
    if (tableau_.swept(k) || is_exhausted() || is_singular(k)) return;
    exchange({{k, 0}}, unused);
  };
  for (Index i = 0; i < rows_.size(); ++i) {
    const Bound bound{n + i, static_cast<int>(sides[i])};
    const Index j = rows_.unit_variable(i);
    if (is_void(bound.k)) continue;
    if (bound.sign != 0 && limit(bound)) seat(bound, limit_place(bound.sign), unused);
    if (bound.sign == 0 && j >= 0 && !tableau_.swept(j)) exchange({{j, 0}, bound}, unused);
  }
  for (Index j = 0; j < n; ++j) enter(j);
  for (Index i = 0; i < rows_.size(); ++i) {
    if (sides[i] == Side::on && !is_void(n + i)) enter(n + i);
  }
}

void CrissCross::move_to(const Real& rho, int direction) {
  rho_ = rho;
  direction_ = direction;
}

void CrissCross::restore_prices() { homotopy_ = limits_under(Pricing::as_posed, rows_); }

bool CrissCross::widen_tolerance() { return (tolerance_ *= kRoundingGrowth) <= kWidestRounding; }

void CrissCross::restore_tolerance() { tolerance_ = kDataRounding; }

bool CrissCross::is_void(Index k) const {
  return k >= tableau_.variables() && homotopy_.is_void(k - tableau_.variables());
}

// Nothing if it is infinite.
std::optional<Line> CrissCross::limit(Bound bound) const {
  const Index row = bound.k - tableau_.variables();
  const Homotopy::Lines& side = bound.sign > 0 ? homotopy_.upper : homotopy_.lower;
  if (row < 0 || std::isinf(side.base[row])) return std::nullopt;
  return Line{side.base[row], side.rate[row]};
}

// Every slack is the bound's sign times the output, plus a constant.
std::optional<Line> CrissCross::slack(Bound bound) const {
  const Place place = places_[bound.k];
  if (is_void(bound.k) || place == limit_place(-bound.sign)) return std::nullopt;
  Line line = tableau_.output(bound.k);
  if (place == Place::basic) {
    const std::optional<Line> end = limit(bound);
    if (!end) return std::nullopt;
    add_term(line.base, end->base);
    add_term(line.rate, end->rate);
  }
  return bound.sign > 0 ? line : -line;
}

// Whether k cannot be swept alone. A pivot of the wrong sign comes from an A that rounding has left
// slightly indefinite.
bool CrissCross::is_singular(Index k) const {
  const Real& pivot = tableau_.entry(k, k);
  return pivot.sign() != (tableau_.frees(k) ? 1 : -1) ||
         tableau_.is_rounding(pivot, k, tableau_.motion(k), false, tolerance_);
}

bool CrissCross::has_rounded_rate(Index k, const Line& slack) const {
  return tableau_.is_rounding(slack.rate, k, tableau_.rates(), false, tolerance_);
}

bool CrissCross::is_excused(Bound bound, const Line& slack) const {
  return is_singular(bound.k) &&
         tableau_.is_rounding(slack.at(rho_), bound.k, tableau_.point(rho_), true, tolerance_) &&
         (direction_ * slack.rate.sign() >= 0 || has_rounded_rate(bound.k, slack));
}

// `steepest` takes the greatest slack^2 / |pivot|, which is twice the change in the objective.
bool CrissCross::choose(TieRule rule) {
  std::vector<Ranked> negative;
  for (Index k = 0; k < tableau_.size(); ++k) {
    for (const int sign : {-1, 1}) {
      const std::optional<Line> line = slack({k, sign});
      if (!line || (line->base.sign() > 0 && line->rate.sign() >= 0)) continue;
      const Real value = line->at(rho_);
      const Real& leading = value.is_zero() ? line->rate : value;
      if (leading.sign() * (value.is_zero() ? direction_ : 1) >= 0) continue;
      if (rule == TieRule::least_index) {
        negative.emplace_back(0, 0, k, sign);
      } else {
        const double gain = to_double(leading);
        const double pivot = std::abs(to_double(tableau_.entry(k, k)));
        const double rank = pivot == 0 ? 0 : pivot / gain / gain;
        negative.emplace_back(value.is_zero() ? 1 : 0, rank, k, sign);
      }
    }
  }
  return least_acceptable(negative,
                          [&](const Ranked& option) {
                            chosen_ = {std::get<2>(option), std::get<3>(option)};
                            return !is_excused(chosen_, *slack(chosen_));
                          })
      .has_value();
}

// The chosen unknown is singular. This is the bound that stops its input from moving on: another
// unknown's, or its own other limit. `steepest` takes the first to be met.
std::optional<CrissCross::Bound> CrissCross::blocker(TieRule rule) const {
  const auto [k, sign] = chosen_;
  std::vector<Ranked> options;
  const auto offer = [&](Bound bound, const Line& distance, const Real& speed) {
    const Real scale = rule == TieRule::steepest ? 1 / abs(speed) : 0;
    options.emplace_back(scale * distance.at(rho_), direction_ * scale * distance.rate, bound.k,
                         bound.sign);
  };
  if (std::optional<Line> far = limit({k, -sign}); far && places_[k] != Place::basic) {
    far->add(-1, tableau_.unknown(k));
    offer({k, -sign}, sign < 0 ? *far : -*far, 1);
  }
  for (Index l = 0; l < tableau_.size(); ++l) {
    const Real& entry = tableau_.entry(k, l);
    if (entry.is_zero() || tableau_.frees(l) == tableau_.frees(k)) continue;
    // The input of l must move this way to raise the chosen slack.
    const int way = sign * entry.sign();
    const Bound bound{l, places_[l] == Place::basic ? way : -way};
    if (const std::optional<Line> line = slack(bound)) offer(bound, *line, entry);
  }
  const auto found = least_acceptable(options, [&](const Ranked& option) {
    const Index l = std::get<2>(option);
    return l == chosen_.k || !tableau_.is_rounding(tableau_.entry(chosen_.k, l), chosen_.k,
                                                   tableau_.motion(l), false, tolerance_);
  });
  if (!found) return std::nullopt;
  return Bound{std::get<2>(*found), std::get<3>(*found)};
}

void CrissCross::seat(Bound bound, Place place, TieGuard& guard) {
  guard.note(bound.k, static_cast<int>(places_[bound.k]), static_cast<int>(place));
  places_[bound.k] = place;
  tableau_.set_input(bound.k, place == Place::basic ? Line{} : limit(bound).value_or(Line{}));
}

// Each unknown enters the basis, or leaves it for the limit of its bound.
void CrissCross::exchange(const std::vector<Bound>& bounds, TieGuard& guard) {
  std::vector<Index> block(bounds.size());
  std::transform(bounds.begin(), bounds.end(), block.begin(), [](Bound b) { return b.k; });
  tableau_.sweep(block);
  for (const Bound bound : bounds) {
    seat(bound, tableau_.swept(bound.k) ? Place::basic : limit_place(bound.sign), guard);
  }
}

std::optional<Ending> CrissCross::pivot(TieRule rule, TieGuard& guard) {
  if (is_exhausted()) return too_large_for_precision();
  ++pivots_;
  const auto [k, sign] = chosen_;
  // At rho = 0 a priced row's limits meet, so it simply takes the side that it is on.
  const Index row = k - tableau_.variables();
  const bool limits_meet = rho_.is_zero() && places_[k] != Place::basic && row >= 0 &&
                           homotopy_.lower.base[row] == homotopy_.upper.base[row] &&
                           !tableau_.output(k).base.is_zero();
  if (!limits_meet && !is_singular(k)) {
    exchange({chosen_}, guard);
    return std::nullopt;
  }
  const std::optional<Bound> other = limits_meet ? Bound{k, -sign} : blocker(rule);
  if (!other) {
    return tableau_.frees(k) ? Ending{Status::unbounded, "the objective has no lower bound"}
                             : Ending{Status::infeasible, "the constraints cannot all hold"};
  }
  if (other->k == k) {
    seat(*other, limit_place(other->sign), guard);
  } else if (rule == TieRule::least_index && other->k > k && !is_singular(other->k)) {
    exchange({*other}, guard);
  } else {
    exchange({chosen_, *other}, guard);
  }
  return std::nullopt;
}

std::optional<Real> CrissCross::end_of_ray() const {
  const Line line = *slack(chosen_);
  if (line.rate.sign() <= 0 || has_rounded_rate(chosen_.k, line)) return std::nullopt;
  return -line.base / line.rate;
}

std::optional<Real> CrissCross::next_event(double end) const {
  std::vector<Ranked> falling;
  for (Index k = 0; k < tableau_.size(); ++k) {
    for (const int sign : {-1, 1}) {
      const std::optional<Line> line = slack({k, sign});
      if (!line || direction_ * line->rate.sign() >= 0) continue;
      if (end < kInfinity && (end == 0 ? line->base : line->at(end)).sign() >= 0) continue;
      // A slack that is already spent has been excused.
      if (line->at(rho_).sign() > 0)
        falling.emplace_back(-direction_ * line->base / line->rate, 0, k, sign);
    }
  }
  const auto is_rounded = [&](const Ranked& option) {
    const Index k = std::get<2>(option);
    const Line line = *slack({k, std::get<3>(option)});
    return end == kInfinity
               ? has_rounded_rate(k, line)
               : tableau_.is_rounding(line.at(end), k, tableau_.point(end), true, tolerance_);
  };
  // Opposing rows whose forces cancel but for rounding would make x drift for ever. If any variable
  // moves by more than that, the path cannot have reached its last segment. Nor can it if the
  // rows all hold at zero, since they then do not oppose each other.
  const auto only_drifts = [&] {
    bool hold_at_zero = true;
    for (Index i = 0; i < rows_.size(); ++i) {
      hold_at_zero =
          hold_at_zero && (rows_.price(i).equality ? rows_.rhs(i) == 0 : rows_.rhs(i) >= 0);
    }
    if (hold_at_zero) return false;
    for (Index j = 0; j < tableau_.variables(); ++j) {
      if (!has_rounded_rate(j, tableau_.unknown(j))) return false;
    }
    return true;
  };
  if (end == kInfinity && std::all_of(falling.begin(), falling.end(), is_rounded) &&
      only_drifts()) {
    return std::nullopt;
  }
  const auto first = least_acceptable(falling, [&](const Ranked& option) {
    return !(is_singular(std::get<2>(option)) && is_rounded(option));
  });
  if (!first) return std::nullopt;
  return direction_ * std::get<0>(*first);
}

bool CrissCross::stays_zero(Index k, bool closely) const {
  const Line& residual = tableau_.output(k);
  if (residual.base.is_zero() && residual.rate.is_zero()) return true;
  return closely && is_singular(k) && has_rounded_rate(k, residual) &&
         tableau_.is_rounding(residual.at(rho_), k, tableau_.point(rho_), true, tolerance_);
}

}  // namespace penaltypath
