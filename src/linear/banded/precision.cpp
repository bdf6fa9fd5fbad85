#include "linear/banded/precision.h"

#include <algorithm>
#include <cmath>

namespace penaltypath {
namespace {

// The share of a quantity that its noise, a generous bound, may reach.
constexpr double kMostNoise = 1e-7;
// Rounding errors grow by about this factor with each order, from a start that lets doubles take
// order six. Below order four, what limits them is the noise that an even signal has anyway.
constexpr double kGrowthPerOrder = 30;
constexpr double kNoiseAtOrderZero = 1e-17;
constexpr double kLeastNoise = 1e-12;

}  // namespace

Extent extent_of(const VectorView& v) {
  const auto counted = v.array() != 0 && v.array().abs() < kInfinity;
  if (!counted.any()) return {1, 1};
  return {counted.select(v.cwiseAbs(), kInfinity).minCoeff(),
          counted.select(v.cwiseAbs(), 0.0).maxCoeff()};
}

Extent data_extent(const Trend& trend) {
  return extent_of((trend.weights.array() > 0).select(trend.y, 0.0));
}

Precision precision_for(double share) {
  for (const Precision p : {Precision::ordinary, Precision::doubled, Precision::wide}) {
    if (share * noise_share(p) <= kMostNoise * noise_share(Precision::ordinary)) return p;
  }
  return Precision::none;
}

Precision least_precision(const Trend& trend, bool every_value) {
  const auto ratio = [](Extent extent) { return extent.most / extent.least; };
  // Of n values that are spread evenly about zero, one comes within 1 / n of it.
  const double data = ratio(data_extent(trend)) / static_cast<double>(trend.y.size());
  return precision_for(
      std::max(kNoiseAtOrderZero * std::pow(kGrowthPerOrder, trend.order), kLeastNoise) *
      ratio(extent_of(trend.weights)) * ratio(extent_of(trend.row_weights)) *
      (every_value ? std::max(data, 1.0) : 1));
}

double rho_per_value(const Trend& trend) {
  const Index n = trend.y.size();
  double gain = 2 * extent_of(trend.row_weights).most;
  for (int level = 1; level <= trend.order; ++level) {
    const double span =
        (trend.positions.tail(n - level) - trend.positions.head(n - level)).minCoeff();
    gain *= 2 * level / span;
  }
  return extent_of(trend.weights).least / gain;
}

}  // namespace penaltypath
