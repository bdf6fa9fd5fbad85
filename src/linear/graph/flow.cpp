#include "linear/graph/flow.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <utility>

#include "linalg/stopping.h"
#include "linear/graph/long_sum.h"

namespace penaltypath {
namespace {

// The componentwise residuals that refine() aims at, in the order tried. A pass gains some 14
// digits, so a few span any range of units. The wider ones, up to the default `drift_tol`, allow
// for events that were taken as tied.
constexpr std::array kLeftOver{1e-13, 1e-13, 1e-13, 1e-12, 1e-12, 1e-11,
                               1e-11, 1e-10, 1e-10, 1e-9,  1e-9,  1e-9};

// About the work of a visit to a vertex, in multiplications.
constexpr Index kStopWork = 64;

}  // namespace

Flow::Flow(const Network& network)
    : network_(network),
      flow_(2 * static_cast<std::size_t>(network.edges())),
      limit_(flow_.size()),
      level_(network.vertices()),
      excess_(network.vertices()),
      label_(network.vertices()),
      seen_(network.vertices()) {}

std::optional<Ending> Flow::fit(const std::vector<Side>& sides, double rho, Watch& watch) {
  sides_ = sides;
  set_rho(rho);
  for (const Members& group : all_groups()) {
    if (auto stop = route(group, watch)) return stop;
  }
  return std::nullopt;
}

std::optional<Ending> Flow::solve(double rho, Watch& watch) {
  sides_.assign(network_.edges(), Side::on);
  set_rho(rho);
  std::vector<Members> pending = all_groups();
  while (!pending.empty()) {
    const Members group = std::move(pending.back());
    pending.pop_back();
    if (auto stop = route(group, watch)) return stop;
    if (divide(group)) gather(group, pending);
  }
  anchor_weightless();
  return std::nullopt;
}

std::optional<Ending> Flow::refine(const Vector& x, Watch& watch) {
  Members vertices(network_.vertices());
  std::iota(vertices.begin(), vertices.end(), 0);
  for (const double tol : kLeftOver) {
    bool balanced = true;
    for (const double sign : {1, -1}) {
      if (find_excess(x, sign, tol)) {
        balanced = false;
        if (auto stop = drain(vertices, watch)) return stop;
      }
      mirror();
    }
    if (balanced) break;
  }
  return std::nullopt;
}

// Gives a vertex its residual as an excess if that passes `tol` of its terms, and otherwise a
// demand for what it could take within half of that. `sign` is -1 after mirror(). Returns whether
// there is any excess.
bool Flow::find_excess(const Vector& x, double sign, double tol) {
  const GraphSignal& signal = network_.signal();
  bool found = false;
  for (int v = 0; v < network_.vertices(); ++v) {
    double residual = sign * signal.weight(v) * (signal.value(v) - x[v]);
    double size = signal.weight(v) * (std::abs(signal.value(v)) + std::abs(x[v]));
    for (const Network::Exit exit : network_.exits(v)) {
      residual -= flow_[exit.arc];
      size += std::abs(flow_[exit.arc]);
    }
    excess_[v] = residual > tol * size ? residual : std::min(residual - tol * size / 2, 0.0);
    found = found || excess_[v] > 0;
  }
  return found;
}

// Reverses every flow and limit, so that shortfalls can be pushed as excesses are.
void Flow::mirror() {
  for (std::size_t arc = 0; arc < flow_.size(); arc += 2) {
    std::swap(flow_[arc], flow_[arc + 1]);
    std::swap(limit_[arc], limit_[arc + 1]);
  }
}

void Flow::set_flow(int arc, double amount) {
  flow_[arc] = amount;
  flow_[reverse(arc)] = -amount;
}

void Flow::set_rho(double rho) {
  const double stretch = rho < rho_ && rho_ < kInfinity ? rho / rho_ : 1;
  rho_ = rho;
  for (int e = 0; e < network_.edges(); ++e) {
    if (network_.signal().idle(e)) continue;
    const int arc = 2 * e;
    for (const int k : {arc, arc + 1}) {
      const double capacity = network_.capacity(k);
      limit_[k] = capacity > 0 && capacity < kInfinity ? rho * capacity : capacity;
    }
    if (inside(arc)) {
      set_flow(arc, std::clamp(stretch * flow_[arc], -limit(arc + 1), limit(arc)));
    } else {
      set_flow(falling_arc(e, sides_[e]), limit(falling_arc(e, sides_[e])));
    }
  }
}

// Adds the groups that `vertices` make up, each in breadth-first order.
void Flow::gather(const Members& vertices, std::vector<Members>& groups) {
  const std::size_t known = groups.size();
  for (const int first : vertices) {
    if (seen_[first] != 0) continue;
    Members& group = groups.emplace_back(1, first);
    seen_[first] = 1;
    for (std::size_t k = 0; k < group.size(); ++k) {
      for (const auto [arc, to] : network_.exits(group[k])) {
        if (!inside(arc) || seen_[to] != 0) continue;
        seen_[to] = 1;
        group.push_back(to);
      }
    }
  }
  for (std::size_t k = known; k < groups.size(); ++k) {
    for (const int v : groups[k]) seen_[v] = 0;
  }
}

std::vector<Flow::Members> Flow::all_groups() {
  Members vertices(network_.vertices());
  std::iota(vertices.begin(), vertices.end(), 0);
  std::vector<Members> groups;
  gather(vertices, groups);
  return groups;
}

double Flow::weight(const Members& group) const {
  double sum = 0;
  for (const int v : group) sum += network_.signal().weight(v);
  return sum;
}

// Sets the excesses, for the level at which they sum to zero. A group without weight keeps the
// level that it had. Values are measured from a member's, so that equal ones cancel exactly.
void Flow::supply(const Members& group) {
  const GraphSignal& signal = network_.signal();
  const double origin =
      signal.value(*std::max_element(group.begin(), group.end(), [&](int u, int v) {
        return signal.weight(u) < signal.weight(v);
      }));
  LongSum<double> total{0, 0};
  for (const int v : group) {
    excess_[v] = signal.weight(v) * (signal.value(v) - origin);
    for (const Network::Exit exit : network_.exits(v)) excess_[v] -= flow_[exit.arc];
    total += {excess_[v], 0};
  }
  const double group_weight = weight(group);
  if (group_weight == 0) return;
  const double rise = total.high / group_weight;
  for (const int v : group) {
    excess_[v] -= signal.weight(v) * rise;
    level_[v] = origin + rise;
  }
}

// Moves as much of the excess at the start of `arc`, of either sign, as the limits allow.
void Flow::push(int arc) {
  double& excess = excess_[network_.from(arc)];
  const double wanted = flow_[arc] + excess;
  const double allowed = std::clamp(wanted, -limit(reverse(arc)), limit(arc));
  const double moved = allowed == wanted ? excess : allowed - flow_[arc];
  set_flow(arc, allowed);
  excess -= moved;
  excess_[network_.to(arc)] += moved;
}

// A group without cycles has only one flow, which a sweep from its leaves finds.
void Flow::sweep_tree(const Members& group) {
  std::size_t arcs = 0;
  for (const int v : group) {
    for (const Network::Exit exit : network_.exits(v)) arcs += inside(exit.arc) ? 1 : 0;
  }
  if (arcs >= 2 * group.size()) return;
  for (auto v = group.rbegin(); v != group.rend(); ++v) {
    seen_[*v] = 1;
    for (const auto [arc, to] : network_.exits(*v)) {
      if (inside(arc) && seen_[to] == 0) push(arc);
    }
  }
  for (const int v : group) seen_[v] = 0;
}

// Global relabelling: makes the labels exact, and lists the vertices whose excess can move,
// farthest first.
void Flow::relabel_all(const Members& group) {
  unreachable_ = static_cast<int>(group.size());
  active_.clear();
  for (const int v : group) {
    label_[v] = excess_[v] < 0 ? 0 : unreachable_;
    if (excess_[v] < 0) active_.push_back(v);
  }
  for (std::size_t k = 0; k < active_.size(); ++k) {
    const int v = active_[k];
    for (const auto [arc, to] : network_.exits(v)) {
      if (label_[to] != unreachable_ || !inside(arc) || full(reverse(arc))) continue;
      label_[to] = label_[v] + 1;
      active_.push_back(to);
    }
  }
  active_.erase(
      std::remove_if(active_.begin(), active_.end(), [&](int v) { return excess_[v] <= 0; }),
      active_.end());
  std::reverse(active_.begin(), active_.end());
}

// Pushes the excess of v along admissible arcs, raising its label as needed. Returns the number of
// raises.
int Flow::discharge(int v) {
  for (int raises = 0;; ++raises) {
    int lowest = unreachable_;
    for (const auto [arc, to] : network_.exits(v)) {
      if (!inside(arc) || full(arc)) continue;
      if (label_[to] >= label_[v]) {
        lowest = std::min(lowest, label_[to] + 1);
        continue;
      }
      const bool waiting = excess_[to] > 0;
      push(arc);
      if (!waiting && excess_[to] > 0) active_.push_back(to);
      if (excess_[v] <= 0) return raises;
    }
    label_[v] = lowest;
    if (lowest == unreachable_) return raises + 1;
  }
}

// Routes all the supply that can be routed, and leaves the labels exact.
std::optional<Ending> Flow::route(const Members& group, Watch& watch) {
  supply(group);
  sweep_tree(group);
  return drain(group, watch);
}

std::optional<Ending> Flow::drain(const Members& group, Watch& watch) {
  std::vector<int> wave;
  for (relabel_all(group); !active_.empty(); relabel_all(group)) {
    // Raising labels one at a time may cost about as much as finding them all afresh.
    for (int allowance = unreachable_ / 4 + 1; allowance > 0 && !active_.empty();) {
      if (auto stop = watch.check()) return stop;
      allow_stop(kStopWork * static_cast<Index>(active_.size()));
      wave.swap(active_);
      active_.clear();
      for (const int v : wave) allowance -= excess_[v] > 0 ? discharge(v) : 0;
    }
  }
  return watch.check();
}

// Cuts off the vertices that cannot reach a demand. Only rounding can leave a part without weight.
bool Flow::divide(const Members& group) {
  const auto weighs = [&](bool upper) {
    return std::any_of(group.begin(), group.end(), [&](int v) {
      return (label_[v] == unreachable_) == upper && network_.signal().weight(v) > 0;
    });
  };
  if (!weighs(true) || !weighs(false)) return false;
  for (const int v : group) {
    if (label_[v] != unreachable_) continue;
    for (const auto [arc, to] : network_.exits(v)) {
      if (inside(arc) && label_[to] != unreachable_) sides_[edge_of(arc)] = side_if_falling(arc);
    }
  }
  return true;
}

// The arc out of `group` along which the level changes least; -1 if there is none.
int Flow::nearest_exit(const Members& group) {
  for (const int v : group) seen_[v] = 1;
  int nearest = -1;
  double least = kInfinity;
  for (const int v : group) {
    for (const auto [arc, to] : network_.exits(v)) {
      const double gap = std::abs(level_[to] - level_[v]);
      if (seen_[to] != 0 || gap >= least) continue;
      least = gap;
      nearest = arc;
    }
  }
  for (const int v : group) seen_[v] = 0;
  return nearest;
}

// A group without weight has B = 0, so its level can move at no cost to the nearest among its
// neighbours, with which it then merges. It does so until it has joined some weight.
void Flow::anchor_weightless() {
  std::vector<char> anchored(network_.vertices());
  std::vector<Members> groups = all_groups();
  for (const Members& group : groups) {
    if (weight(group) == 0) continue;
    for (const int v : group) anchored[v] = 1;
  }
  for (int first = 0; first < network_.vertices(); ++first) {
    while (anchored[first] == 0) {
      groups.clear();
      gather({first}, groups);
      const int arc = nearest_exit(groups[0]);
      const int target = arc < 0 ? first : network_.to(arc);
      if (arc >= 0) sides_[edge_of(arc)] = Side::on;
      for (const int v : groups[0]) {
        level_[v] = level_[target];
        anchored[v] = arc < 0 || anchored[target] != 0 ? 1 : 0;
      }
    }
  }
}

}  // namespace penaltypath
