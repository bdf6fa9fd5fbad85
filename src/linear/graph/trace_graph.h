// The path of a signal on a chain or a graph, over any range and in either direction.
#ifndef PENALTYPATH_LINEAR_GRAPH_TRACE_GRAPH_H_
#define PENALTYPATH_LINEAR_GRAPH_TRACE_GRAPH_H_

#include <vector>

#include "linear/graph/fusion.h"
#include "linear/graph/graph_signal.h"
#include "path/options.h"

namespace penaltypath {

// Both read in order of increasing rho. The record holds no nodes.
struct GraphPath {
  Record record;
  Census census;
  // False if the data span more than wide arithmetic can resolve.
  bool resolved = true;
};

// `start` is empty, or holds sides that are optimal where the run begins. Left to choose, it goes
// up, which is quicker, unless `max_events` is set. Throws InputError if it needs too much memory.
GraphPath trace_graph(const GraphSignal& signal, const std::vector<Side>& start,
                      const Options& options);

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_GRAPH_TRACE_GRAPH_H_
