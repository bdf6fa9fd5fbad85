// How far each window of a lasso path goes, and where its Hessian is taken.
//
// The predictors move about linearly in rho where the loss has a minimiser nearby, and linearly in
// log(rho) where they diverge. The last two windows say which, and the last is extrapolated.
#ifndef PENALTYPATH_SMOOTH_LASSO_STRIDE_H_
#define PENALTYPATH_SMOOTH_LASSO_STRIDE_H_

#include <vector>

#include "linalg/types.h"

namespace penaltypath {

class Stride {
 public:
  // Where a window stopped, its contraction, how far rho could fall in a window as full of events
  // as it should be, and whether it had any.
  struct Outcome {
    double rho;
    double contraction;
    double full_length;
    bool eventful;
  };

  // The path starts at rho, with the predictors eta.
  Stride(double rho, Vector eta);

  double rho() const { return rho_; }
  const Vector& eta() const { return eta_; }
  // How the predictors moved in the last window, and whether they are slowing down in log(rho).
  const Vector& move() const { return move_; }
  bool slowing() const { return slowing_; }

  // The next window's first fixed points, from the present rho down to `low` at the least.
  // It goes all the way to zero only if `may_finish`.
  std::vector<double> plan(double low, bool may_finish) const;
  // The rho and the predictors half way to `end`.
  double middle(double end) const;
  Vector eta_at(double rho) const;

  // A window that was to stop at `end` has reached the predictors eta, or has failed. These return
  // false if windows are getting nowhere.
  bool advance(double end, const Outcome& outcome, Vector eta);
  bool retreat(double end);

 private:
  // The way from a down to b, in rho or in its logarithm.
  double distance(double a, double b) const;

  double rho_;
  double earlier_rho_;
  Vector eta_;
  Vector move_;
  double speed_ = 0;
  bool slowing_ = true;
  double length_;
  // A window may go straight to the bottom of the range only from below this.
  double leap_from_ = kInfinity;
  int failures_ = 0;
  // The brief windows since the last event.
  int idle_ = 0;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_LASSO_STRIDE_H_
