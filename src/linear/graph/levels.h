// A point of the path, rebuilt from the sides of the edges there.
#ifndef PENALTYPATH_LINEAR_GRAPH_LEVELS_H_
#define PENALTYPATH_LINEAR_GRAPH_LEVELS_H_

#include <vector>

#include "linear/graph/graph_signal.h"

namespace penaltypath {

// The number of groups that have some weight.
int count_groups(const GraphSignal& signal, const std::vector<Side>& sides);

// The minimiser at rho, which may be infinite. A component without weight may lie at any level,
// and is put at the weighted mean of all the values. Cost: nearly O(vertices + edges).
Vector levels(const GraphSignal& signal, const std::vector<Side>& sides, double rho);

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_GRAPH_LEVELS_H_
