// A trend filter's data, in the units and the precision that the spline works in.
#ifndef PENALTYPATH_LINEAR_BANDED_SCALED_TREND_H_
#define PENALTYPATH_LINEAR_BANDED_SCALED_TREND_H_

#include <algorithm>
#include <cmath>
#include <vector>

#include "linear/banded/precision.h"

namespace penaltypath {

template <class Real>
struct ScaledTrend {
  explicit ScaledTrend(const Trend& trend)
      : weights(trend.weights.data()),
        y(trend.y.size()),
        spread(trend.working ? 1 : 0),
        least_price(Extent(trend.row_weights).least) {
    const Index n = trend.y.size();
    // Taking off one of the data keeps whole numbers whole.
    Index heaviest = 0;
    trend.weights.maxCoeff(&heaviest);
    centre = trend.y[heaviest];
    read(trend, 0, n);
    for (const Real& value : y) spread = std::max(spread, std::abs(static_cast<double>(value)));
    const double scale = std::ldexp(0.5, -std::ilogb(trend.positions[n - 1] - trend.positions[0]));
    for (Index i = 0; i < n + trend.order; ++i) {
      t.push_back(i < n ? Real{scale * trend.positions[i]} : t[i - 1] + (t[n - 1] - t[n - 2]));
    }
    for (int level = 1; level <= trend.order; ++level) unit *= level * scale;
    least_motion = unit * least_price / std::sqrt(trend.weights.sum());
  }

  void read(const Trend& trend, Index first, Index end) {
    for (Index i = first; i < end; ++i) y[i] = weights[i] > 0 ? Real{trend.y[i]} - centre : 0.0;
  }

  const double* weights;
  // The data less `centre`, whose largest size is `spread`. A working response has at least the
  // rounding errors of a number near one.
  std::vector<Real> y;
  double centre = 0;
  double spread = 0;
  // The positions, scaled to a range near one and carried on past the last point. Sums of residuals
  // over these are `unit` times the multipliers.
  std::vector<Real> t;
  double unit = 1;
  // The least weighted length of dx / drho that can move a multiplier by its limit.
  double least_motion = 0;
  double least_price;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_BANDED_SCALED_TREND_H_
