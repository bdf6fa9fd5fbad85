// A priority queue of the time at which each edge is next due.
//
// Most times are changed again long before they arrive, so only those up to a horizon are kept in
// order; changing any other is one store. When they run out, one scan of all the times moves the
// horizon past a fixed share of the edges. Cost: O(log edges) amortised for each change.
#ifndef PENALTYPATH_LINEAR_GRAPH_SCHEDULE_H_
#define PENALTYPATH_LINEAR_GRAPH_SCHEDULE_H_

#include <cstddef>
#include <vector>

#include "linalg/types.h"

namespace penaltypath {

class Schedule {
 public:
  struct Entry {
    double time;
    int edge;
  };

  explicit Schedule(int edges) : times_(edges, kInfinity) {}

  void set(int edge, double time) {
    if (time == times_[edge]) return;
    times_[edge] = time;
    if (time <= horizon_) add_late(edge);
  }

  // As set(), where an earlier time would do as well. Keeps the old one if that saves work.
  void set_at_most(int edge, double time) {
    if (time > horizon_ || time < times_[edge]) set(edge, time);
  }

  // The earliest time, and of those due then the lowest edge. The edge is -1 if none is ever due.
  Entry first();

 private:
  bool stale(const Entry& entry) const { return times_[entry.edge] != entry.time; }
  void add_late(int edge);
  double next_horizon() const;
  void refill();

  std::vector<double> times_;
  double horizon_ = -kInfinity;
  // Every time up to the horizon is in one of these: the scan's, latest first, or a heap of those
  // that came after it. Both may also hold times that have since been changed.
  std::vector<Entry> sorted_;
  std::vector<Entry> late_;
  std::size_t most_late_ = 0;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_GRAPH_SCHEDULE_H_
