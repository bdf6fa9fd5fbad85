// The curve of ridge_curve.h in multiple precision, for data that no choice of units brings within
// the reach of doubles. Each point sweeps a fresh tableau, and each knot is a fresh solve.
#ifndef PENALTYPATH_LINEAR_KINKED_PRECISE_CURVE_H_
#define PENALTYPATH_LINEAR_KINKED_PRECISE_CURVE_H_

#include <memory>

#include "linear/kinked/basis_curve.h"

namespace penaltypath {

// Whether a whole curve is likely to take less than kMostPreciseWork.
bool affords_precise_curve(const Rows& rows);

std::unique_ptr<BasisCurve> make_precise_curve(const KinkedData& data, const Rows& rows,
                                               const Options& options, Watch& watch);

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_KINKED_PRECISE_CURVE_H_
