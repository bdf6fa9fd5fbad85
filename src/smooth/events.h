// Finding the first zero of any margin within a step.
//
// Between two corrected points each margin is modelled by the cubic with their values and rates, so
// one that dips below zero and returns within the step is seen. The model only says where to look:
// the curve is corrected there, and the search goes on between corrected points.
#ifndef PENALTYPATH_SMOOTH_EVENTS_H_
#define PENALTYPATH_SMOOTH_EVENTS_H_

#include <functional>
#include <optional>

#include "smooth/curve.h"

namespace penaltypath {

class CurveStepper;

// Events less than this share of |t| apart are simultaneous. At ten times the default `tie_tol`, it
// is as well as a margin's zero is known.
inline constexpr double kSameTime = 1e-11;
// A rate is clearly not zero if it moves its margin by this many times the noise in one step.
inline constexpr double kClearRate = 1e3;

// A margin is a quantity that stays positive on a segment (curve.h).
// Whether margin i is zero at `point`, or will be within kSameTime.
bool margin_is_zero(const CurvePoint& point, Index i);

// A margin is *spent* if it is below zero by more than `slack` times its noise, and still will be
// after kSameTime.
bool is_spent(const CurvePoint& point, Index i, double slack);
// Of such margins, the one that is furthest below for its noise; kNoMargin if there is none.
Index worst_margin(const CurvePoint& point, double slack);

// The first event before `end` if every margin kept its rate.
Forecast forecast_event(const CurvePoint& point, double end);

// Cuts the step from `from` to `to` back to its first event, which may be at `from`, and returns
// that margin; kNoMargin if there is none before `end`. Returns nothing if the corrector fails.
std::optional<Index> locate_event(Curve& curve, const CurveStepper& stepper, const CurvePoint& from,
                                  CurvePoint& to, double end);

// A zero of f, whose signs at `low` and `high` differ, to full precision.
double bracketed_root(const std::function<double(double)>& f, double low, double high);

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_EVENTS_H_
