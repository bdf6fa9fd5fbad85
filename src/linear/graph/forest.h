// The basis of the graph back end: a spanning tree of each group, as in the network simplex method.
//
// An edge outside the trees has its multiplier held at a fixed multiple of rho. Each vertex keeps
// the sums W, S and B of fusion.h over its subtree, from which the flow to its parent is S - W
// x - rho B. A change of basis alters those sums only along one or two paths, and costs no more
// than their length.
#ifndef PENALTYPATH_LINEAR_GRAPH_FOREST_H_
#define PENALTYPATH_LINEAR_GRAPH_FOREST_H_

#include <vector>

#include "linalg/stopping.h"
#include "linear/graph/flow.h"
#include "linear/graph/network.h"
#include "linear/graph/sums.h"

namespace penaltypath {

// Lets a run be stopped while it sets up, at vertex or edge k of a loop over them all.
inline void allow_stop_at(int k) {
  constexpr int kStride = 1024;
  constexpr Index kWorkPerVisit = 256;
  if (k % kStride == 0) allow_stop(kStride * kWorkPerVisit);
}

// `Parts` is LongSums or WideSums.
template <class Parts>
class Forest {
 public:
  using Sums = SumsIn<Parts>;

  // Spans the groups of `flow`, and holds the other edges where it has them.
  Forest(const Network& network, const Flow& flow);

  // Both are -1 at a root.
  int parent(int v) const { return links_[v].parent; }
  int arc_to_parent(int v) const { return links_[v].arc; }
  const Sums& below(int v) const { return sums_[v]; }
  // The lower end of a tree edge; -1 for any other edge.
  int child(int edge) const;
  // The flow, over rho, on an arc outside the trees.
  double held(int arc) const { return arc % 2 == 0 ? held_[edge_of(arc)] : -held_[edge_of(arc)]; }

  // The subtree of v, valid until the next call or search.
  const std::vector<int>& subtree(int v);

  // An unsaturated arc that leaves the subtree of v (or enters it) and whose other end has the same
  // `group`; -1 if there is none. It is the nearest to v, or else the lowest.
  int find_crossing(int v, bool leaving, const std::vector<int>& group, bool lowest);

  // Each of these adds to `changed` the vertices whose sums or parents it alters.

  // Makes v the root of its tree.
  void reroot(int v, std::vector<int>& changed);
  // Brings in the edge of `arc`, and hangs the tree that the arc leaves from the vertex it reaches.
  void link(int arc, std::vector<int>& changed);
  // Takes out the tree edge of `full`, and holds that arc at its capacity.
  void cut(int full, std::vector<int>& changed);
  // cut(full) and link(arc) at once, for an arc that leaves the subtree that is cut off.
  void exchange(int full, int arc, std::vector<int>& changed);

 private:
  struct Link {
    int parent = -1;
    int arc = -1;
    // A copy of the subtree's volume, so that a search towards the root reads nothing else.
    int volume = 0;
    // The search that last placed this vertex, negated if it lay outside the subtree.
    int mark = 0;
  };

  void span(int root, const Flow& flow, std::vector<int>& order);
  Sums own_sums(int v, double offset) const;
  void set_sums(int v, const Sums& sums);
  void add_along(int from, int stop, const Sums& change, std::vector<int>& changed);
  void detach(int v, int full);
  void attach(int arc);
  int common_ancestor(int u, int v) const;
  bool descends(int u, int top);

  const Network& network_;
  std::vector<Link> links_;
  std::vector<Sums> sums_;
  std::vector<double> held_;
  std::vector<int> visited_;
  int search_ = 0;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_GRAPH_FOREST_H_
