// The range of magnitudes among some numbers.
#ifndef PENALTYPATH_LINALG_EXTENT_H_
#define PENALTYPATH_LINALG_EXTENT_H_

#include <algorithm>
#include <cmath>

#include "linalg/types.h"

namespace penaltypath {

// The least, the largest and the sum of the absolute values that are neither zero nor infinite.
// While there is none, the first two are one.
struct Extent {
  double least = 1;
  double most = 1;
  double total = 0;

  Extent() = default;
  explicit Extent(const VectorView& v) {
    for (Index k = 0; k < v.size(); ++k) add(v[k]);
  }

  void add(double value) {
    const double size = std::abs(value);
    if (!(size > 0 && size < kInfinity)) return;
    least = total > 0 ? std::min(least, size) : size;
    most = total > 0 ? std::max(most, size) : size;
    total += size;
  }
  double ratio() const { return most / least; }
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINALG_EXTENT_H_
