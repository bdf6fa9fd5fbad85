#include "linear/graph/chain.h"

#include <algorithm>

#include "linalg/pages.h"

namespace penaltypath {
namespace {

// The prefetch distance: about as many merges as are recorded during one cache miss.
constexpr std::ptrdiff_t kLookAhead = 16;

// The price of the edges that can open, or zero if none can.
double common_price(const GraphSignal& signal) {
  const double price = signal.cheapest();
  return price < kInfinity ? price : 0;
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
  const double price = common_price(signal);
  return std::all_of(
      signal.prices, signal.prices + (signal.one_price ? 1 : signal.edges),
      [&](double c) { return c == 0 || c == price || (c == kInfinity && !signal.one_sided); });
}

Chain::Chain(const GraphSignal& signal, const Options& options, Watch& watch)
    : Fusion(signal.edges, Clock(0, false, options.tie_tol)),
      merges_(lay_out(signal), common_price(signal), options.tie_tol, watch),
      watch_(watch),
      rho_high_(options.rho_high) {
  recount(merges_.groups(), merges_.growth());
}

// Sets the sides at rho = 0, and returns the groups that have some weight.
std::vector<ChainGroup> Chain::lay_out(const GraphSignal& signal) {
  reserve_large(sides_, signal.edges);
  sides_.resize(signal.edges, Side::on);
  std::vector<ChainGroup> groups;
  reserve_large(groups, signal.vertices);
  const double offset = signal.offset();
  int first = 0;
  for (int v = 0; v < signal.vertices; ++v) {
    if (v < signal.edges && signal.price(v) > 0) continue;
    lay_out_run(signal, first, v, offset, groups);
    if (v < signal.edges) sides_[v] = signal.idle_side(v);
    first = v + 1;
  }
  return groups;
}

// Makes a group of each run of equal values among the vertices from `first` to `last`. Vertices
// that are held together count as one, at their mean.
void Chain::lay_out_run(const GraphSignal& signal, int first, int last, double offset,
                        std::vector<ChainGroup>& groups) {
  const std::size_t earlier = groups.size();
  double weight = 0;
  double level = 0;
  double last_level = 0;
  const auto close = [&](int v) {
    ChainGroup group{weight, weight * level, v, 0, 0};
    if (groups.size() > earlier) connect(signal, groups.back(), group, level > last_level);
    groups.push_back(group);
    last_level = level;
    weight = 0;
  };
  for (int v = first; v <= last; ++v) {
    const int start = v;
    double held = signal.weight(v);
    double mean = signal.value(v) - offset;
    if (v < last && signal.price(v) == kInfinity) {
      double total = held * mean;
      for (; v < last && signal.price(v) == kInfinity; ++v) {
        held += signal.weight(v + 1);
        total += signal.weight(v + 1) * (signal.value(v + 1) - offset);
      }
      mean = total / held;
    }
    if (held == 0) continue;
    if (weight > 0 && mean != level) close(start - 1);
    weight += held;
    level = mean;
  }
  if (weight > 0) close(last);
}

void Chain::connect(const GraphSignal& signal, ChainGroup& left, ChainGroup& right, bool rising) {
  const int edge = left.edge;
  left.step = rising ? 1 : -1;
  sides_[edge] = rising == (signal.head(edge) > edge) ? Side::above : Side::below;
  if (signal.pull(edge, sides_[edge]) == 0) return;
  left.pull = static_cast<std::int8_t>(left.pull - left.step);
  right.pull = left.step;
}

double Chain::next_pivot(double end, TieRule /*rule*/) {
  if (next_ == last_) {
    const std::vector<Merge>& round = merges_.next_round(rho_high_);
    next_ = round.data();
    last_ = next_ + round.size();
    // After a round that was cut short, the walk must stay where it is and ask the watch.
    if (round.empty()) return watch_.check() ? t() : end;
  }
  return next_->rho == latest_ || next_->due(t()) ? t() : std::min(next_->rho, end);
}

void Chain::open_segment(double next, Record& record) {
  Fusion::open_segment(next, record);
  if (last_ - next_ <= kLookAhead) return;
  __builtin_prefetch(&sides_[next_[kLookAhead].edge]);
  __builtin_prefetch(&record.sides()[next_[kLookAhead].edge]);
}

std::optional<Ending> Chain::pivot(TieGuard& /*guard*/) {
  do {
    const Merge& merge = *next_++;
    latest_ = merge.rho;
    sides_[merge.edge] = Side::on;
    touch(merge.edge);
    recount(group_count() - 1, merge.growth);
  } while (next_pivot(kInfinity, TieRule::steepest) == t() && next_ != last_);
  return std::nullopt;
}

}  // namespace penaltypath
