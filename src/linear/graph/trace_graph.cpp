#include "linear/graph/trace_graph.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "linalg/extent.h"
#include "linear/graph/chain.h"
#include "linear/graph/regions.h"

namespace penaltypath {
namespace {

// Workspace, in doubles, for a vertex or an edge with its share of the record.
constexpr double kChainDoubles = 8;
constexpr double kGraphDoubles = 24;
constexpr double kWideDoubles = 64;

// The start near zero, as a share of the rho at which a typical vertex has moved as far as its
// neighbour. It affects only how many pivots lead back to zero.
constexpr double kNearZero = 1e-5;

// Two values of rho for a max-flow start: one with few knots below it, and one with none above.
struct Reach {
  double low = 1;
  double high = 1;
};

Reach reach_of(const GraphSignal& signal) {
  double prices = 0;
  double steps = 0;
  for (int e = 0; e < signal.edges; ++e) {
    if (signal.idle(e) || signal.price(e) == kInfinity) continue;
    const int a = signal.tail(e);
    const int b = signal.head(e);
    prices += signal.price(e);
    steps +=
        std::min(signal.weight(a), signal.weight(b)) * std::abs(signal.value(a) - signal.value(b));
  }
  // No flow can exceed this, since every level lies within the range of the values.
  double supply = 0;
  const double offset = signal.offset();
  for (int v = 0; v < signal.vertices; ++v) {
    supply += 2 * signal.weight(v) * std::abs(signal.value(v) - offset);
  }
  if (supply == 0 || prices == 0) return {};
  return {kNearZero * (steps > 0 ? steps : supply) / prices, supply / signal.cheapest()};
}

// Gives no ending, and leaves `path` empty, if the chain back end cannot order the merges.
std::optional<Ending> trace_chain(const GraphSignal& signal, bool downward, const Options& options,
                                  GraphPath& path) {
  Options upward = options;
  if (downward) upward.max_events = kInfinity;
  Watch watch(upward);
  Chain chain(signal, options, watch);
  Ending ending = walk(chain, options.rho_low, nullptr, watch);
  if (ending.complete()) ending = walk(chain, options.rho_high, &path.record, watch);
  if (chain.crossed() ||
      (chain.had_lopsided_tie() && signal.weights != nullptr && !signal.is_evenly_scaled())) {
    path = {};
    return std::nullopt;
  }
  path.census = chain.take_census();
  if (!downward) return ending;
  if (!ending.complete()) {
    path = {};
    return ending;
  }
  Watch count(options);
  std::size_t segments = 0;
  ending = retrace_downward(path.record, segments, count);
  path.census.reverse();
  path.census.groups.resize(segments);
  path.census.growth.resize(segments);
  return ending;
}

// At zero the sides of tied or weightless vertices are not known, and a flow would not find them.
// So the walk starts a little above and comes down.
template <class Parts>
Ending trace_regions(const GraphSignal& signal, const std::vector<Side>& start, bool downward,
                     const Options& options, GraphPath& path) {
  Watch watch(options);
  const Network network(signal);
  const Reach reach = reach_of(signal);
  const double origin = downward ? options.rho_high : options.rho_low;
  const bool resumed = !start.empty() && origin > 0;
  const double top = downward ? std::min(origin, reach.high) : origin;
  const double rho = resumed ? top : std::max(top, reach.low);

  std::optional<Flow> flow(std::in_place, network);
  if (auto stop = resumed ? flow->fit(start, rho, watch) : flow->solve(rho, watch)) return *stop;
  Regions<Parts> regions(network, *flow, downward || rho > origin, options.tie_tol);
  flow.reset();
  if (rho > origin) {
    Ending ending = walk(regions, -origin, nullptr, watch);
    if (!ending.complete()) return ending;
    if (!downward) regions.turn();
  }
  regions.open_at(origin);
  Ending ending =
      walk(regions, downward ? -options.rho_low : options.rho_high, &path.record, watch);
  path.record.count("pivots", regions.pivots());
  path.census = regions.take_census();
  return ending;
}

// A bound on the ratio of two terms in the vertices' equations.
double spread_of(const GraphSignal& signal) {
  Extent weights;
  Extent values;
  for (int v = 0; v < signal.vertices; ++v) {
    weights.add(signal.weight(v));
    values.add(signal.value(v));
  }
  const Eigen::Map<const Vector> prices(signal.prices, signal.one_price ? 1 : signal.edges);
  return weights.ratio() * values.ratio() * Extent(prices).ratio();
}

}  // namespace

Ending retrace_downward(Record& record, std::size_t& segments, Watch& watch) {
  const Record upward = std::exchange(record, {});
  record.start(upward.high(), upward.sides(), true);
  const std::vector<Change>& changes = upward.changes();
  record.expect_changes(changes.size());
  segments = 1;
  std::optional<Ending> stop;
  for (auto change = changes.rbegin(); change != changes.rend() && !stop; ++segments) {
    const double rho = change->rho;
    for (; change != changes.rend() && change->rho == rho; ++change) {
      record.set_side(rho, change->row, change->from);
    }
    record.reach(rho);
    if (change != changes.rend()) stop = watch.check_events(rho, record.events());
  }
  if (!stop) record.reach(upward.low());
  return stop.value_or(Ending{});
}

GraphPath trace_graph(const GraphSignal& signal, const std::vector<Side>& start,
                      const Options& options) {
  const double parts = static_cast<double>(signal.vertices) + signal.edges;
  const bool downward = goes_downward(options);
  GraphPath path;
  std::optional<Ending> ending;
  if (Chain::suits(signal)) {
    require_memory(parts * kChainDoubles, options);
    ending = trace_chain(signal, downward, options, path);
  }
  if (!ending) {
    const bool plain = signal.is_evenly_scaled();
    require_memory(parts * (plain ? kGraphDoubles : kWideDoubles), options);
    path.resolved = plain || spread_of(signal) * WideSums::kRoundingShare <= 1;
    const auto trace = plain ? trace_regions<LongSums> : trace_regions<WideSums>;
    ending = trace(signal, start, downward, options, path);
  }
  path.record.finish(std::move(*ending));
  if (downward) path.census.reverse();
  return path;
}

}  // namespace penaltypath
