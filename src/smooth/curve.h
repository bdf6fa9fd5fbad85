// A piecewise smooth curve y(t), and the one loop that follows it.
//
// The parameter t increases: it is rho going up and -rho going down. On each segment the curve is
// the zero set of equations k(y, t), and so solves equation (8) of Zhou and Lange (2015), dy/dt =
// -k_y^-1 k_t. A segment lasts while all its margins are positive, and an event is a margin's zero.
#ifndef PENALTYPATH_SMOOTH_CURVE_H_
#define PENALTYPATH_SMOOTH_CURVE_H_

#include <optional>

#include "linalg/types.h"
#include "path/options.h"
#include "path/record.h"
#include "path/status.h"
#include "path/watch.h"

namespace penaltypath {

// A point of the curve with its derivatives in t. The sizes may change from segment to segment.
struct CurvePoint {
  double t = 0;
  Vector y;
  Vector rate;
  // A margin that does not apply is infinite, with a rate of zero.
  Vector margin;
  Vector margin_rate;
  // Margin i counts as zero when |margin[i]| <= noise[i].
  Vector noise;
};

inline constexpr Index kNoMargin = -1;

inline Ending no_step() { return {Status::numerical, "no step could be taken along the curve"}; }

// A hint to the corrector: t may move within [low, high] to make this margin zero.
struct Aim {
  Index margin = kNoMargin;
  double low = 0;
  double high = 0;
};

// An event to come, and how long it is in coming.
struct Forecast {
  Index margin = kNoMargin;
  double wait = kInfinity;
};

// What the loop asks of a model. The equations are those of the current segment, continued smoothly
// past its end, where some margins are negative.
class Curve {
 public:
  virtual ~Curve() = default;

  // dy/dt at a point near the curve. Returns false outside the domain, or if k_y is singular.
  virtual bool tangent(double t, const Vector& y, Vector& rate) = 0;

  // Moves point.y onto the curve to full accuracy, and fills in the rest of `point`. Returns false
  // if that fails, and the step is then shortened. Following `aim` saves work but is optional.
  virtual bool correct(CurvePoint& point, const Aim& aim) = 0;

  // The size of a change in y, relative to the size of the point.
  virtual double distance(const CurvePoint& point, const Vector& change) const = 0;

  // Asked before each step. Where the equations are singular at an event, no step may reach it.
  // Returns that margin and the longest step allowed, which is zero once turn() can do the rest.
  virtual Forecast approach(const CurvePoint& /*from*/) { return {}; }
  // Whether the margin is the least of several, so that it may rest at zero and then fall.
  virtual bool is_least_of_many(Index /*margin*/) const { return false; }
  // Whether turn() may find a better segment where the steps have become very short (a *crawl*).
  virtual bool may_leave_crawl() const { return false; }

  // `margin` is zero at `point` and would turn negative. Opens the next segment, settling any other
  // margins that are zero too, and fills in `point` for it. With kNoMargin, the loop can make no
  // progress on this segment. If the curve then jumps or t moves on, store() the new point.
  // Returns an ending if there is no way on.
  virtual std::optional<Ending> turn(CurvePoint& point, Index margin, Record& record) = 0;

  // A step has been accepted. Writes the rows' sides along it, starting the record if need be.
  virtual void open_step(const CurvePoint& from, const CurvePoint& to, Record& record) = 0;

  // The path now extends to `point`: tells the record, and stores a node.
  virtual void store(const CurvePoint& point, Record& record) = 0;

  // Asked before each step. Returns an ending if y has reached its limit or is diverging, which is
  // the only way in which a run to an infinite t can be complete.
  virtual std::optional<Ending> arrived(const CurvePoint& point) = 0;
};

// Follows `curve` from `point`, which is corrected and stored, to t = end, and leaves `point` where
// it stopped. The record stays unstarted if no step is taken. Events are sought inside each step.
// An event at `end` itself is not taken. Counts "steps" and "rejected_steps".
Ending follow(Curve& curve, CurvePoint& point, double end, Record& record, const Options& options,
              Watch& watch);

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_CURVE_H_
