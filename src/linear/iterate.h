// The state of the linear engine on a leg: a basis, the primal-dual point that it gives at t (its
// value), and that point's derivative in t (its rate). Both are updated at each pivot, and
// recomputed from the data now and then.
//
// Accuracy is judged by backward error: a point is good if it nearly meets the optimality
// conditions, signs and limits included. In an ill-conditioned basis, solving the equations afresh
// can move such a point a long way and break its signs, so a recomputed point is kept only if it is
// no worse.
#ifndef PENALTYPATH_LINEAR_ITERATE_H_
#define PENALTYPATH_LINEAR_ITERATE_H_

#include <memory>
#include <vector>

#include "linear/basis.h"
#include "linear/leg.h"
#include "linear/scaled_problem.h"
#include "path/options.h"
#include "path/place.h"

namespace penaltypath {

// The scales of a Motion, as max norms: `x` for residuals, and `force` for multipliers and the
// gradient. Ties are judged against these. A heavily weighted row can have a multiplier far above
// every other term of the gradient and yet leave them accurate. So the largest multiplier counts in
// full only in the `gross` sizes, against which errors are judged.
struct Sizes {
  double x = 0;
  double force = 0;
  double gross_x = 0;
  double gross_force = 0;
};

// The residual of the KKT equations (basis.h): the right-hand side of the solve that would correct
// a point.
struct Defect {
  Vector force;
  Vector target;
};

class Iterate {
 public:
  Iterate(const ScaledProblem& problem, const Options& options);

  const ScaledProblem& problem() const { return problem_; }
  const Options& options() const { return options_; }
  const Leg& leg() const { return leg_; }
  double t() const { return t_; }
  const std::vector<Place>& places() const { return places_; }
  // The rows of the basis, and the rest, each in increasing order.
  const std::vector<Index>& basic_rows() const { return basic_rows_; }
  const std::vector<Index>& other_rows() const { return other_rows_; }
  const Motion& value() const { return value_; }
  const Motion& rate() const { return rate_; }
  const Sizes& value_size() const { return value_size_; }
  const Sizes& rate_size() const { return rate_size_; }
  bool is_curved() const { return curved_; }
  bool moves_rhs() const { return rhs_speed_ > 0; }
  double pivots() const { return pivots_; }

  // The scale of row i's residual.
  double residual_size(Index i) const { return value_size_.x + std::abs(leg_.rhs.base[i]); }
  // Whether a row outside the basis may have a residual of this sign.
  bool allows(Index i, double sign) const {
    return places_[i] == (sign > 0 ? Place::upper : Place::lower) || leg_.is_void(i);
  }

  // Installs new factors, for the basis `wanted` or, if that is singular, for as much of it as is
  // not.
  void seat(std::unique_ptr<Basis> basis, const std::vector<Place>& wanted);
  // Gives the point from which the next leg's first point is refined.
  void guess(Motion point) { value_ = std::move(point); }
  // Starts a leg at t with the present basis, whether or not that is optimal there.
  void begin(Leg leg, double t);

  // Moves along the rate by `step`, to t. A steep step can be too short to change t.
  void advance(double step, double t);
  bool probe(Index row, Motion& out) { return basis_->probe(row, out); }
  // Moves the row last probed into the basis, or out of it to `place`. `motion` is that probe.
  void flip(Index row, Place place, const Motion& motion);
  // Moves the point by step * motion at the same t, and then `leaving` goes to `place` and
  // `entering` into the basis. If they are one row, it only changes its limit. `motion` is the
  // probe of the leaving row if that is `escaping`, and otherwise of the entering one.
  bool exchange(Index leaving, Place place, Index entering, double step, bool escaping,
                const Motion& motion);

  // A first-order componentwise estimate of the rounding error in the rate of the row that was
  // probed.
  double rate_error(const Motion& probe) const;
  // The rounding error of a.x' A b.x.
  double curvature_error(const Motion& a, const Motion& b) const;

  // Whether so many updates, or so much cancellation, have passed that refresh() is due.
  bool value_is_stale() const;
  bool rate_is_stale() const;
  bool value_is_fresh() const { return value_age_ == 0; }
  bool rate_is_fresh() const { return rate_age_ == 0; }
  bool value_has_cancelled() const;
  // Recomputes the point from the data. Returns the defect that it had, relative to its largest
  // size since the last time.
  double refresh_value();
  void refresh_rate();
  // The largest relative amount by which the point breaks a limit, a sign or an equation.
  double violation() const;
  const Defect& value_defect();

 private:
  enum class Order { value, rate };

  bool is_soft(Index i) const { return problem_.rows().price(i).is_soft(); }
  double limit(Index i, Order order) const;
  void set_place(Index i, Place place);
  void pivot_towards(const std::vector<Place>& wanted);
  void fit_places_to_leg();
  Sizes measure(const Motion& motion, Order order) const;
  void note_update();
  void note_rate_update();
  void update_rate(Index leaving, Index entering, const Motion& flat, const Motion& push);
  double defect(Motion& motion, Order order);
  double defect_size(const Sizes& size) const;
  bool needs_refining(double defect_now, int passes) const;
  double refine(Motion& motion, Order order, double defect_now);

  const ScaledProblem& problem_;
  const Options& options_;
  bool curved_;
  std::unique_ptr<Basis> basis_;
  std::vector<Place> places_;
  std::vector<Index> basic_rows_;
  std::vector<Index> other_rows_;
  Index rigid_basis_size_ = 0;
  double pivots_ = 0;

  Leg leg_;
  double t_ = 0;
  double linear_size_ = 0;
  double shift_speed_ = 0;
  double rhs_speed_ = 0;
  double least_limit_speed_ = 0;

  Motion value_;
  Motion rate_;
  Sizes value_size_, value_peak_;
  Sizes rate_size_, rate_peak_;
  int lifetime_ = 1;
  int value_age_ = 0;
  int rate_age_ = 0;
  double leftover_ = 0;

  Defect defect_;
  Motion correction_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_ITERATE_H_
