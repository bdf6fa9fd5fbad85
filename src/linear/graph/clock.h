// The ratio test of the chain and graph back ends, for one slack at a time: when it reaches zero,
// and what counts as a tie. Their queues find the least of these times; path/ratio_test.h says why.
#ifndef PENALTYPATH_LINEAR_GRAPH_CLOCK_H_
#define PENALTYPATH_LINEAR_GRAPH_CLOCK_H_

#include <algorithm>

#include "linalg/types.h"

namespace penaltypath {

// base + rho * slope, which must not become negative, and the size of the terms in each part.
struct Slack {
  double base;
  double slope;
  double base_size;
  double slope_size;
};

// The walk's parameter: t is rho going up and -rho going down. Every time returned is t or later,
// exactly t for a tie, and infinite for never.
//
// Events that doubles cannot tell apart may be taken in the wrong order, and a start may be
// inexact. Either leaves a *breach*: a slack that is negative by far more than its tolerance. It is
// due at once, whichever way it is moving, and those pivots restore the optimum as in Murty's
// method.
class Clock {
 public:
  Clock(double rho, bool downward, double tie_tol)
      : sign_(downward ? -1 : 1),
        t_(sign_ * rho),
        tie_tol_(tie_tol),
        breach_tol_(kBreachFactor * (tie_tol + kBreachFactor * kEpsilon)) {}

  double t() const { return t_; }
  double rho() const { return sign_ * t_; }
  bool downward() const { return sign_ < 0; }
  void advance(double t) { t_ = t; }
  void turn() {
    sign_ = -sign_;
    t_ = -t_;
  }

  bool breached(const Slack& slack) const {
    return slack.base + rho() * slack.slope <
           -breach_tol_ * (slack.base_size + rho() * slack.slope_size);
  }

  // When a multiplier passes its limit. One that is at the limit and moves with it is never due.
  double breaks(const Slack& slack) const {
    const bool closing = trend(slack, 1) < 0;
    if (margin(slack) <= 0) return closing || breached(slack) ? t_ : kInfinity;
    return closing ? root(slack) : kInfinity;
  }

  // When two groups meet. Groups with the same level and rate have met, since the rows between them
  // stay at zero.
  double meets(const Slack& gap) const {
    const int opening = trend(gap, kMeetingShare);
    if (margin(gap) <= 0) return opening > 0 && !breached(gap) ? kInfinity : t_;
    return opening < 0 ? root(gap) : kInfinity;
  }

  // As meets(), for groups that cannot part once they touch.
  double touches(const Slack& gap) const { return margin(gap) <= 0 ? t_ : meets(gap); }

  // A lower bound on any of the times above, which holds while the slope changes by no more than
  // `spread`.
  double earliest(const Slack& slack, double spread) const {
    const double left = margin(slack);
    if (left < 0 && breached(slack)) return t_;
    const double doubt = tie_tol_ * (slack.slope_size + (t_ < 0 ? slack.base_size / rho() : 0));
    const double closing = spread + doubt - sign_ * slack.slope;
    return closing > 0 ? t_ + std::max(left, 0.0) / closing : kInfinity;
  }

 private:
  // Rates are judged more finely for a meeting than for a break, so that the two halves of a group
  // that has just split never seem to have the same rate.
  static constexpr double kMeetingShare = 0.25;
  // A breach is this many tolerances deep, so that the error left by taking near events as tied is
  // never one.
  static constexpr double kBreachFactor = 64;

  // What is left of the slack now, beyond its tolerance.
  double margin(const Slack& slack) const {
    return slack.base + rho() * slack.slope -
           tie_tol_ * (slack.base_size + rho() * slack.slope_size);
  }

  // The slack's sign at the far end of the walk: at infinity going up, and at zero going down.
  int trend(const Slack& slack, double share) const {
    const double value = downward() ? slack.base : slack.slope;
    const double zero = share * tie_tol_ * (downward() ? slack.base_size : slack.slope_size);
    return value > zero ? 1 : value < -zero ? -1 : 0;
  }

  double root(const Slack& slack) const { return std::max(t_, -sign_ * slack.base / slack.slope); }

  double sign_;
  double t_;
  double tie_tol_;
  double breach_tol_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_GRAPH_CLOCK_H_
