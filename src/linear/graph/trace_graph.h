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

// Left to choose, a run goes up, which is quicker, unless `max_events` is set.
inline bool goes_downward(const Options& options) {
  return options.direction == Direction::automatic ? options.max_events < kInfinity
                                                   : options.direction == Direction::down;
}

// Rewrites a record traced upward, and not yet finished, as a walk downward would have left it.
// That may stop at `max_events`, so it gives the number of `segments` that are left.
Ending retrace_downward(Record& record, std::size_t& segments, Watch& watch);

// `start` is empty, or holds sides that are optimal where the run begins. Throws InputError if it
// needs too much memory.
GraphPath trace_graph(const GraphSignal& signal, const std::vector<Side>& start,
                      const Options& options);

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_GRAPH_TRACE_GRAPH_H_
