// Whether a direction x is flat, x'Ax = 0, or only nearly so, when the factors are ill conditioned.
#ifndef PENALTYPATH_LINEAR_FLAT_DIRECTION_H_
#define PENALTYPATH_LINEAR_FLAT_DIRECTION_H_

#include <algorithm>
#include <utility>

#include "linalg/types.h"

namespace penaltypath {

// With A held as a matrix, x'Ax counts as zero below this multiple of sum_j A_jj x_j^2. Each entry
// of a computed A is itself a rounded sum, which is why this is well above kEpsilon.
inline constexpr double kMatrixRounding = 128 * kEpsilon;

// A direction with x'Ax < kDoubtfulCurvature * x'x is refined before it is judged: its error, which
// in a flat direction is all that x'Ax measures, may be that large. Refinement goes on while each
// pass divides x'Ax by kRefinementGain, which it cannot do to a true curvature.
inline constexpr double kDoubtfulCurvature = 1e-8;
inline constexpr double kRefinementGain = 4;
inline constexpr int kMostDirectionPasses = 8;

// `refine` makes the direction A-orthogonal to the null space once more, and returns its curvature.
template <class Refine>
double refined_curvature(double curvature, double squared_length, Refine refine) {
  for (int pass = 0; pass < kMostDirectionPasses; ++pass) {
    if (curvature >= kDoubtfulCurvature * squared_length) break;
    const double before = std::exchange(curvature, refine());
    if (curvature <= 0 || kRefinementGain * curvature > before) break;
  }
  return std::max(curvature, 0.0);
}

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_FLAT_DIRECTION_H_
