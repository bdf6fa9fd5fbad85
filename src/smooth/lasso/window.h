// A *window* is an interval of the lasso path on a working set, whose knots are found together.
//
// The gradient is evaluated at every corner of a guess, in one product with the columns, and the
// path of the quadratic model gives the next guess (see model_path.h). So one Hessian serves for
// dozens of events. When the corners have converged, each segment is solved at its midpoint. The
// parabola through a margin's three values, lowered by an estimate of its own error, must then stay
// above zero; if it does not, the midpoint becomes a point of the path.
#ifndef PENALTYPATH_SMOOTH_LASSO_WINDOW_H_
#define PENALTYPATH_SMOOTH_LASSO_WINDOW_H_

#include <cmath>
#include <optional>
#include <vector>

#include "path/watch.h"
#include "smooth/lasso/model_path.h"
#include "smooth/lasso/working_set.h"

namespace penaltypath {

// The state of the iteration at one point of a window.
struct Sighting {
  // The loss's slope in each predictor, if the window keeps those.
  Vector slope;
  // The relative size of its last correction, and whether that was the last that it needs.
  double change = kInfinity;
  bool settled = false;
  // The rho from which the segment that ends here is known to have no event, and a bound on how far
  // the slopes stray from their chord along it.
  double clear_from = -1;
  double bend = 0;
};

// Whether a margin with these ends stays above zero, if it sags by `dip` at the middle.
inline bool stays_clear(double left, double right, double dip) {
  if (4 * dip <= left + right) return true;
  return 4 * dip <= left + right + 2 * std::sqrt(left * right);
}

class Window {
 public:
  Window(const Lasso& lasso, const WorkingSet& set, const Options& options, Watch& watch,
         Work& work);

  // Takes the Hessian at these predictors and this rho, for a point x of the working set with these
  // signs. Returns false outside the domain, or if the active columns are dependent.
  bool prepare(const Vector& eta, double rho, const Vector& x, Vector sign);
  // Those signs, but zero for a free variable that depends on others.
  const Vector& sign() const { return model_.sign(); }
  // Newton's step from x, for those signs. Nothing outside the domain.
  std::optional<Vector> newton_step(double rho, const Vector& x);
  // Whether x, with those signs, is a minimiser on the working set to within `drift_tol`.
  bool is_optimal(double rho, const Vector& x);
  // The largest share of its own size by which a variable changes.
  double relative_size(const Vector& change, const Vector& x) const;

  // Traces down from the minimiser x at rho[0], through the other values of rho or for about `most`
  // events. Returns false if no segment could be established.
  bool trace(const std::vector<double>& rho, const Vector& x, Index most, bool keeps_slopes);
  const std::vector<LassoPoint>& points() const { return points_; }
  std::vector<Sighting>& sightings() { return sightings_; }
  // The factor by which an iteration shrank the error.
  double contraction() const { return contraction_; }

 private:
  bool evaluate(const std::vector<LassoPoint*>& points, const std::vector<Vector*>& slopes);
  bool is_optimal(const LassoPoint& point) const;
  bool converge(Index most);
  double adopt(std::vector<LassoPoint> next);
  std::optional<double> variation(std::size_t segment, const Midpoint& middle) const;
  bool bound_slopes(const std::vector<std::size_t>& segments, const std::vector<Midpoint>& middles);
  bool split_doubtful_segments();
  bool is_clear(std::size_t segment) const;

  const Lasso& lasso_;
  const WorkingSet& set_;
  const Options& options_;
  Watch& watch_;
  Work& work_;
  ModelPath model_;
  Vector ridge_;
  Vector priced_ridge_;
  // The loss's total curvature where the Hessian was taken; zero if points do not rescale it.
  double curvature_ = 0;
  // For each variable, the terms of its gradient, and the change in it that would match them.
  Vector force_;
  Vector length_;
  LassoNoise noise_;
  Matrix predictors_;
  bool keeps_slopes_ = false;
  std::vector<LassoPoint> points_;
  std::vector<Sighting> sightings_;
  double contraction_ = 0;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_LASSO_WINDOW_H_
