// The chain and graph back ends. Each function takes the list that graph_signal() makes in R.
#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include "convert.h"
#include "convert_test_data.h"
#include "linear/graph/beyond_ties.h"
#include "linear/graph/flow.h"
#include "linear/graph/isotonic.h"
#include "linear/graph/levels.h"
#include "linear/graph/shrunk_chain.h"
#include "linear/graph/trace_graph.h"
#include "statistics/chain_error.h"

namespace penaltypath {
namespace {

// Vertices and arcs are counted together in an int.
constexpr R_xlen_t kMostParts = std::numeric_limits<int>::max() / 4;

bool all_usable(const VectorView& v) {
  return std::all_of(v.data(), v.data() + v.size(),
                     [](double a) { return a >= 0 && a < kInfinity; });
}

// The entries of an integer vector, which must all lie from 1 to `most`.
const int* view_indices(SEXP indices, R_xlen_t most) {
  require_intact(TYPEOF(indices) == INTSXP);
  const int* first = INTEGER(indices);
  require_intact(
      std::all_of(first, first + Rf_xlength(indices), [&](int i) { return i >= 1 && i <= most; }));
  return first;
}

GraphSignal read_signal(const Rcpp::List& list) {
  const auto values = view_vector(list["values"]);
  const auto weights = view_vector(list["weights"]);
  const auto prices = view_vector(list["prices"]);
  SEXP ends = list["ends"];
  const bool chain = Rf_isNull(ends) == TRUE;
  const R_xlen_t n = values.size();
  const R_xlen_t m = chain ? n - 1 : Rf_xlength(ends) / 2;
  if (std::max(n, m) > kMostParts) {
    throw InputError("`penalty` has more than 5e8 vertices or edges.\nPose a smaller problem.");
  }
  require_intact(n > 0 && (weights.size() == 0 || weights.size() == n) && all_usable(weights) &&
                 (prices.size() == 1 || prices.size() == m) && (prices.array() >= 0).all());
  GraphSignal signal;
  signal.vertices = static_cast<int>(n);
  signal.edges = static_cast<int>(m);
  signal.values = values.data();
  signal.weights = weights.size() == 0 ? nullptr : weights.data();
  signal.ends = chain ? nullptr : view_indices(ends, n);
  signal.prices = prices.data();
  signal.one_price = prices.size() == 1;
  signal.one_sided = Rcpp::as<bool>(list["one_sided"]);
  signal.backward = Rcpp::as<bool>(list["backward"]);
  double size = 0;
  for (int v = 0; v < signal.vertices; ++v) {
    size += signal.weight(v) * (1 + std::abs(signal.value(v)));
  }
  if (!std::isfinite(4 * size)) {
    throw InputError("The weighted sum of the data is not finite.\nGive them in larger units.");
  }
  return signal;
}

std::vector<Side> read_edge_sides(SEXP sides, const GraphSignal& signal) {
  std::vector<Side> result = read_sides(sides);
  require_intact(result.size() == static_cast<std::size_t>(signal.edges));
  return result;
}

Vector where_to_read(const Rcpp::List& signal, const Rcpp::List& piece, SEXP rho) {
  const Rcpp::List changes = piece["changes"];
  return beyond_ties(view_vector(rho), view_vector(changes["rho"]),
                     {view_vector(signal["values"]), view_vector(signal["weights"]),
                      view_vector(signal["prices"])});
}

// In order of increasing rho, calls apply(edge, side) for each of a piece's changes and visit(k)
// just above each rho[k].
template <class Apply, class Visitor>
void replay_changes(const GraphSignal& signal, const Rcpp::List& piece, const VectorView& rho,
                    Apply apply, Visitor visit) {
  const Rcpp::List changes = piece["changes"];
  const auto when = view_vector(changes["rho"]);
  SEXP rows = changes["row"];
  const int* row = view_indices(rows, signal.edges);
  const std::vector<Side> to = read_sides(changes["to"]);
  require_intact(Rf_xlength(rows) == when.size() && static_cast<Index>(to.size()) == when.size() &&
                 (rho.array() >= 0).all());
  std::vector<int> order(rho.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](int j, int k) { return rho[j] < rho[k]; });
  Index done = 0;
  for (const int k : order) {
    for (; done < when.size() && when[done] <= rho[k]; ++done) apply(row[done] - 1, to[done]);
    visit(k);
  }
}

// Calls visit(k, sides) with a piece's sides just above each rho[k].
template <class Visitor>
void replay(const GraphSignal& signal, const Rcpp::List& piece, const VectorView& rho,
            Visitor visit) {
  std::vector<Side> sides = read_edge_sides(piece["sides"], signal);
  replay_changes(
      signal, piece, rho, [&](int edge, Side side) { sides[edge] = side; },
      [&](int k) {
        visit(k, sides);
        check_interrupt();
      });
}

}  // namespace
}  // namespace penaltypath

// A piece with two more fields, `groups` and `growth`: the Census of linear/graph/fusion.h.
// It has `unresolved` if the data span too much for the back end to vouch for the least of them.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_trace_graph(const Rcpp::List& signal, SEXP start, const Rcpp::List& settings) {
  using namespace penaltypath;
  const GraphSignal graph = read_signal(signal);
  GraphPath path = trace_graph(
      graph, Rf_isNull(start) == TRUE ? std::vector<Side>() : read_edge_sides(start, graph),
      read_options(settings));
  Rcpp::List piece = wrap_record(std::exchange(path.record, {}));
  const auto same = [](auto value) { return value; };
  piece["groups"] = wrap_field<Rcpp::IntegerVector>(path.census.groups, same);
  piece["growth"] = wrap_field<Rcpp::NumericVector>(path.census.growth, same);
  if (!path.resolved) piece["unresolved"] = true;
  return piece;
}

