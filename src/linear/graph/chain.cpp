#include "linear/graph/chain.h"

#include <algorithm>
#include <cmath>

namespace penaltypath {
namespace {

// About as many merges as are done while memory answers once.
constexpr std::size_t kLookAhead = 4;

double highest_price(const GraphSignal& signal) {
  if (signal.edges == 0) return 0;
  return *std::max_element(signal.prices, signal.prices + (signal.one_price ? 1 : signal.edges));
}

// Whether edge e joins the vertices e and e + 1, either way round, and there are no others.
bool joins_neighbours(const GraphSignal& signal) {
  if (signal.edges != signal.vertices - 1) return false;
  for (int e = 0; e < signal.edges; ++e) {
    const int a = signal.tail(e);
    const int b = signal.head(e);
    if (std::min(a, b) != e || std::max(a, b) != e + 1) return false;
  }
  return true;
}

}  // namespace

bool Chain::suits(const GraphSignal& signal) {
  if (!joins_neighbours(signal)) return false;
  const double price = highest_price(signal);
  return signal.one_price || std::all_of(signal.prices, signal.prices + signal.edges,
                                         [&](double c) { return c == 0 || c == price; });
}

Chain::Chain(const GraphSignal& signal, double tie_tol)
    : Fusion(signal.edges, Clock(0, false, tie_tol)),
      price_(highest_price(signal)),
      groups_(signal.vertices, Group{0, 0, -1, -1, 0, 0, Side::on}) {
  const double offset = signal.offset();
  int first = 0;
  for (int v = 0; v < signal.vertices; ++v) {
    if (v < signal.edges && signal.price(v) > 0) continue;
    lay_out(signal, first, v, offset);
    if (v < signal.edges) groups_[v].side = signal.idle_side(v);
    first = v + 1;
  }
  for (int v = 0; v < signal.vertices; ++v) {
    if (groups_[v].weight > 0) count_group(1, growth(groups_[v]));
    if (groups_[v].after >= 0) schedule_.set(v, meeting(v));
  }
}

// Makes a group of each run of equal values among the vertices from `first` to `last`.
void Chain::lay_out(const GraphSignal& signal, int first, int last, double offset) {
  int before = -1;
  double weight = 0;
  double level = 0;
  double last_level = 0;
  const auto close = [&](int v) {
    groups_[v].weight = weight;
    groups_[v].total = weight * (level - offset);
    if (before >= 0) connect(signal, before, v, level > last_level);
    before = v;
    last_level = level;
    weight = 0;
  };
  for (int v = first; v <= last; ++v) {
    if (signal.weight(v) == 0) continue;
    if (weight > 0 && signal.value(v) != level) close(v - 1);
    weight += signal.weight(v);
    level = signal.value(v);
  }
  close(last);
}

void Chain::connect(const GraphSignal& signal, int left, int right, bool rising) {
  Group& a = groups_[left];
  Group& b = groups_[right];
  a.after = right;
  b.before = left;
  a.step = rising ? 1 : -1;
  a.side = rising == (signal.head(left) > left) ? Side::above : Side::below;
  if (signal.pull(left, a.side) == 0) return;
  a.pull = static_cast<std::int8_t>(a.pull - a.step);
  b.pull = a.step;
}

double Chain::meeting(int edge) const {
  const Group& a = groups_[edge];
  const Group& b = groups_[a.after];
  const Eigen::Array2d weights(a.weight, b.weight);
  const Eigen::Array2d means = Eigen::Array2d(a.total, b.total) / weights;
  const Eigen::Array2d slopes = -Eigen::Array2d(pull(a), pull(b)) / weights;
  return clock_.touches({a.step * (means[1] - means[0]), a.step * (slopes[1] - slopes[0]),
                         means.abs().sum(), slopes.abs().sum()});
}

// Merges fall at random along the chain, so most of their cost would be waiting for memory. Each
// step away from the edge needs the one before it, and so is asked for a little later.
// It must be inlined, or g++ sees a call without effect and drops it.
[[gnu::always_inline]] inline void Chain::prefetch() const {
  const int first = schedule_.upcoming(3 * kLookAhead);
  const int second = std::max(schedule_.upcoming(2 * kLookAhead), 0);
  const int third = std::max(groups_[std::max(schedule_.upcoming(kLookAhead), 0)].after, 0);
  for (const int v : {first, groups_[second].before, groups_[second].after, groups_[third].after}) {
    __builtin_prefetch(groups_.data() + std::max(v, 0));
    __builtin_prefetch(schedule_.address(std::max(v, 0)));
  }
}

double Chain::next_pivot(double end, TieRule /*rule*/) {
  chosen_ = schedule_.first().edge;
  return chosen_ < 0 ? end : std::min(meeting(chosen_), end);
}

std::optional<Ending> Chain::pivot(TieGuard& /*guard*/) {
  do {
    merge(chosen_);
  } while (next_pivot(kInfinity, TieRule::steepest) == t());
  return std::nullopt;
}

void Chain::merge(int edge) {
  prefetch();
  Group& gone = groups_[edge];
  Group& kept = groups_[gone.after];
  count_group(-1, growth(gone));
  count_group(-1, growth(kept));
  kept.weight += gone.weight;
  kept.total += gone.total;
  kept.pull = static_cast<std::int8_t>(kept.pull + gone.pull);
  kept.before = gone.before;
  count_group(1, growth(kept));
  gone.side = Side::on;
  touch(edge);
  schedule_.set(edge, kInfinity);
  if (kept.after >= 0) schedule_.set(gone.after, meeting(gone.after));
  if (kept.before < 0) return;
  groups_[kept.before].after = gone.after;
  schedule_.set(kept.before, meeting(kept.before));
}

}  // namespace penaltypath
