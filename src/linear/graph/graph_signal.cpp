#include "linear/graph/graph_signal.h"

namespace penaltypath {
namespace {

// A tie between heavy vertices may move a light one by this many times `tie_tol`.
constexpr double kMostWeightRatio = 1e6;

// Of the terms that are neither zero nor infinite.
struct TermSizes {
  double least = kInfinity;
  double most = 0;
  double total = 0;

  void add(double term) {
    const double size = std::abs(term);
    if (size == 0 || size == kInfinity) return;
    least = std::min(least, size);
    most = std::max(most, size);
    total += size;
  }

  bool fit_long_sum() const { return kEpsilon * total <= least; }
};

}  // namespace

bool GraphSignal::is_evenly_scaled() const {
  TermSizes costs;
  TermSizes masses;
  TermSizes totals;
  const double origin = offset();
  for (int e = 0; e < edges; ++e) costs.add(price(e));
  for (int v = 0; v < vertices; ++v) {
    masses.add(weight(v));
    totals.add(weight(v) * (value(v) - origin));
  }
  return costs.fit_long_sum() && totals.fit_long_sum() &&
         masses.most <= kMostWeightRatio * masses.least;
}

}  // namespace penaltypath