// A piece with the fields `groups` and `fused` of a ShrunkPath, or NULL. `kinks` and `steps` are
// matrices with a column for each term, and a row for each field of KinkRows and StepRows.
// [[Rcpp::export(rng = false)]]
SEXP core_trace_shrunk_chain(const Rcpp::List& signal, const Rcpp::NumericMatrix& kinks,
                             const Rcpp::NumericMatrix& steps, const Rcpp::List& settings) {
  using namespace penaltypath;
  ShrunkChain chain{read_signal(signal), {}, {}};
  const double rows =
      1.0 * kinks.ncol() * chain.signal.vertices + 1.0 * steps.ncol() * chain.signal.edges;
  const auto first_row = [&](double first, int count) {
    require_intact(first >= 0 && first + count <= rows && rows <= std::numeric_limits<int>::max());
    return static_cast<int>(first);
  };
  require_intact(chain.signal.is_chain() && kinks.nrow() == 5 && steps.nrow() == 2);
  for (int k = 0; k < kinks.ncol(); ++k) {
    chain.kinks.push_back({first_row(kinks(0, k), chain.signal.vertices), kinks(1, k) > 0 ? 1 : -1,
                           kinks(2, k), kinks(3, k), kinks(4, k)});
  }
  for (int k = 0; k < steps.ncol(); ++k) {
    chain.steps.push_back({first_row(steps(0, k), chain.signal.edges), steps(1, k) > 0 ? 1 : -1});
  }
  const std::optional<ShrunkPath> path = trace_shrunk_chain(chain, read_options(settings));
  if (!path) return R_NilValue;
  Rcpp::List piece = wrap_record(path->record);
  piece["groups"] = Rcpp::IntegerVector(path->groups.begin(), path->groups.end());
  piece["fused"] = wrap_record(path->fused);
  return piece;
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_isotonic_fit(const Rcpp::List& signal) {
  using namespace penaltypath;
  return wrap_vector(isotonic_fit(read_signal(signal)));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_isotonic_multipliers(const Rcpp::List& signal) {
  using namespace penaltypath;
  const GraphSignal chain = read_signal(signal);
  require_intact(chain.is_chain());
  return wrap_vector(isotonic_multipliers(chain, isotonic_fit(chain)));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_graph_levels(const Rcpp::List& signal, const Rcpp::List& piece, SEXP rho) {
  using namespace penaltypath;
  const GraphSignal graph = read_signal(signal);
  const Interruptible interruptible;
  const Vector at = where_to_read(signal, piece, rho);
  Rcpp::NumericMatrix result = Rcpp::no_init(graph.vertices, static_cast<int>(at.size()));
  Eigen::Map<Matrix> x(result.begin(), graph.vertices, at.size());
  replay(graph, piece, at,
         [&](int k, const std::vector<Side>& sides) { x.col(k) = levels(graph, sides, at[k]); });
  return result;
}

// [[Rcpp::export(rng = false)]]
Rcpp::IntegerVector core_graph_regions(const Rcpp::List& signal, const Rcpp::List& piece,
                                       SEXP rho) {
  using namespace penaltypath;
  const GraphSignal graph = read_signal(signal);
  const auto at = view_vector(rho);
  Rcpp::IntegerVector result(at.size());
  replay(graph, piece, at,
         [&](int k, const std::vector<Side>& sides) { result[k] = count_groups(graph, sides); });
  return result;
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_graph_multipliers(const Rcpp::List& signal, const Rcpp::List& piece,
                                           SEXP rho) {
  using namespace penaltypath;
  const GraphSignal graph = read_signal(signal);
  const Interruptible interruptible;
  const Vector at = where_to_read(signal, piece, rho);
  Rcpp::NumericMatrix result = Rcpp::no_init(graph.edges, static_cast<int>(at.size()));
  Eigen::Map<Matrix> multipliers(result.begin(), graph.edges, at.size());
  const Network network(graph);
  Flow flow(network);
  const Options unlimited;
  Watch watch(unlimited);
  replay(graph, piece, at, [&](int k, const std::vector<Side>& sides) {
    flow.fit(sides, at[k], watch);
    flow.refine(levels(graph, sides, at[k]), watch);
    for (int e = 0; e < graph.edges; ++e) multipliers(e, k) = flow.along(2 * e);
  });
  return result;
}

// A chain's squared error on test observations at the vertices `site`: a column for each of `rho`,
// with ChainError::expansion() just above it.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_chain_error(const Rcpp::List& signal, const Rcpp::List& piece,
                                     const Rcpp::List& test, SEXP rho) {
  using namespace penaltypath;
  const GraphSignal graph = read_signal(signal);
  require_intact(graph.is_chain());
  ChainError error(graph, read_edge_sides(piece["sides"], graph),
                   read_test_data(test, graph.vertices));

  const auto at = view_vector(rho);
  Rcpp::NumericMatrix result = Rcpp::no_init(3, static_cast<int>(at.size()));
  Eigen::Map<Matrix> expansions(result.begin(), 3, at.size());
  replay_changes(
      graph, piece, at, [&](int edge, Side side) { error.set_side(edge, side); },
      [&](int k) { expansions.col(k) = error.expansion(at[k]); });
  return result;
}
