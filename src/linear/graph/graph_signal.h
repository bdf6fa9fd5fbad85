// A signal on a graph, and the problem that this folder solves:
//
//   minimise  sum_v w_v (x_v - y_v)^2 / 2 + rho sum_e c_e |x_head(e) - x_tail(e)|
//
// c_e is the edge's price. One-sided edges have max(0, .) in place of the absolute value. Edges of
// price zero and self-loops are idle: they take no part, and their sides never change. An infinite
// price holds its edge at every rho.
#ifndef PENALTYPATH_LINEAR_GRAPH_GRAPH_SIGNAL_H_
#define PENALTYPATH_LINEAR_GRAPH_GRAPH_SIGNAL_H_

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "linalg/types.h"
#include "path/record.h"

namespace penaltypath {

// A view of arrays that its maker owns and has checked.
struct GraphSignal {
  int vertices = 0;
  int edges = 0;
  const double* values = nullptr;
  // Null for weights of one.
  const double* weights = nullptr;
  // All the tails and then all the heads, counted from 1. Null for the chain.
  const int* ends = nullptr;
  const double* prices = nullptr;
  bool one_price = true;
  bool one_sided = false;
  // Whether the chain's edges point from each vertex to the one before.
  bool backward = false;

  bool is_chain() const { return ends == nullptr; }
  double weight(int v) const { return weights == nullptr ? 1 : weights[v]; }
  // The value of a vertex without weight is never read, and may be missing.
  double value(int v) const { return weight(v) > 0 ? values[v] : 0; }
  int tail(int e) const { return is_chain() ? e + (backward ? 1 : 0) : ends[e] - 1; }
  int head(int e) const {
    return is_chain() ? e + (backward ? 0 : 1) : ends[std::ptrdiff_t{edges} + e] - 1;
  }
  double price(int e) const { return prices[one_price ? 0 : e]; }
  bool idle(int e) const { return price(e) == 0 || tail(e) == head(e); }
  Side idle_side(int e) const { return tail(e) == head(e) ? Side::on : Side::below; }

  // The multiplier, over rho, of an edge whose ends differ.
  double pull(int e, Side side) const {
    return side == Side::above ? price(e) : one_sided ? 0 : -price(e);
  }

  // Whether the weights are of like size, and a LongSum holds any sum of prices or of weighted
  // values down to the last bit of the least.
  bool is_evenly_scaled() const;

  // The least price that is not zero; infinite if there is none.
  double cheapest() const {
    double least = kInfinity;
    for (int e = 0; e < (one_price ? std::min(edges, 1) : edges); ++e) {
      if (price(e) > 0) least = std::min(least, price(e));
    }
    return least;
  }

  // The number nearest to zero in the range of the values. Taking it off them moves no knot, and
  // keeps a large offset from making near events look simultaneous.
  double offset() const {
    double low = kInfinity;
    double high = -kInfinity;
    for (int v = 0; v < vertices; ++v) {
      if (weight(v) == 0) continue;
      low = std::min(low, values[v]);
      high = std::max(high, values[v]);
    }
    return low <= high ? std::clamp(0.0, low, high) : 0;
  }
};

// A sum of prices, or zero if it is only their rounding to binary, as 0.1 + 0.2 - 0.3 is.
inline double net_pull(double sum, double cheapest) {
  return std::abs(sum) <= 64 * kEpsilon * cheapest ? 0 : sum;
}

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_GRAPH_GRAPH_SIGNAL_H_
