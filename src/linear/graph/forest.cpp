#include "linear/graph/forest.h"

#include <cmath>
#include <limits>

namespace penaltypath {

template <class Parts>
Forest<Parts>::Forest(const Network& network, const Flow& flow)
    : network_(network), links_(network.vertices()), sums_(links_.size()), held_(network.edges()) {
  for (int e = 0; e < network.edges(); ++e) {
    const int arc = 2 * e;
    const Side side = flow.sides()[e];
    held_[e] = side != Side::on     ? network.signal().pull(e, side)
               : flow.full(arc)     ? network.capacity(arc)
               : flow.full(arc + 1) ? -network.capacity(arc + 1)
                                    : flow.along(arc) / flow.rho();
  }
  std::vector<int> order;
  search_ = 1;
  for (int v = 0; v < network.vertices(); ++v) {
    if (links_[v].mark == 0) span(v, flow, order);
  }
  const double offset = network.signal().offset();
  for (auto v = order.rbegin(); v != order.rend(); ++v) {
    allow_stop_at(*v);
    set_sums(*v, sums_[*v] + own_sums(*v, offset));
    if (parent(*v) >= 0) sums_[parent(*v)] = sums_[parent(*v)] + sums_[*v];
  }
}

// Grows a tree breadth first. A saturated edge joins only as a last resort, as it would soon leave.
template <class Parts>
void Forest<Parts>::span(int root, const Flow& flow, std::vector<int>& order) {
  std::vector<int> full;
  const auto reach = [&](int arc) {
    Link& link = links_[network_.to(arc)];
    if (link.mark != 0) return;
    link = {network_.from(arc), reverse(arc), 0, search_};
    held_[edge_of(arc)] = 0;
    order.push_back(network_.to(arc));
  };
  std::size_t next = order.size();
  std::size_t next_full = 0;
  links_[root].mark = search_;
  order.push_back(root);
  while (next < order.size() || next_full < full.size()) {
    if (next == order.size()) {
      reach(full[next_full++]);
      continue;
    }
    for (const Network::Exit exit : network_.exits(order[next++])) {
      if (flow.sides()[edge_of(exit.arc)] != Side::on) continue;
      if (flow.full(exit.arc) || flow.full(reverse(exit.arc))) {
        full.push_back(exit.arc);
      } else {
        reach(exit.arc);
      }
    }
  }
}

template <class Parts>
SumsIn<Parts> Forest<Parts>::own_sums(int v, double offset) const {
  const double weight = network_.signal().weight(v);
  const auto total = weight * (typename Parts::Real{network_.signal().value(v)} - offset);
  Sums sums{Parts::of(weight, total, 0), 1 + network_.exits(v).size(), weight > 0 ? 1 : 0};
  for (const Network::Exit exit : network_.exits(v)) sums = sums + Sums::only_pull(held(exit.arc));
  return sums;
}

template <class Parts>
int Forest<Parts>::child(int edge) const {
  for (const int arc : {2 * edge, 2 * edge + 1}) {
    if (links_[network_.from(arc)].arc == arc) return network_.from(arc);
  }
  return -1;
}

template <class Parts>
const std::vector<int>& Forest<Parts>::subtree(int v) {
  visited_.assign(1, v);
  for (std::size_t k = 0; k < visited_.size(); ++k) {
    for (const auto [arc, to] : network_.exits(visited_[k])) {
      if (links_[to].arc == reverse(arc)) visited_.push_back(to);
    }
  }
  return visited_;
}

// Volumes grow towards the root, so the climb from u can stop at the volume of `top`. It marks its
// way, so that no search climbs past a vertex twice.
template <class Parts>
bool Forest<Parts>::descends(int u, int top) {
  int last = u;
  while (std::abs(links_[last].mark) != search_ && links_[last].volume < links_[top].volume) {
    last = links_[last].parent;
  }
  const bool inside = links_[last].mark == search_;
  for (; u != last; u = links_[u].parent) links_[u].mark = inside ? search_ : -search_;
  return inside;
}

template <class Parts>
int Forest<Parts>::find_crossing(int v, bool leaving, const std::vector<int>& group, bool lowest) {
  if (search_ == std::numeric_limits<int>::max()) {
    for (Link& link : links_) link.mark = 0;
    search_ = 0;
  }
  links_[v].mark = ++search_;
  visited_.assign(1, v);
  int found = -1;
  for (std::size_t k = 0; k < visited_.size(); ++k) {
    const int u = visited_[k];
    for (const auto [arc, to] : network_.exits(u)) {
      if (links_[to].arc == reverse(arc)) {
        links_[to].mark = search_;
        visited_.push_back(to);
        continue;
      }
      if (links_[to].mark == search_ || arc == links_[u].arc) continue;
      const int way = leaving ? arc : reverse(arc);
      if (held(way) >= network_.capacity(way) || group[to] != group[v] || descends(to, v)) continue;
      if (!lowest) return way;
      if (found < 0 || way < found) found = way;
    }
  }
  return found;
}

template <class Parts>
void Forest<Parts>::set_sums(int v, const Sums& sums) {
  sums_[v] = sums;
  links_[v].volume = sums.volume;
}

template <class Parts>
void Forest<Parts>::add_along(int from, int stop, const Sums& change, std::vector<int>& changed) {
  for (int v = from; v != stop; v = parent(v)) {
    set_sums(v, sums_[v] + change);
    changed.push_back(v);
  }
}

template <class Parts>
void Forest<Parts>::reroot(int v, std::vector<int>& changed) {
  const std::size_t first = changed.size();
  for (int u = v; u >= 0; u = parent(u)) changed.push_back(u);
  const Sums whole = sums_[changed.back()];
  for (std::size_t k = changed.size() - 1; k > first; --k) {
    const int upper = changed[k];
    const int lower = changed[k - 1];
    links_[upper].parent = lower;
    links_[upper].arc = reverse(links_[lower].arc);
    set_sums(upper, whole + -sums_[lower]);
  }
  links_[v].parent = links_[v].arc = -1;
  set_sums(v, whole);
}

// Makes v a root and holds its old edge, but leaves the sums above it as they were.
template <class Parts>
void Forest<Parts>::detach(int v, int full) {
  held_[edge_of(full)] = full % 2 == 0 ? network_.capacity(full) : -network_.capacity(full);
  set_sums(v, sums_[v] + Sums::only_pull(held(links_[v].arc)));
  links_[v].parent = links_[v].arc = -1;
}

// Hangs a root by `arc` and frees that edge, but leaves the sums above it as they were.
template <class Parts>
void Forest<Parts>::attach(int arc) {
  const int v = network_.from(arc);
  set_sums(v, sums_[v] + Sums::only_pull(-held(arc)));
  held_[edge_of(arc)] = 0;
  links_[v].parent = network_.to(arc);
  links_[v].arc = arc;
}

template <class Parts>
void Forest<Parts>::link(int arc, std::vector<int>& changed) {
  reroot(network_.from(arc), changed);
  add_along(network_.to(arc), -1, sums_[network_.from(arc)], changed);
  attach(arc);
}

template <class Parts>
void Forest<Parts>::cut(int full, std::vector<int>& changed) {
  const int v = child(edge_of(full));
  const int above = parent(v);
  detach(v, full);
  add_along(above, -1, -sums_[v], changed);
}

template <class Parts>
int Forest<Parts>::common_ancestor(int u, int v) const {
  while (u != v) {
    int& lower = links_[u].volume < links_[v].volume ? u : v;
    lower = parent(lower);
  }
  return u;
}

template <class Parts>
void Forest<Parts>::exchange(int full, int arc, std::vector<int>& changed) {
  const int v = child(edge_of(full));
  const int above = parent(v);
  const int apex = common_ancestor(above, network_.to(arc));
  detach(v, full);
  const Sums moved = sums_[v];
  add_along(above, apex, -moved, changed);
  add_along(network_.to(arc), apex, moved, changed);
  reroot(network_.from(arc), changed);
  attach(arc);
}

template class Forest<LongSums>;
template class Forest<WideSums>;

}  // namespace penaltypath
