// The minimiser of a separable problem at one rho, over a working set of its variables.
//
// Each iteration frees the variables whose optimality conditions fail, takes a proximal Newton step
// on that face, and searches along it for a lower objective. It stops when every residual is within
// rounding of the terms that it sums.
#ifndef PENALTYPATH_GRID_DESCENT_H_
#define PENALTYPATH_GRID_DESCENT_H_

#include <memory>

#include "grid/columns.h"
#include "grid/separable.h"
#include "grid/step.h"

namespace penaltypath::grid {

class Descent {
 public:
  // `most_numbers` limits the size of a factor.
  Descent(const SeparableProblem& problem, RegressionColumns& columns, double most_numbers,
          int threads);

  // Overwrites x, a feasible start, with the minimiser over the variables in `working`. Those must
  // increase, and include all that are not zero. An intercept is that of the shifted columns.
  // Returns false if it finds no minimiser to full accuracy, as when there is none.
  bool minimise(double rho, const Indices& working, Vector& x);

  // A recent gradient, which says which variables are near to entering.
  void expect(const Vector& gradient) { gradient_ = gradient; }

  // The loss's derivative in each linear predictor at the last point.
  const Vector& slope() const { return slope_; }
  double steps() const { return steps_; }

 private:
  bool start_at(const Indices& working, const Vector& x);
  void expand();
  Indices near_to_entering(const Indices& working, const Vector& x) const;
  void measure(const Indices& which, const Vector& x);
  double tolerance(Index j);
  double excess(Index j, const Vector& x);
  void note_sizes();
  bool within_rounding(const Indices& which, const Vector& x);
  Model model_of(const Indices& which, const Vector& x);
  bool can_factor(const Indices& face);
  // Returns the share of the step that was taken, which is zero if none is downhill.
  double search(const Model& model, const Vector& step);
  void advance(const Model& model, const Vector& step, Vector& x) const;

  const SeparableProblem& problem_;
  const SeparablePenalty& penalty_;
  RegressionColumns& columns_;
  double most_numbers_;
  bool hessian_changes_;
  FactoredStep factored_;
  double rho_ = 0;
  double steps_ = 0;
  Vector eta_;
  Vector slope_;
  // The whole expansion costs several times the slopes, so it may be that of an earlier point, from
  // which no linear predictor has moved further than `drift_`.
  std::shared_ptr<const PredictorExpansion> expansion_;
  double drift_ = 0;
  // Of the smooth part, where it was last measured.
  Vector gradient_;
  // Each variable's sum of |x_ij| allowances_[i], or zero where that is yet to be worked out. The
  // allowances for rounding date from when the slopes' terms had the `sizes_`, and have since grown
  // by about `size_ratio_`.
  Vector terms_;
  Vector allowances_;
  Vector sizes_;
  double size_ratio_ = 1;
};

}  // namespace penaltypath::grid

#endif  // PENALTYPATH_GRID_DESCENT_H_
