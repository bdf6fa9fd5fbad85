// Adaptive steps along one segment of a curve.
#ifndef PENALTYPATH_SMOOTH_STEPPER_H_
#define PENALTYPATH_SMOOTH_STEPPER_H_

#include <memory>
#include <optional>

#include "smooth/curve.h"
#include "smooth/events.h"

namespace penaltypath {

// Chooses the length of each step; a subclass says how one is taken.
class CurveStepper {
 public:
  virtual ~CurveStepper() = default;

  // A corrected point in (from.t, end], whatever its margins. Nothing if the steps have shrunk to
  // rounding level.
  std::optional<CurvePoint> step(const CurvePoint& from, double end);

  // An estimate of y(t) between two corrected points of the last step.
  virtual Vector interpolate(const CurvePoint& left, const CurvePoint& right, double t) const;

  // The segment has changed. If `afresh`, the length of the last step means nothing either.
  void new_segment(bool afresh);

  double rejected() const { return rejected_; }

 protected:
  explicit CurveStepper(Curve& curve) : curve_(curve) {}

  // Fills in `to`, whose t is set, and returns the factor by which the step could have been longer.
  // Below one the step is rejected, and zero stands for outright failure.
  virtual double attempt(const CurvePoint& from, CurvePoint& to, const Aim& aim) = 0;

  Curve& curve() const { return curve_; }
  // Half of d2y/dt2 at the end of the last step; empty at the start of a segment.
  const Vector& bend() const { return bend_; }

 private:
  Curve& curve_;
  double length_ = kInfinity;
  double rejected_ = 0;
  Vector bend_;
  // The event that the last step aimed at, if the corrector did not find it there.
  Forecast missed_;
};

// A Taylor predictor and the curve's own corrector. Newton's method squares an error, so a step is
// kept when the cubic between its ends is within sqrt(step_tol) of the curve.
std::unique_ptr<CurveStepper> make_newton_stepper(Curve& curve, double step_tol);

// The Dormand-Prince pair with dense output: six tangents a step, and then a correction for drift.
std::unique_ptr<CurveStepper> make_rk45_stepper(Curve& curve, double step_tol);

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_STEPPER_H_
