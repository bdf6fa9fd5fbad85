// The squared error with which a trend filter's path predicts other observations at its positions.
//
// On each run it is a quadratic in rho. A knot changes those of the runs that the spline's update
// touches, so the whole curve costs about as much as tracing the path did.
#ifndef PENALTYPATH_LINEAR_BANDED_TREND_ERROR_H_
#define PENALTYPATH_LINEAR_BANDED_TREND_ERROR_H_

#include <memory>
#include <vector>

#include "linear/banded/spline.h"
#include "linear/graph/long_sum.h"
#include "statistics/chain_error.h"

namespace penaltypath {

class TrendError {
 public:
  // The trend must outlive this.
  TrendError(const Trend& trend, const std::vector<Side>& sides, std::vector<TestObservation> test);

  void set_side(int row, Side side);

  // The error at rho + t, for the present sides, as the coefficients of 1, t and t^2.
  Eigen::Array3d expansion(double rho);

 private:
  void set_error(int run, const Eigen::Array3d& error);
  void update();

  const Trend& trend_;
  Runs runs_;
  std::unique_ptr<Spline> spline_;
  Vector held_;
  // In order of position, and how many come before each point.
  std::vector<TestObservation> test_;
  std::vector<int> tests_before_;
  std::vector<Affine> fit_;
  // The coefficients, in rho, of each run's error and of their sum.
  std::vector<Eigen::Array3d> errors_;
  LongSum<Eigen::Array3d> total_{Eigen::Array3d::Zero(), Eigen::Array3d::Zero()};
  // The first and the last point whose run has changed since the last update.
  int first_changed_ = 0;
  int last_changed_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_BANDED_TREND_ERROR_H_
