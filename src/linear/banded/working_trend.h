// The least-squares trend filter that stands for another family's near a point x0, as in
// iteratively reweighted least squares. With g and h the loss's slope and curvature at x0, it has
// the weights h and the data x0 - g / h. Each run's points may be moved to a new x0 on their own.
#ifndef PENALTYPATH_LINEAR_BANDED_WORKING_TREND_H_
#define PENALTYPATH_LINEAR_BANDED_WORKING_TREND_H_

#include <exception>
#include <vector>

#include "linear/banded/curved_trend.h"
#include "linear/banded/spline.h"

namespace penaltypath {

// Thrown where Newton's method fails, or the loss has no curvature.
class NewtonFailure : public std::exception {};

class WorkingTrend {
 public:
  // Starts at the constant `level`. `curved` is borrowed.
  explicit WorkingTrend(const CurvedTrend& curved);

  const Trend& trend() const { return trend_; }

  // How far the spline's point at rho is from x0 on these runs. The model's gradient errs there by
  // about the square of this, times the largest curvature in each run.
  double distance(const Spline& spline, const Runs& runs, RunSpan span, double rho);
  // Moves x0 to the point last measured or, if that is far, part of the way.
  void step(RunSpan span);
  // The change in rho that would take the whole spline this `distance` from where it is.
  double reach(const Spline& spline, const Runs& runs, double distance);

 private:
  void expand(RunSpan span);
  double heaviest(int first, int end) const {
    return trend_.weights.segment(first, end - first).maxCoeff();
  }

  const CurvedTrend& curved_;
  Trend trend_;
  Vector origin_;
  Vector change_;
  std::vector<Affine> fit_;
  // Of the change last measured: its distance, and its largest entry that bears on the loss.
  double distance_ = 0;
  double longest_ = 0;
  double least_curvature_ = 0;
};

// Follows Newton's method by its distances, to tell when it has done what rounding allows.
class Convergence {
 public:
  // The model's slopes err in proportion to its distance, and its values as the square of that. An
  // event needs the slopes to judge ties, and the end of a stage only the values.
  static constexpr double kExactSlopes = 1e-12;
  static constexpr double kExactValues = 1e-6;

  explicit Convergence(double tolerance) : tolerance_(tolerance) {}

  // Throws NewtonFailure after too many steps.
  bool is_reached(double distance);

 private:
  double tolerance_;
  double last_ = kInfinity;
  int steps_ = 0;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_BANDED_WORKING_TREND_H_
