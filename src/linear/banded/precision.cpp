#include "linear/banded/precision.h"

#include <algorithm>
#include <cmath>

namespace penaltypath {
namespace {

// The share of a quantity that its noise, a generous bound on its rounding error, may reach. It is
// the default tolerance of certify().
constexpr double kMostNoise = 1e-7;
// Rounding errors grow by about this factor with each order, from a start that lets doubles take
// order six. Below order four, what limits them is the noise that an even signal has anyway.
constexpr double kGrowthPerOrder = 30;
constexpr double kNoiseAtOrderZero = 1e-17;
constexpr double kLeastNoise = 1e-12;

double weighted_noise(const Trend& trend) {
  return std::max(kNoiseAtOrderZero * std::pow(kGrowthPerOrder, trend.order), kLeastNoise) *
         Extent(trend.weights).ratio() * Extent(trend.row_weights).ratio();
}

// Of n values that are spread evenly about zero, one comes within 1 / n of it.
double data_spread(const Trend& trend) {
  return std::max(data_extent(trend).ratio() / static_cast<double>(trend.y.size()), 1.0);
}

Vector spans(const Trend& trend, int level) {
  const Index count = trend.y.size() - level;
  return trend.positions.tail(count) - trend.positions.head(count);
}

}  // namespace

Extent data_extent(const Trend& trend) {
  return Extent((trend.weights.array() > 0).select(trend.y, 0.0));
}

Precision precision_for(double share) {
  for (const Precision p : {Precision::ordinary, Precision::doubled, Precision::wide}) {
    if (share * noise_share(p) <= kMostNoise * noise_share(Precision::ordinary)) return p;
  }
  return Precision::none;
}

// A one-sided row's multiplier has a limit of zero, which it must be told from at any rho.
Precision tracing_precision(const Trend& trend) {
  return precision_for(weighted_noise(trend) * (trend.one_sided ? data_spread(trend) : 1));
}

Precision reading_precision(const Trend& trend) {
  double noise = weighted_noise(trend) * data_spread(trend);
  for (int level = 1; level <= trend.order; ++level) noise *= Extent(spans(trend, level)).ratio();
  return std::min(precision_for(noise), Precision::wide);
}

double rho_per_value(const Trend& trend) {
  double gain = 2 * Extent(trend.row_weights).most;
  for (int level = 1; level <= trend.order; ++level)
    gain *= 2 * level / spans(trend, level).minCoeff();
  return Extent(trend.weights).least / gain;
}

}  // namespace penaltypath
