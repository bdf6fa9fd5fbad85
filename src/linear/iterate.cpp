#include "linear/iterate.h"

#include <algorithm>
#include <utility>

#include "linalg/kernels.h"

namespace penaltypath {
namespace {

// The rate is recomputed every `lifetime_` pivots, and the point half as often. That number doubles
// while the relative residual found stays under kVisibleDrift, a tenth of the default `tie_tol`,
// and otherwise falls fourfold. It stops at kLongestAge, since more cost degenerate programs a
// digit. Either is also recomputed once it has shrunk by kMostCancellation, which has cost it two
// digits.
constexpr double kVisibleDrift = 1e-13;
constexpr int kLongestAge = 64;
constexpr double kMostCancellation = 100;
// With the diagonal of A near one, an error in x is one in the gradient, and the other way round.
// So each scale is at least this share of the other, which leaves the default `tie_tol` of it above
// the other's rounding error: 1e-12 * 1e-3 > kEpsilon.
constexpr double kCoupling = 1e-3;
// Refinement ends at this relative residual, or when it stops gaining.
constexpr double kRefined = 4 * kEpsilon;
constexpr int kMostRefinements = 4;
// A point that is further than this from optimal is always replaced by its refinement.
constexpr double kNearlyOptimal = 1e-6;
// A vector that its correction has cancelled to one part in this many is taken to be zero.
// Refinement would only shrink it again, and its relative residual would never fall.
constexpr double kTotalCancellation = 1e9;

void add_motion(double step, const Motion& from, Motion& to) {
  if (step == 0) return;
  kernels::axpy(to.x.size(), step, from.x.data(), to.x.data());
  kernels::axpy(to.residual.size(), step, from.residual.data(), to.residual.data());
  kernels::axpy(to.multiplier.size(), step, from.multiplier.data(), to.multiplier.data());
}

void correct(const Vector& correction, Vector& v) {
  v += correction;
  if (kTotalCancellation * max_abs(v) < max_abs(correction)) v.setZero();
}

double relative(double amount, double size) { return amount <= 0 ? 0 : amount / size; }

Sizes larger(const Sizes& a, const Sizes& b) {
  return {std::max(a.x, b.x), std::max(a.force, b.force), std::max(a.gross_x, b.gross_x),
          std::max(a.gross_force, b.gross_force)};
}

bool has_cancelled(const Sizes& peak, const Sizes& now) {
  return peak.x > kMostCancellation * now.x ||
         peak.gross_force > kMostCancellation * now.gross_force;
}

}  // namespace

Iterate::Iterate(const ScaledProblem& problem, const Options& options)
    : problem_(problem), options_(options), curved_(max_abs(problem.diagonal()) > 0) {}

void Iterate::set_place(Index i, Place place) {
  const bool entering = place == Place::basic;
  if (entering == (std::exchange(places_[i], place) == Place::basic)) return;
  if (!is_soft(i)) rigid_basis_size_ += entering ? 1 : -1;
  std::vector<Index>& from = entering ? other_rows_ : basic_rows_;
  std::vector<Index>& to = entering ? basic_rows_ : other_rows_;
  from.erase(std::lower_bound(from.begin(), from.end(), i));
  to.insert(std::lower_bound(to.begin(), to.end(), i), i);
}

void Iterate::seat(std::unique_ptr<Basis> basis, const std::vector<Place>& wanted) {
  basis_ = std::move(basis);
  basic_rows_.clear();
  other_rows_.clear();
  for (Index i = 0; i < problem_.rows().size(); ++i) {
    (wanted[i] == Place::basic ? basic_rows_ : other_rows_).push_back(i);
  }
  places_ = wanted;
  rigid_basis_size_ =
      std::count_if(basic_rows_.begin(), basic_rows_.end(), [&](Index i) { return !is_soft(i); });
  if (!basis_->rebuild(basic_rows_)) pivot_towards(wanted);
  value_.x.setZero(problem_.variables());
  value_.multiplier.setZero(problem_.rows().size());
}

// Starts from the anchors and the wanted soft rows, and brings in the other wanted rows one by one,
// each in place of the unwanted row that it depends on most. Then the unwanted rows that can leave
// do so.
void Iterate::pivot_towards(const std::vector<Place>& wanted) {
  const Index m = problem_.rows().size();
  std::vector<Index> first = problem_.anchors();
  for (Index i = 0; i < m; ++i) {
    if (places_[i] != Place::basic) continue;
    if (is_soft(i)) {
      first.push_back(i);
    } else {
      set_place(i, Place::held);
    }
  }
  for (const Index i : problem_.anchors()) set_place(i, Place::basic);
  basis_->rebuild(first);
  for (Index i = 0; i < m; ++i) {
    if (wanted[i] != Place::basic || places_[i] == Place::basic) continue;
    basis_->probe(i, correction_);
    Index leaving = -1;
    double largest = std::sqrt(options_.rank_tol) * max_abs(correction_.multiplier);
    for (const Index anchor : problem_.anchors()) {
      const double share = std::abs(correction_.multiplier[anchor]);
      if (places_[anchor] == Place::basic && wanted[anchor] != Place::basic && share > largest) {
        leaving = anchor;
        largest = share;
      }
    }
    if (leaving < 0) continue;
    if (!basis_->exchange(leaving, i)) throw UnsafePivot();
    set_place(leaving, wanted[leaving]);
    set_place(i, Place::basic);
  }
  for (const Index i : problem_.anchors()) {
    if (places_[i] != Place::basic || wanted[i] == Place::basic) continue;
    if (!basis_->probe(i, correction_)) continue;
    basis_->flip(i);
    set_place(i, wanted[i]);
  }
}

// No multiplier can rest at an infinite limit, and one that is held at a limit is simply there.
void Iterate::fit_places_to_leg() {
  for (Index i = 0; i < problem_.rows().size(); ++i) {
    if (places_[i] == Place::basic) continue;
    if (std::isinf(limit(i, Order::value))) places_[i] = Place::held;
    if (places_[i] == Place::held && leg_.lower.base[i] == 0 && leg_.lower.rate[i] == 0) {
      places_[i] = Place::lower;
    }
  }
}

void Iterate::begin(Leg leg, double t) {
  leg_ = std::move(leg);
  t_ = t;
  linear_size_ = std::max(problem_.fixed_force(), max_abs(leg_.shift.base));
  shift_speed_ = max_abs(leg_.shift.rate);
  rhs_speed_ = max_abs(leg_.rhs.rate);
  const auto speeds = leg_.upper.rate.array().abs();
  least_limit_speed_ =
      std::min((speeds > 0).select(speeds, kInfinity).minCoeff(), speeds.maxCoeff());
  fit_places_to_leg();
  refresh_value();
  // Where the two limits meet, as they do at rho = 0, a row takes the side that it is on.
  for (Index i = 0; i < problem_.rows().size(); ++i) {
    const double residual = value_.residual[i];
    if (places_[i] != Place::basic && leg_.lower.at(i, t) == leg_.upper.at(i, t) &&
        std::abs(residual) > options_.tie_tol * residual_size(i)) {
      places_[i] = residual > 0 ? Place::upper : Place::lower;
    }
  }
  refresh_rate();
}

double Iterate::limit(Index i, Order order) const {
  if (places_[i] == Place::held) return 0;
  const Leg::Lines& side = places_[i] == Place::upper ? leg_.upper : leg_.lower;
  return order == Order::value ? side.at(i, t_) : side.rate[i];
}

Sizes Iterate::measure(const Motion& motion, Order order) const {
  const double span = order == Order::value ? std::abs(t_) : 1;
  const double x = std::max(max_abs(motion.x), span * rhs_speed_);
  const double multiplier = max_abs(motion.multiplier);
  double force = std::max({span * shift_speed_, std::min(multiplier, span * least_limit_speed_),
                           kCoupling * multiplier, order == Order::value ? linear_size_ : 0});
  if (!curved_) return {x, force, x, std::max(force, multiplier)};
  force = std::max(
      {force, kCoupling * x, motion.x.cwiseProduct(problem_.diagonal()).cwiseAbs().maxCoeff()});
  const double gross_force = std::max(force, multiplier);
  // At a vertex the rows alone determine x.
  const double coupling = rigid_basis_size_ == problem_.variables() ? 0 : kCoupling;
  return {std::max(x, coupling * force), force, std::max(x, coupling * gross_force), gross_force};
}

// K is symmetric, so a row's probe is also its sensitivity to an error in each equation.
double Iterate::rate_error(const Motion& probe) const {
  const Rows& rows = problem_.rows();
  double sum =
      probe.x.norm() * rate_size_.force * kCoupling + probe.multiplier.norm() * rate_size_.x;
  sum += probe.x.cwiseAbs().dot(leg_.shift.rate.cwiseAbs());
  for (Index i = 0; i < rows.size(); ++i) {
    const double multiplier = std::abs(rate_.multiplier[i]);
    if (multiplier == 0) continue;
    rows.for_each(i, [&](Index j, double u) { sum += multiplier * std::abs(u * probe.x[j]); });
  }
  return kEpsilon * sum + curvature_error(probe, rate_);
}

double Iterate::curvature_error(const Motion& a, const Motion& b) const {
  return curved_ ? kEpsilon * a.x.cwiseProduct(problem_.diagonal()).norm() * b.x.norm() : 0;
}

void Iterate::note_update() {
  value_size_ = measure(value_, Order::value);
  value_peak_ = larger(value_peak_, value_size_);
  ++value_age_;
}

void Iterate::advance(double step, double t) {
  add_motion(step, rate_, value_);
  t_ = t;
  note_update();
}

void Iterate::flip(Index row, Place place, const Motion& motion) {
  basis_->flip(row);
  set_place(row, place);
  if (place == Place::basic) {
    add_motion(-rate_.residual[row] / motion.residual[row], motion, rate_);
    value_.residual[row] = rate_.residual[row] = 0;
  } else {
    const double wanted = limit(row, Order::rate);
    add_motion((wanted - rate_.multiplier[row]) / motion.multiplier[row], motion, rate_);
    value_.multiplier[row] = limit(row, Order::value);
    rate_.multiplier[row] = wanted;
  }
  ++pivots_;
  note_update();
  note_rate_update();
}

void Iterate::note_rate_update() {
  rate_size_ = measure(rate_, Order::rate);
  rate_peak_ = larger(rate_peak_, rate_size_);
  ++rate_age_;
}

bool Iterate::exchange(Index leaving, Place place, Index entering, double step, bool escaping,
                       const Motion& motion) {
  add_motion(step, motion, value_);
  // Nearly every pivot of a kinked loss is an exchange, and a fresh rate would cost more than the
  // rest.
  const bool updates = problem_.loss().observations() > 0 && leaving != entering && escaping;
  if (updates) basis_->probe(entering, correction_);
  if (leaving != entering) {
    if (!basis_->exchange(leaving, entering)) return false;
    set_place(entering, Place::basic);
    value_.residual[entering] = 0;
  }
  set_place(leaving, place);
  value_.multiplier[leaving] = limit(leaving, Order::value);
  ++pivots_;
  note_update();
  if (updates) {
    update_rate(leaving, entering, motion, correction_);
  } else {
    refresh_rate();
  }
  return true;
}

// The rate after an exchange, from the two rows' probes in the basis before it. `flat`, the leaving
// row's, moves no multiplier. So `push`, the entering row's, alone brings the leaving multiplier's
// rate to its limit's. K is symmetric, so push.multiplier[leaving] = -flat.residual[entering].
void Iterate::update_rate(Index leaving, Index entering, const Motion& flat, const Motion& push) {
  const double wanted = limit(leaving, Order::rate);
  add_motion((rate_.multiplier[leaving] - wanted) / flat.residual[entering], push, rate_);
  add_motion(-rate_.residual[entering] / flat.residual[entering], flat, rate_);
  rate_.residual[entering] = 0;
  rate_.multiplier[leaving] = wanted;
  note_rate_update();
}

bool Iterate::value_has_cancelled() const { return has_cancelled(value_peak_, value_size_); }

bool Iterate::value_is_stale() const {
  return value_age_ >= 2 * lifetime_ || value_has_cancelled();
}

bool Iterate::rate_is_stale() const {
  return rate_age_ >= lifetime_ || has_cancelled(rate_peak_, rate_size_);
}

// Works out the residuals of `motion` from the data, and its defect. Returns the defect's size.
double Iterate::defect(Motion& motion, Order order) {
  const Rows& rows = problem_.rows();
  const bool moves = (motion.x.array() != 0).any();
  if (moves) {
    problem_.rows_times(motion.x, motion.residual);
  } else {
    motion.residual.setZero(rows.size());
  }
  if (order == Order::value) {
    problem_.gradient(motion.x, defect_.force);
    defect_.force += leg_.shift.base + t_ * leg_.shift.rate;
    motion.residual -= leg_.rhs.base + t_ * leg_.rhs.rate;
  } else {
    if (moves) {
      problem_.times(motion.x, defect_.force);
      defect_.force += leg_.shift.rate;
    } else {
      defect_.force = leg_.shift.rate;
    }
    motion.residual -= leg_.rhs.rate;
  }
  defect_.target.setZero(rows.size());
  const bool soft = problem_.compliance().size() > 0;
  for (Index i = 0; i < rows.size(); ++i) {
    if (places_[i] != Place::basic) motion.multiplier[i] = limit(i, order);
    if (soft) motion.residual[i] -= problem_.compliance()[i] * motion.multiplier[i];
    if (places_[i] == Place::basic) defect_.target[i] = -std::exchange(motion.residual[i], 0.0);
    if (motion.multiplier[i] != 0) rows.add_to(i, motion.multiplier[i], defect_.force.data());
  }
  defect_.force = -defect_.force;
  return defect_size(measure(motion, order));
}

double Iterate::defect_size(const Sizes& size) const {
  if (!std::isfinite(defect_.force.sum() + defect_.target.sum())) return kInfinity;
  return std::max(relative(max_abs(defect_.force), size.gross_force),
                  relative(max_abs(defect_.target), size.gross_x));
}

const Defect& Iterate::value_defect() {
  defect(value_, Order::value);
  return defect_;
}

// A residual that is small in norm may be large for one equation. Refinement in the working
// precision mends that in a pass or two (Skeel 1980).
bool Iterate::needs_refining(double defect_now, int passes) const {
  return defect_now > kRefined || (options_.care != Care::normal && passes < 2);
}

// Iterative refinement, from a defect() just found. Returns the defect that is left.
double Iterate::refine(Motion& motion, Order order, double defect_now) {
  for (int pass = 0; pass < kMostRefinements && needs_refining(defect_now, pass); ++pass) {
    basis_->solve(defect_.force, defect_.target, correction_);
    correct(correction_.x, motion.x);
    correct(correction_.multiplier, motion.multiplier);
    const double before = std::exchange(defect_now, defect(motion, order));
    if (needs_refining(0, pass + 1)) continue;
    if (defect_now < 16 * kRefined || (pass > 0 && defect_now > before / 4)) break;
  }
  return defect_now;
}

double Iterate::refresh_value() {
  leftover_ = defect(value_, Order::value);
  value_size_ = measure(value_, Order::value);
  const double drift = defect_size(larger(value_peak_, value_size_));
  if (needs_refining(leftover_, 0)) {
    const double before = violation();
    Motion unrefined = value_;
    const double unrefined_defect =
        std::exchange(leftover_, refine(value_, Order::value, leftover_));
    value_size_ = measure(value_, Order::value);
    if (before <= kNearlyOptimal && !(violation() <= std::max(before, options_.tie_tol))) {
      value_ = std::move(unrefined);
      value_size_ = measure(value_, Order::value);
      leftover_ = unrefined_defect;
    }
  }
  value_peak_ = value_size_;
  value_age_ = 0;
  lifetime_ =
      drift > kVisibleDrift ? std::max(lifetime_ / 4, 1) : std::min(2 * lifetime_, kLongestAge);
  return drift;
}

void Iterate::refresh_rate() {
  rate_.x.setZero(problem_.variables());
  rate_.multiplier.setZero(problem_.rows().size());
  refine(rate_, Order::rate, defect(rate_, Order::rate));
  rate_peak_ = rate_size_ = measure(rate_, Order::rate);
  rate_age_ = 0;
}

double Iterate::violation() const {
  double worst = leftover_;
  for (Index i = 0; i < problem_.rows().size(); ++i) {
    if (places_[i] == Place::basic) {
      const double multiplier = value_.multiplier[i];
      const double excess =
          std::max(leg_.lower.at(i, t_) - multiplier, multiplier - leg_.upper.at(i, t_));
      worst = std::max(worst, relative(excess, value_size_.gross_force));
    } else if (!allows(i, value_.residual[i])) {
      const double size = value_size_.gross_x + std::abs(leg_.rhs.base[i]);
      worst = std::max(worst, relative(std::abs(value_.residual[i]), size));
    }
  }
  return worst;
}

}  // namespace penaltypath
