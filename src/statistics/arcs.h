// Piecewise quadratic functions of rho, such as the squared error of a piecewise linear path.
//
// At a distance t from rho[k], and short of rho[k + 1], the function is
//
//   value[k] + slope[k] t + bend[k] t^2,   with bend[k] >= 0.
//
// It may jump where an arc starts. The values of rho never fall.
#ifndef PENALTYPATH_STATISTICS_ARCS_H_
#define PENALTYPATH_STATISTICS_ARCS_H_

#include <vector>

#include "linalg/types.h"

namespace penaltypath {

// Borrowed.
struct ArcsView {
  Eigen::Map<const Vector> rho;
  Eigen::Map<const Vector> value;
  Eigen::Map<const Vector> slope;
  Eigen::Map<const Vector> bend;
};

struct Arc {
  double rho;
  double value;
  double slope;
  double bend;

  double at(double t) const { return value + t * (slope + t * bend); }
  // The same quadratic, as an arc that starts at `start`.
  Arc from(double start) const {
    const double t = start - rho;
    return {start, at(t), slope + 2 * t * bend, bend};
  }
};

// On a finite range, whose upper end is the last arc's rho.
using Arcs = std::vector<Arc>;

// The sum of shares[k] * parts[k] from `low` to `high`. The first and last arcs of a part go on as
// far as is needed. With m parts and K arcs in all, it costs O(K log m).
Arcs mean_arcs(const std::vector<ArcsView>& parts, const VectorView& shares, double low,
               double high);

// The largest minimiser, where values that differ by rounding alone are tied.
double arcs_minimiser(const Arcs& arcs);

// The largest rho at which the function is no higher than `level`, or minus infinity.
double arcs_last_below(const Arcs& arcs, double level);

}  // namespace penaltypath

#endif  // PENALTYPATH_STATISTICS_ARCS_H_
