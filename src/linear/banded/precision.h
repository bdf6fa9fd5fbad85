// Which arithmetic a trend filter needs.
#ifndef PENALTYPATH_LINEAR_BANDED_PRECISION_H_
#define PENALTYPATH_LINEAR_BANDED_PRECISION_H_

#include <cstdint>

#include "linalg/extent.h"
#include "linear/banded/trend.h"

namespace penaltypath {

// Doubles, DoubleDouble (some twenty times slower), Wide, and more than any of them has.
enum class Precision : std::uint8_t { ordinary, doubled, wide, none };

// The share of `tie_tol` that bounds the relative rounding error. The sizes that it multiplies
// bound every term of sums that mostly cancel, so it is less than one even for doubles.
constexpr double noise_share(Precision precision) {
  return precision == Precision::ordinary ? 1e-2 : precision == Precision::doubled ? 1e-16 : 1e-138;
}

// The least precision in which an error that is `share` of some quantity in doubles is negligible.
Precision precision_for(double share);

// What tracing needs at any rho, for the order, the weights and the prices.
Precision tracing_precision(const Trend& trend);
// What it takes to get each value and multiplier right, however small beside the others.
Precision reading_precision(const Trend& trend);

// No fitted value is further from its observation than rho over this.
double rho_per_value(const Trend& trend);

// The sizes of the data that have some weight.
Extent data_extent(const Trend& trend);

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_BANDED_PRECISION_H_
