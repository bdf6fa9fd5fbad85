// The path of a fused chain with a further separable term, such as a lasso or bounds:
//
//   minimise  sum_v w_v [(x_v - y_v)^2 / 2 + rho g(x_v)] + rho c sum_e |x_head(e) - x_tail(e)|
//
// where g is convex and piecewise linear. If z is the minimiser without g, then x_v is the proximal
// map of rho g at z_v, since that map keeps the order of the values (Friedman, Hastie, Hofling and
// Tibshirani, 2007, for the lasso). So x stays at a kink k of g while
//
//   k + rho g'(k-) <= z <= k + rho g'(k+),
//
// and the events are the merges of z's groups, and the times at which their levels cross those
// lines. Cost: O(n log n) for the whole path, and O(1) more for each event.
#ifndef PENALTYPATH_LINEAR_GRAPH_SHRUNK_CHAIN_H_
#define PENALTYPATH_LINEAR_GRAPH_SHRUNK_CHAIN_H_

#include <optional>
#include <vector>

#include "linear/graph/trace_graph.h"

namespace penaltypath {

// A term of g, with the rows sign * (x_v - value) for every vertex. It has these slopes below and
// above its kink, which are infinite for a hard bound.
struct KinkRows {
  int first_row;
  int sign;
  double value;
  double slope_below;
  double slope_above;
};

// The rows sign * (x_{e + 1} - x_e) for every edge.
struct StepRows {
  int first_row;
  int sign;
};

struct ShrunkChain {
  // A chain with one price, which is positive and finite.
  GraphSignal signal;
  std::vector<KinkRows> kinks;
  std::vector<StepRows> steps;
};

struct ShrunkPath {
  Record record;
  // For each segment, the groups that are not at a kink: its degrees of freedom.
  std::vector<int> groups;
  // The path of z, from zero to the top of the range.
  Record fused;
};

// Gives nothing if rounding has made a group of z split.
std::optional<ShrunkPath> trace_shrunk_chain(const ShrunkChain& chain, const Options& options);

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_GRAPH_SHRUNK_CHAIN_H_
