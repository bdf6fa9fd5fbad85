// The isotonic regression of a signal on a chain, by pooling adjacent violators. Cost: O(n).
#ifndef PENALTYPATH_LINEAR_GRAPH_ISOTONIC_H_
#define PENALTYPATH_LINEAR_GRAPH_ISOTONIC_H_

#include "linear/graph/graph_signal.h"

namespace penaltypath {

// The least-squares fit in which no edge's head is above its tail. A vertex without weight takes
// the value before it, or failing that the one after.
Vector isotonic_fit(const GraphSignal& signal);

// The multipliers of those constraints at that fit, one for each edge.
Vector isotonic_multipliers(const GraphSignal& signal, const VectorView& fit);

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_GRAPH_ISOTONIC_H_
