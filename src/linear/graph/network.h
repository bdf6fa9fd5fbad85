// A graph as a network in which the multipliers are flows.
//
// Each edge e that is not idle has two arcs: 2e leaves its head and 2e + 1 leaves its tail. With
// the edge's multiplier as the flow on arc 2e, stationarity says that w_v (y_v - x_v) flows out of
// each vertex. An arc carries at most rho times its capacity, and is saturated (full) wherever x
// falls along it.
#ifndef PENALTYPATH_LINEAR_GRAPH_NETWORK_H_
#define PENALTYPATH_LINEAR_GRAPH_NETWORK_H_

#include <vector>

#include "linear/graph/graph_signal.h"

namespace penaltypath {

inline int edge_of(int arc) { return arc / 2; }
inline int reverse(int arc) { return arc % 2 == 0 ? arc + 1 : arc - 1; }
// The arc along which x falls when `edge` is on `side`, and the other way about.
inline int falling_arc(int edge, Side side) { return 2 * edge + (side == Side::above ? 0 : 1); }
inline Side side_if_falling(int arc) { return arc % 2 == 0 ? Side::above : Side::below; }

class Network {
 public:
  struct Exit {
    int arc;
    int to;
  };

  struct Exits {
    const Exit* first;
    const Exit* last;

    const Exit* begin() const { return first; }
    const Exit* end() const { return last; }
    int size() const { return static_cast<int>(last - first); }
  };

  explicit Network(const GraphSignal& signal);

  const GraphSignal& signal() const { return signal_; }
  int vertices() const { return signal_.vertices; }
  int edges() const { return signal_.edges; }
  Exits exits(int v) const { return {exits_.data() + start_[v], exits_.data() + start_[v + 1]}; }
  int from(int arc) const { return from_[arc]; }
  int to(int arc) const { return from_[reverse(arc)]; }
  double capacity(int arc) const {
    return signal_.one_sided && arc % 2 == 1 ? 0 : signal_.price(edge_of(arc));
  }

 private:
  GraphSignal signal_;
  std::vector<int> from_;
  std::vector<int> start_;
  std::vector<Exit> exits_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_GRAPH_NETWORK_H_
