// The graph back end, for any graph, weights and prices, in either direction: a parametric network
// simplex method on the forest of forest.h.
//
// There are three pivots. Two groups meet and merge. A tree edge saturates, and is exchanged for
// another edge across the same cut; the sides do not change. Or it saturates when every other such
// edge already has, and the group splits. Every group keeps some weight, unless its whole component
// has none.
//
// A merge or split changes the slope -B / W of its group's level, and so the event time of every
// edge in or around the group, but in a large group only slightly. So such a group has a *band*, an
// interval around its slope, and its edges are queued at a lower bound that holds for any slope in
// the band. An edge is *woken*, and gets its exact time, only when that bound arrives. A change of
// slope then updates only the woken edges. The whole group is visited, and gets a new band, when
// its slope leaves the old one or those updates have cost as much as a visit.
#ifndef PENALTYPATH_LINEAR_GRAPH_REGIONS_H_
#define PENALTYPATH_LINEAR_GRAPH_REGIONS_H_

#include <array>
#include <cmath>
#include <vector>

#include "linear/graph/exact_sum.h"
#include "linear/graph/forest.h"
#include "linear/graph/fusion.h"
#include "linear/graph/schedule.h"

namespace penaltypath {

// `Parts` is LongSums or WideSums.
template <class Parts>
class Regions final : public Fusion {
 public:
  // Starts at the flow's rho, which must be finite and positive.
  Regions(const Network& network, const Flow& flow, bool downward, double tie_tol);

  // Goes on in the other direction.
  void turn();
  double pivots() const { return pivots_; }

  double next_pivot(double end, TieRule rule) override;
  std::optional<Ending> pivot(TieGuard& guard) override;

 private:
  using Sums = SumsIn<Parts>;
  using Real = typename Parts::Real;

  struct Group {
    int root = -1;
    int observed = 0;
    // The level is mean + rho * rate.
    Real mean = 0;
    Real rate = 0;
    // The rate, as a double.
    double slope = 0;
    double mean_size = 0;
    double inverse_weight = 0;
    double growth = 0;
    // The slope stays within `width` of `centre`. A small group has no width.
    double centre = 0;
    double width = 0;
    // The changes of slope that the band has lasted, and the updates of woken edges that it has
    // cost.
    int turns = 0;
    std::size_t looks = 0;
    // The woken edges, whose times hold only for the present slope, if there is a width.
    std::vector<int> awake;

    double spread() const { return width > 0 ? width + std::abs(slope - centre) : 0; }
  };

  Side side(int edge) const override;
  void new_group(int root);
  void draw_line(Group& group);
  void count(const Group& group, int sign);

  static Slack slack_of(const Real& base, const Real& slope, double base_size, double slope_size);
  Slack gap(int edge) const;
  std::array<Slack, 2> room(int v) const;
  bool breached(int edge) const;
  double exact_time(int edge) const;
  void plan_tree_edge(int v);
  void plan(int edge);
  void plan_all();
  void plan_vertices(const std::vector<int>& vertices);
  void set_band(Group& group, double least_width);
  void plan_changed();
  bool replan(int id);
  void wake(int edge);

  void merge(int edge);
  void split(int full);
  void anchor(int v, TieGuard& guard);
  void relieve(int edge, TieGuard& guard);
  int state(int edge) const;

  const Network& network_;
  Forest<Parts> forest_;
  Schedule schedule_;
  std::vector<Group> groups_;
  std::vector<int> spare_groups_;
  std::vector<int> group_of_;
  // Whether the schedule has the edge's exact time, or only a bound.
  std::vector<char> exact_;
  std::vector<int> changed_;
  std::vector<int> moved_;
  // The number of the graph's components that have some weight.
  int components_;
  double cheapest_;
  double typical_price_ = 0;
  // The sum of the groups' growths.
  ExactSum total_growth_;
  // Whether the present pivot mends a breach (clock.h), and so makes levels jump.
  bool jumping_ = false;
  int chosen_ = -1;
  TieRule rule_ = TieRule::steepest;
  double pivots_ = 0;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_GRAPH_REGIONS_H_
