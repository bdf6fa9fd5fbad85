// The earliest of a row of times that keep changing. Cost: O(log size) for each change, with no
// branch that depends on a time.
#ifndef PENALTYPATH_LINEAR_GRAPH_TOURNAMENT_H_
#define PENALTYPATH_LINEAR_GRAPH_TOURNAMENT_H_

#include <algorithm>
#include <cstddef>
#include <vector>

#include "linalg/types.h"

namespace penaltypath {

class Tournament {
 public:
  // Starts again with time_of(k) at each place k below `size`.
  template <class Times>
  void reset(int size, Times time_of) {
    for (leaves_ = 1; leaves_ < static_cast<std::size_t>(size);) leaves_ *= 2;
    nodes_.assign(2 * leaves_, kInfinity);
    for (int k = 0; k < size; ++k) nodes_[leaves_ + k] = time_of(k);
    for (std::size_t i = leaves_ - 1; i > 0; --i) {
      nodes_[i] = std::min(nodes_[2 * i], nodes_[2 * i + 1]);
    }
  }

  void set(int place, double time) {
    std::size_t i = leaves_ + place;
    for (nodes_[i] = time; i > 1; i /= 2) {
      time = std::min(time, nodes_[i ^ 1U]);
      nodes_[i / 2] = time;
    }
  }

  double earliest() const { return nodes_[1]; }

  // The lowest place that has the earliest time.
  int winner() const {
    std::size_t i = 1;
    while (i < leaves_) i = 2 * i + (nodes_[2 * i] > earliest() ? 1 : 0);
    return static_cast<int>(i - leaves_);
  }

 private:
  std::size_t leaves_ = 1;
  // Node i is the earlier of nodes 2i and 2i + 1.
  std::vector<double> nodes_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_GRAPH_TOURNAMENT_H_
