#include "linear/graph/regions.h"

#include <algorithm>
#include <cmath>

#include "linear/graph/levels.h"

namespace penaltypath {
namespace {

// Groups up to this volume are visited whole at each change of slope.
constexpr int kSmallVolume = 100;
// A band's width, as a share of the group's slope and of that of a typical group of its size.
// Both only trade visits to whole groups against updates of woken edges; they do not move the path.
constexpr double kBandShare = 0.15;
// A side of a tree edge is the larger one once it has this share of the group.
constexpr double kLargestShare = 0.6;

}  // namespace

template <class Parts>
Regions<Parts>::Regions(const Network& network, const Flow& flow, bool downward, double tie_tol)
    : Fusion(network.edges(), Clock(flow.rho(), downward, tie_tol)),
      network_(network),
      forest_(network, flow),
      schedule_(network.edges()),
      group_of_(network.vertices()),
      exact_(network.edges()),
      components_(count_groups(network.signal(), std::vector<Side>(network.edges(), Side::on))),
      cheapest_(network.signal().cheapest()) {
  for (int e = 0; e < edges_; ++e) {
    if (network.signal().price(e) < kInfinity) typical_price_ += network.signal().price(e) / edges_;
  }
  for (int v = 0; v < network.vertices(); ++v) {
    allow_stop_at(v);
    if (forest_.parent(v) < 0) new_group(v);
  }
  plan_all();
}

template <class Parts>
void Regions<Parts>::turn() {
  clock_.turn();
  plan_all();
}

template <class Parts>
void Regions<Parts>::plan_all() {
  for (int e = 0; e < edges_; ++e) {
    allow_stop_at(e);
    schedule_.set(e, kInfinity);
    if (!network_.signal().idle(e)) plan(e);
  }
}

template <class Parts>
Side Regions<Parts>::side(int edge) const {
  if (network_.signal().idle(edge)) return network_.signal().idle_side(edge);
  if (group_of_[network_.from(2 * edge)] == group_of_[network_.to(2 * edge)]) return Side::on;
  return forest_.held(2 * edge) > 0 ? Side::above : Side::below;
}

// Makes a group of the tree at `root`, and leaves its vertices in `moved_`.
template <class Parts>
void Regions<Parts>::new_group(int root) {
  if (spare_groups_.empty()) {
    spare_groups_.push_back(static_cast<int>(groups_.size()));
    groups_.emplace_back();
  }
  const int id = spare_groups_.back();
  spare_groups_.pop_back();
  groups_[id].root = root;
  draw_line(groups_[id]);
  set_band(groups_[id], 0);
  moved_ = forest_.subtree(root);
  for (const int v : moved_) group_of_[v] = id;
}

template <class Parts>
void Regions<Parts>::draw_line(Group& group) {
  const Sums& sums = forest_.below(group.root);
  group.observed = sums.observed;
  const Real inverse = sums.observed > 0 ? 1 / sums.weight() : 0;
  const Real pull = sums.pull(0, cheapest_);
  group.mean = sums.total() * inverse;
  group.rate = -pull * inverse;
  group.inverse_weight = static_cast<double>(inverse);
  group.mean_size = sums.size() * group.inverse_weight;
  group.slope = static_cast<double>(group.rate);
  group.growth = -static_cast<double>(pull) * group.slope;
  count(group, 1);
}

// A group has formed (sign = 1) or is gone (sign = -1).
template <class Parts>
void Regions<Parts>::count(const Group& group, int sign) {
  if (group.observed == 0) return;
  total_growth_.add(sign * group.growth);
  recount(group_count() + sign, total_growth_.rounded());
}

template <class Parts>
Slack Regions<Parts>::slack_of(const Real& base, const Real& slope, double base_size,
                               double slope_size) {
  const auto a = static_cast<double>(base);
  const auto b = static_cast<double>(slope);
  return {a, b, Parts::scale(a, base_size), Parts::scale(b, slope_size)};
}

// How far the higher end of an edge between groups lies above the lower.
template <class Parts>
Slack Regions<Parts>::gap(int edge) const {
  const int arc = 2 * edge + (forest_.held(2 * edge) > 0 ? 0 : 1);
  const Group& high = groups_[group_of_[network_.from(arc)]];
  const Group& low = groups_[group_of_[network_.to(arc)]];
  return slack_of(high.mean - low.mean, high.rate - low.rate, high.mean_size + low.mean_size,
                  std::abs(high.slope) + std::abs(low.slope));
}

// The residual capacity of the arc from v to its parent, and on its reverse.
template <class Parts>
[[gnu::always_inline]] inline std::array<Slack, 2> Regions<Parts>::room(int v) const {
  const Group& group = groups_[group_of_[v]];
  const int arc = forest_.arc_to_parent(v);
  // What leaves one side of the edge enters the other, and the lighter side loses less to rounding.
  const bool light =
      static_cast<double>(forest_.below(v).weight()) * group.inverse_weight <= kLargestShare;
  const Sums sums = light ? forest_.below(v) : forest_.below(group.root) + -forest_.below(v);
  const double outward = light ? 1 : -1;
  const bool weighs = sums.observed > 0;
  const Real weight = weighs ? sums.weight() : 0;
  const Real base = weighs ? sums.total() - weight * group.mean : 0;
  const double base_size = weighs ? sums.size() + static_cast<double>(weight) * group.mean_size : 0;
  const Real drag = weight * group.rate;
  // The prices are summed first, since what they leave may be as small as the side's weight.
  const auto slack = [&](int way, double sign) {
    const double capacity = network_.capacity(way);
    if (capacity == kInfinity) return Slack{kInfinity, 0, 0, 0};
    const Real pull = sums.pull(sign * capacity, cheapest_);
    const double size = std::abs(static_cast<double>(pull)) + std::abs(static_cast<double>(drag));
    return slack_of(-sign * base, sign * (pull + drag), base_size, size);
  };
  return {slack(arc, outward), slack(reverse(arc), -outward)};
}

template <class Parts>
bool Regions<Parts>::breached(int edge) const {
  const int v = forest_.child(edge);
  if (v < 0) return clock_.breached(gap(edge));
  const auto [up, down] = room(v);
  return clock_.breached(up) || clock_.breached(down);
}

template <class Parts>
double Regions<Parts>::exact_time(int edge) const {
  const int v = forest_.child(edge);
  if (v < 0) return clock_.meets(gap(edge));
  const auto [up, down] = room(v);
  return std::min(clock_.breaks(up), clock_.breaks(down));
}

template <class Parts>
void Regions<Parts>::plan_tree_edge(int v) {
  const int edge = edge_of(forest_.arc_to_parent(v));
  const double spread =
      groups_[group_of_[v]].spread() * static_cast<double>(forest_.below(v).weight());
  exact_[edge] = spread == 0 ? 1 : 0;
  if (spread == 0) {
    schedule_.set(edge, exact_time(edge));
  } else {
    const auto [up, down] = room(v);
    schedule_.set_at_most(edge,
                          std::min(clock_.earliest(up, spread), clock_.earliest(down, spread)));
  }
}

template <class Parts>
void Regions<Parts>::plan(int edge) {
  const int a = group_of_[network_.from(2 * edge)];
  const int b = group_of_[network_.to(2 * edge)];
  if (a == b) {
    const int v = forest_.child(edge);
    return v < 0 ? schedule_.set(edge, kInfinity) : plan_tree_edge(v);
  }
  const double spread = groups_[a].spread() + groups_[b].spread();
  exact_[edge] = spread == 0 ? 1 : 0;
  schedule_.set(edge, spread == 0 ? clock_.meets(gap(edge)) : clock_.earliest(gap(edge), spread));
}

// Plans every edge at these vertices of one group, other than those held inside it.
template <class Parts>
void Regions<Parts>::plan_vertices(const std::vector<int>& vertices) {
  for (const int v : vertices) {
    if (forest_.parent(v) >= 0) plan_tree_edge(v);
    for (const auto [arc, to] : network_.exits(v)) {
      if (group_of_[to] != group_of_[v]) plan(edge_of(arc));
    }
  }
}

template <class Parts>
void Regions<Parts>::set_band(Group& group, double least_width) {
  const int volume = forest_.below(group.root).volume;
  group.centre = group.slope;
  const double typical_slope = std::sqrt(volume) * typical_price_ * group.inverse_weight;
  const double width = std::max(kBandShare * (typical_slope + std::abs(group.slope)), least_width);
  group.width = volume > kSmallVolume ? width : 0;
  group.turns = 0;
  group.looks = 0;
  group.awake.clear();
}

template <class Parts>
void Regions<Parts>::plan_changed() {
  for (const int v : changed_) {
    if (forest_.parent(v) >= 0) plan_tree_edge(v);
  }
  changed_.clear();
}

// Plans what a change in the group's slope has put out of date. Returns whether that was
// everything.
template <class Parts>
bool Regions<Parts>::replan(int id) {
  Group& group = groups_[id];
  const bool left = jumping_ || std::abs(group.slope - group.centre) >= group.width;
  group.looks += group.awake.size();
  if (left || group.looks > static_cast<std::size_t>(forest_.below(group.root).volume)) {
    changed_.clear();
    // A light group with many edges, such as a star's hub, changes its slope sharply every time.
    set_band(group, left && group.turns == 0 ? 2 * group.width : 0);
    plan_vertices(forest_.subtree(group.root));
    return true;
  }
  ++group.turns;
  plan_changed();
  for (const int edge : group.awake) {
    if (exact_[edge] != 0) plan(edge);
  }
  group.awake.clear();
  return false;
}

template <class Parts>
void Regions<Parts>::wake(int edge) {
  exact_[edge] = 1;
  schedule_.set(edge, exact_time(edge));
  Group& a = groups_[group_of_[network_.from(2 * edge)]];
  Group& b = groups_[group_of_[network_.to(2 * edge)]];
  if (a.width > 0) a.awake.push_back(edge);
  if (b.width > 0 && &a != &b) b.awake.push_back(edge);
}

// The schedule breaks ties by the lowest edge, so the rule bears only on the edge that enters.
template <class Parts>
double Regions<Parts>::next_pivot(double end, TieRule rule) {
  // Once every component is one group it stays so, though the trees would go on changing.
  if (!clock_.downward() && group_count() == components_ && schedule_.first().time > t())
    return end;
  rule_ = rule;
  while (true) {
    const Schedule::Entry first = schedule_.first();
    if (first.edge < 0) return end;
    chosen_ = first.edge;
    if (exact_[chosen_] != 0) {
      const double time = exact_time(chosen_);
      if (time < kInfinity) return std::min(time, end);
    }
    wake(chosen_);
  }
}

template <class Parts>
std::optional<Ending> Regions<Parts>::pivot(TieGuard& guard) {
  ++pivots_;
  const int before = state(chosen_);
  jumping_ = breached(chosen_);
  if (forest_.child(chosen_) < 0) {
    merge(chosen_);
  } else {
    relieve(chosen_, guard);
  }
  guard.note(chosen_, before, state(chosen_));
  return std::nullopt;
}

template <class Parts>
int Regions<Parts>::state(int edge) const {
  if (forest_.child(edge) >= 0) return 0;
  return forest_.held(2 * edge) > 0 ? 1 : -1;
}

template <class Parts>
void Regions<Parts>::merge(int edge) {
  const auto volume = [&](int v) { return forest_.below(groups_[group_of_[v]].root).volume; };
  int arc = 2 * edge;
  if (volume(network_.from(arc)) > volume(network_.to(arc))) arc = reverse(arc);
  const int small = group_of_[network_.from(arc)];
  const int large = group_of_[network_.to(arc)];
  moved_ = forest_.subtree(groups_[small].root);
  for (const int v : moved_) {
    for (const Network::Exit exit : network_.exits(v)) {
      if (group_of_[exit.to] != large) continue;
      touch(edge_of(exit.arc));
      schedule_.set(edge_of(exit.arc), kInfinity);
    }
  }
  for (const int v : moved_) group_of_[v] = large;
  forest_.link(arc, changed_);
  count(groups_[small], -1);
  count(groups_[large], -1);
  draw_line(groups_[large]);
  spare_groups_.push_back(small);
  if (!replan(large)) plan_vertices(moved_);
}

// Takes a saturated tree edge out of the basis.
template <class Parts>
void Regions<Parts>::relieve(int edge, TieGuard& guard) {
  int v = forest_.child(edge);
  const auto [up, down] = room(v);
  const int arc = forest_.arc_to_parent(v);
  const int full = clock_.breaks(up) <= clock_.breaks(down) ? arc : reverse(arc);
  Group& group = groups_[group_of_[v]];
  // The search and any split then visit the smaller side, and the root drifts towards the middle.
  if (forest_.below(v).volume > kLargestShare * forest_.below(group.root).volume) {
    group.root = v;
    forest_.reroot(v, changed_);
    v = forest_.child(edge);
  }
  const bool leaving = full == forest_.arc_to_parent(v);
  const int way = forest_.find_crossing(v, leaving, group_of_, rule_ == TieRule::least_index);
  schedule_.set(edge, kInfinity);
  if (way < 0) {
    split(full);
    for (const int end : {network_.from(full), network_.to(full)}) anchor(end, guard);
    return;
  }
  guard.note(edge_of(way), state(edge_of(way)), 0);
  forest_.exchange(full, leaving ? way : reverse(way), changed_);
  plan_changed();
}

// A group without weight, which only a breach splits off, has a cost that is linear in its level.
// So it moves the way that lowers the cost, and merges with the first neighbour that it meets.
template <class Parts>
void Regions<Parts>::anchor(int v, TieGuard& guard) {
  const int id = group_of_[v];
  if (groups_[id].observed > 0) return;
  const double sign = forest_.below(groups_[id].root).pull(0, cheapest_) > 0 ? 1 : -1;
  int nearest = -1;
  double highest = -kInfinity;
  for (const int u : forest_.subtree(groups_[id].root)) {
    for (const auto [arc, to] : network_.exits(u)) {
      const Group& other = groups_[group_of_[to]];
      const double level = sign * (static_cast<double>(other.mean) + clock_.rho() * other.slope);
      const int way = sign > 0 ? reverse(arc) : arc;
      if (group_of_[to] == id || forest_.held(way) >= network_.capacity(way) || level <= highest)
        continue;
      highest = level;
      nearest = edge_of(arc);
    }
  }
  if (nearest < 0) return;
  // The caller notes the chosen edge.
  if (nearest != chosen_) guard.note(nearest, state(nearest), 0);
  merge(nearest);
}

template <class Parts>
void Regions<Parts>::split(int full) {
  const int v = forest_.child(edge_of(full));
  const int rest = group_of_[v];
  forest_.cut(full, changed_);
  count(groups_[rest], -1);
  draw_line(groups_[rest]);
  new_group(v);
  for (const int u : moved_) {
    for (const Network::Exit exit : network_.exits(u)) {
      if (group_of_[exit.to] == rest) touch(edge_of(exit.arc));
    }
  }
  replan(rest);
  plan_vertices(moved_);
}

template class Regions<LongSums>;
template class Regions<WideSums>;

}  // namespace penaltypath
