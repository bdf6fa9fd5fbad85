// The multipliers at one rho, as a flow (network.h); and the sides at one rho, without the path.
//
// The edges that are on divide the vertices into groups. Every other edge is saturated, so each
// group has a level x, and each vertex a supply: w_v (y_v - x), less what those edges carry away.
// The sides are optimal if the supplies can be routed within each group. That is a maximum flow,
// found by the push-relabel method. No tolerance is involved: what rounding leaves unrouted stays
// where it is, until refine() moves it.
#ifndef PENALTYPATH_LINEAR_GRAPH_FLOW_H_
#define PENALTYPATH_LINEAR_GRAPH_FLOW_H_

#include <optional>
#include <vector>

#include "linear/graph/network.h"
#include "path/watch.h"

namespace penaltypath {

class Flow {
 public:
  explicit Flow(const Network& network);

  // Finds multipliers for sides that are optimal at rho, starting from the flow that it has.
  std::optional<Ending> fit(const std::vector<Side>& sides, double rho, Watch& watch);

  // Finds the sides too, for 0 < rho < infinity. A group whose supplies cannot be routed is divided
  // at the minimum cut, above which x exceeds the group's level, and each part is treated in turn.
  // Afterwards every group has some weight, unless its whole component has none.
  std::optional<Ending> solve(double rho, Watch& watch);

  // Makes each vertex balance at the levels `x` to within rounding of its own terms, by routing its
  // residual to vertices whose terms are so large that it is within their rounding.
  std::optional<Ending> refine(const Vector& x, Watch& watch);

  double rho() const { return rho_; }
  const std::vector<Side>& sides() const { return sides_; }
  double along(int arc) const { return flow_[arc]; }
  bool full(int arc) const { return flow_[arc] >= limit(arc); }

 private:
  using Members = std::vector<int>;

  bool inside(int arc) const { return sides_[edge_of(arc)] == Side::on; }
  double limit(int arc) const { return limit_[arc]; }
  void set_flow(int arc, double amount);
  void set_rho(double rho);
  void gather(const Members& vertices, std::vector<Members>& groups);
  std::vector<Members> all_groups();
  double weight(const Members& group) const;
  void supply(const Members& group);
  void push(int arc);
  void sweep_tree(const Members& group);
  void relabel_all(const Members& group);
  int discharge(int v);
  std::optional<Ending> route(const Members& group, Watch& watch);
  std::optional<Ending> drain(const Members& group, Watch& watch);
  bool find_excess(const Vector& x, double sign, double tol);
  void mirror();
  bool divide(const Members& group);
  int nearest_exit(const Members& group);
  void anchor_weightless();

  const Network& network_;
  double rho_ = 0;
  std::vector<Side> sides_;
  std::vector<double> flow_;
  std::vector<double> limit_;
  std::vector<double> level_;
  // Supply not yet routed; negative for a demand.
  std::vector<double> excess_;
  // The distance label: a lower bound on the number of residual arcs to a demand; `unreachable_` if
  // none can be reached.
  std::vector<int> label_;
  int unreachable_ = 0;
  std::vector<int> active_;
  std::vector<char> seen_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_GRAPH_FLOW_H_
