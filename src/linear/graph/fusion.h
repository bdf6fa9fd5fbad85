// What the chain and graph back ends share. Both keep the vertices in fused groups. Summing the
// stationarity conditions over a group gives its common value, or *level*:
//
//   x = (S - rho B) / W,   W = sum w_v,   S = sum w_v y_v.
//
// B, the group's *pull*, is the sum of the multipliers, over rho, of the edges that leave it. Each
// is at a limit, and counts as positive if the group is the edge's higher end. Neither back end
// stores a point, since the sides determine it.
#ifndef PENALTYPATH_LINEAR_GRAPH_FUSION_H_
#define PENALTYPATH_LINEAR_GRAPH_FUSION_H_

#include <algorithm>
#include <utility>
#include <vector>

#include "linear/graph/clock.h"
#include "linear/walk.h"

namespace penaltypath {

// One entry for each segment between knots. On it the degrees of freedom are `groups`, and the
// weighted residual sum of squares is a constant plus rho^2 * `growth`, where growth = sum B^2 / W.
struct Census {
  std::vector<int> groups;
  std::vector<double> growth;

  void reverse() {
    std::reverse(groups.begin(), groups.end());
    std::reverse(growth.begin(), growth.end());
  }
};

class Fusion : public ActiveSet {
 public:
  double t() const override { return clock_.t(); }
  void open_segment(double next, Record& record) override;
  void advance(double next, Record* record) override;

  // No side changes between `rho` and where the walk is, so the record may open there.
  void open_at(double rho) { opening_ = rho; }

  // In the order traced.
  Census take_census() { return std::move(census_); }

 protected:
  Fusion(int edges, const Clock& clock) : edges_(edges), clock_(clock) {}

  virtual Side side(int edge) const = 0;

  // The side of `edge` may have changed.
  void touch(int edge) { touched_.push_back(edge); }

  // The number of groups that have some weight.
  int group_count() const { return group_count_; }

  // The number of groups, and their growth, are now these.
  void recount(int groups, double growth) {
    group_count_ = groups;
    growth_ = growth;
  }

  int edges_;
  Clock clock_;

 private:
  std::vector<int> touched_;
  std::optional<double> opening_;
  int group_count_ = 0;
  double growth_ = 0;
  Census census_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_GRAPH_FUSION_H_
