#include "linear/graph/graph_signal.h"

#include "linalg/extent.h"

namespace penaltypath {
namespace {

// A tie between heavy vertices may move a light one by `tie_tol` times the ratio of their weights.
// Up to this ratio, that leaves it six digits by default.
constexpr double kMostWeightRatio = 1e6;

// A LongSum errs by about kEpsilon^2 of the total, which is then below the last bit of the least
// term.
bool fits_long_sum(const Extent& terms) { return kEpsilon * terms.total <= terms.least; }

}  // namespace

bool GraphSignal::is_evenly_scaled() const {
  Extent costs;
  Extent masses;
  Extent totals;
  const double origin = offset();
  for (int e = 0; e < edges; ++e) costs.add(price(e));
  for (int v = 0; v < vertices; ++v) {
    masses.add(weight(v));
    totals.add(weight(v) * (value(v) - origin));
  }
  return fits_long_sum(costs) && fits_long_sum(totals) && masses.ratio() <= kMostWeightRatio;
}

}  // namespace penaltypath
