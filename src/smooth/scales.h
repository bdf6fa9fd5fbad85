// The sizes against which errors near one point are judged. Each belongs to one variable, equation
// or row, and changes with their units just as the quantity does. None is a norm of a whole vector.
//
// An equation is judged by its own terms (Oettli and Prager). Those alone will not do where a value
// is zero by cancellation, so each unknown also has an allowance: the least of its forward error,
// and of the changes that would be as large as the terms of an equation in which it appears.
#ifndef PENALTYPATH_SMOOTH_SCALES_H_
#define PENALTYPATH_SMOOTH_SCALES_H_

#include "smooth/program.h"

namespace penaltypath {

// A value below this share of its forward error may be nothing but the rounding of a sum of some
// hundreds of terms.
inline constexpr double kNoiseShare = 64 * kEpsilon;

// The largest |change| / scale. An entry whose scale is zero has no size to be compared with.
inline double relative_size(const VectorView& change, const VectorView& scale) {
  double largest = 0;
  for (Index k = 0; k < change.size(); ++k) {
    const double size = std::abs(change[k]);
    if (!(scale[k] > 0) || size <= largest * scale[k]) continue;
    largest = size / scale[k];
    if (std::isnan(largest)) break;
  }
  return largest;
}

// The sizes at a point, whatever the basis.
struct Terms {
  // For each variable: the Hessian's diagonal; the terms summed in the gradient of the smooth
  // functions, and in the whole stationarity equation; and the distance over which that gradient
  // changes by its own size, or zero.
  Vector curvature;
  Vector smooth_force;
  Vector force;
  Vector length;
  // For each row, the terms summed in its residual.
  Vector residual;
};

// The forward error of a basis: how far x, the gradient and the multipliers would move if every
// equation were off by the size of its terms.
struct Spread {
  Vector x;
  Vector gradient;
  Vector multipliers;
};

struct Scales {
  // The sizes of x and of the multipliers, against which steps are measured.
  Vector reach;
  Vector multiplier_reach;
  // With the allowances: the terms of each stationarity equation, residual and multiplier.
  Vector force;
  Vector residual;
  Vector multiplier;

  double distance(const VectorView& change) const { return relative_size(change, reach); }
};

// The size of the terms summed in row i's residual.
double residual_terms(const Program& program, const Local& local, Index i);

// Each of these costs a few passes over the rows.
Terms measure(const Program& program, const Local& local, const VectorView& multipliers);
Scales find_scales(const Program& program, const Local& local, const VectorView& multipliers,
                   const Terms& terms, const Spread& spread);

// A positive size for each variable when there is no basis: |x| + length, or else from its rows.
Vector rough_reach(const Program& program, const Local& local, const Terms& terms);

// Units in which the Hessian has a unit diagonal. A variable with no curvature weighs as much in
// its rows as the others there.
Vector curvature_units(const Program& program, const Local& local, const Terms& terms);

// Units in which the affine rows' entries are as near to one as scaling can bring them, on the log
// scale (Curtis and Reid).
Vector row_units(const Program& program);

// The least and the greatest multiplier at which row i's term in the stationarity equation of one
// of its variables equals those of the smooth functions. Infinite and zero if they have none.
struct Range {
  double least = kInfinity;
  double most = 0;
};
Range pulling_price(const Program& program, const Local& local, const Terms& terms, Index i);

// Calls visit(variable, size of the terms in row i's gradient there) wherever that is not zero.
template <class Visitor>
void for_each_size(const Program& program, const Local& local, Index i, Visitor visit) {
  if (i < program.first_curved()) {
    program.affine().for_each(i, [&](Index j, double value) { visit(j, std::abs(value)); });
  } else if (i >= program.own_rows()) {
    visit(i - program.own_rows(), 1.0);
  } else if (const auto& row = local.curved[i - program.first_curved()]) {
    for (Index j = 0; j < local.x.size(); ++j) {
      if (row->gradient_size[j] > 0) visit(j, row->gradient_size[j]);
    }
  }
}

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_SCALES_H_
