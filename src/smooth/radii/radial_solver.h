// The points of a RadialSystem's curve, for one set of open cells at a time.
//
// The parameter is t = -rho. Cell g has the margin g: its radius if it is open, and otherwise rho
// less its pull.
#ifndef PENALTYPATH_SMOOTH_RADII_RADIAL_SOLVER_H_
#define PENALTYPATH_SMOOTH_RADII_RADIAL_SOLVER_H_

#include <optional>
#include <vector>

#include "smooth/curve.h"
#include "smooth/radii/system.h"

namespace penaltypath {

class RadialSolver {
 public:
  // Every cell starts closed.
  RadialSolver(RadialSystem& system, const Options& options);

  RadialSystem& system() const { return system_; }
  Index cells() const { return static_cast<Index>(is_open_.size()); }
  bool is_open(Index g) const { return is_open_[g] != 0; }
  void seat(std::vector<char> is_open);
  // Opens or closes a cell whose margin is zero at `point`, and renews its rates and margins.
  bool flip(Index g, CurvePoint& point);

  // The first knot, from a guess at its x. Nothing if it cannot be found, or is zero.
  std::optional<CurvePoint> first_knot(const Vector& x);
  // As in Curve.
  bool tangent(double t, const Vector& y, Vector& rate);
  bool correct(CurvePoint& point, Aim aim);
  // Moves the system to a corrected point, taking for zero any radius that is only noise.
  void visit(const CurvePoint& point);

 private:
  bool converge(CurvePoint& point, Aim aim);
  double aim_step(const CurvePoint& point, Index g, const Vector& step);
  bool refine_rate(double tolerance);
  void find_margins(CurvePoint& point);
  bool conclude(CurvePoint& point);

  RadialSystem& system_;
  double tie_tol_;
  std::vector<char> is_open_;
  // The latest estimate of dy/drho, and the relative error of the last point corrected.
  Vector rate_;
  double precision_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_RADII_RADIAL_SOLVER_H_
