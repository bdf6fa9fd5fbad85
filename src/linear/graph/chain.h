// The chain back end, for edges that all have one price or are idle.
//
// Inside a group each multiplier, over rho, tends to a weighted mean of those at the group's two
// ends, so it never reaches a limit and groups only merge. It therefore walks upward from zero.
// A vertex without weight stays with the vertex before it, or failing that the one after.
// Cost: O(n log n) time and O(n) memory for the whole path.
#ifndef PENALTYPATH_LINEAR_GRAPH_CHAIN_H_
#define PENALTYPATH_LINEAR_GRAPH_CHAIN_H_

#include <cstdint>
#include <vector>

#include "linear/graph/fusion.h"
#include "linear/graph/graph_signal.h"

namespace penaltypath {

class Chain final : public Fusion {
 public:
  static bool suits(const GraphSignal& signal);

  // Starts at rho = 0.
  Chain(const GraphSignal& signal, double tie_tol);

  double next_pivot(double end, TieRule rule) override;
  // Carries out every merge that is due now, since they cannot interfere.
  std::optional<Ending> pivot(TieGuard& guard) override;

 private:
  // A group is kept at its last vertex, whose number is also that of the edge that follows it.
  struct alignas(32) Group {
    // W and S. A running mean would drift, where sums of whole numbers stay exact.
    double weight;
    double total;
    // The neighbouring groups, or -1 across an end or an idle edge.
    int before;
    int after;
    // The sign of the step to the next group, and B in units of the price.
    std::int8_t step;
    std::int8_t pull;
    Side side;
  };

  Side side(int edge) const override { return groups_[edge].side; }
  double pull(const Group& group) const { return price_ * group.pull; }
  double growth(const Group& group) const { return pull(group) * (pull(group) / group.weight); }
  void lay_out(const GraphSignal& signal, int first, int last, double offset);
  void connect(const GraphSignal& signal, int left, int right, bool rising);
  double meeting(int edge) const;
  void prefetch() const;
  void merge(int edge);

  double price_ = 0;
  std::vector<Group> groups_;
  int chosen_ = -1;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_GRAPH_CHAIN_H_
