#include "linear/graph/isotonic.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace penaltypath {
namespace {

// Means that are equal but for their rounding differ by at most this share of their terms.
constexpr double kEqualMeans = 4 * kEpsilon;

// A weighted mean, measured from one of its values so that equal values are exact.
struct Pool {
  int first;
  double weight;
  double origin;
  double total;

  double mean() const { return origin + total / weight; }
  double terms() const { return std::abs(origin) + std::abs(total / weight); }

  // The heavier of the two gives the origin.
  void absorb(const Pool& next) {
    const double kept = next.weight > weight ? next.origin : origin;
    total += next.total + weight * (origin - kept) + next.weight * (next.origin - kept);
    origin = kept;
    weight += next.weight;
  }
};

}  // namespace

Vector isotonic_fit(const GraphSignal& signal) {
  const double sign = signal.backward ? 1 : -1;
  const auto in_order = [&](const Pool& a, const Pool& b) {
    const double rounding = a.total == 0 && b.total == 0 ? 0 : a.terms() + b.terms();
    return sign * (b.mean() - a.mean()) > kEqualMeans * rounding;
  };
  std::vector<Pool> pools;
  for (int v = 0; v < signal.vertices; ++v) {
    if (signal.weight(v) == 0) continue;
    pools.push_back({pools.empty() ? 0 : v, signal.weight(v), signal.value(v), 0});
    while (pools.size() > 1 && !in_order(pools[pools.size() - 2], pools.back())) {
      pools[pools.size() - 2].absorb(pools.back());
      pools.pop_back();
    }
  }
  Vector fit = Vector::Zero(signal.vertices);
  int end = signal.vertices;
  for (auto pool = pools.rbegin(); pool != pools.rend(); end = (pool++)->first) {
    fit.segment(pool->first, end - pool->first).setConstant(pool->mean());
  }
  return fit;
}

// Within a pool, residuals are summed from each end towards the vertex with the largest terms,
// which takes up the rounding error.
Vector isotonic_multipliers(const GraphSignal& signal, const VectorView& fit) {
  const double sign = signal.backward ? 1 : -1;
  const auto excess = [&](int v) { return sign * signal.weight(v) * (signal.value(v) - fit[v]); };
  const auto terms = [&](int v) {
    return signal.weight(v) * (std::abs(signal.value(v)) + std::abs(fit[v]));
  };
  Vector multipliers = Vector::Zero(signal.edges);
  for (int first = 0, last = 0; first < signal.vertices; first = ++last) {
    int largest = first;
    for (; last < signal.edges && fit[last + 1] == fit[first]; ++last) {
      if (terms(last + 1) > terms(largest)) largest = last + 1;
    }
    double sum = 0;
    for (int v = first; v < largest; ++v) multipliers[v] = std::max(sum += excess(v), 0.0);
    sum = 0;
    for (int v = last; v > largest; --v) multipliers[v - 1] = std::max(sum -= excess(v), 0.0);
  }
  return multipliers;
}

}  // namespace penaltypath
