#include "linear/graph/network.h"

#include <numeric>

namespace penaltypath {

Network::Network(const GraphSignal& signal) : signal_(signal), start_(signal.vertices + 1, 0) {
  for (int e = 0; e < signal.edges; ++e) {
    for (const int v : {signal.head(e), signal.tail(e)}) {
      from_.push_back(v);
      if (!signal.idle(e)) ++start_[v];
    }
  }
  std::partial_sum(start_.begin(), start_.end(), start_.begin());
  exits_.resize(start_.back());
  for (int arc = 2 * signal.edges - 1; arc >= 0; --arc) {
    if (!signal.idle(edge_of(arc))) exits_[--start_[from(arc)]] = {arc, to(arc)};
  }
}

}  // namespace penaltypath
