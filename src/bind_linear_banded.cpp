#include <string>

#include "convert_test_data.h"
#include "convert_traces.h"
#include "linear/banded/curved_trend.h"
#include "linear/banded/trend_error.h"
#include "linear/graph/beyond_ties.h"

namespace penaltypath {
namespace {

// From the list that banded_data() makes in R.
Trend read_trend(const Rcpp::List& data) {
  Trend trend{view_vector(data["y"]),         view_vector(data["weights"]),
              view_vector(data["positions"]), view_vector(data["row_weights"]),
              Rcpp::as<int>(data["order"]),   Rcpp::as<bool>(data["one_sided"]),
              Rcpp::as<bool>(data["shaped"])};
  const Index n = trend.y.size();
  require_intact(trend.order >= 0 && trend.order <= kMaxTrendOrder && n > trend.order + 1 &&
                 trend.weights.size() == n && trend.positions.size() == n &&
                 trend.row_weights.size() == n - trend.order - 1 && trend.positions.allFinite() &&
                 trend.positions[0] < trend.positions[n - 1] &&
                 !(trend.shaped && trend.order == 0));
  return trend;
}

bool is_curved(const Rcpp::List& data) { return data.containsElementNamed("family"); }

// From the list that curved_trend_data() makes in R.
CurvedTrend read_curved_trend(const Rcpp::List& data) {
  const Rcpp::List parts = data["family"];
  const LinkFunction link(Rcpp::as<std::string>(parts["link"]),
                          Rcpp::as<double>(parts["exponent"]));
  return {read_trend(data),
          make_family(Rcpp::as<std::string>(parts["variance"]),
                      Rcpp::as<double>(parts["parameter"]), link),
          Rcpp::as<double>(data["sign"]), Rcpp::as<double>(data["level"]),
          Rcpp::as<bool>(data["attained"])};
}

}  // namespace
}  // namespace penaltypath

// A piece or, for a curved trend that has failed, NULL.
// [[Rcpp::export(rng = false)]]
SEXP core_trace_trend(const Rcpp::List& data, SEXP start, const Rcpp::List& settings) {
  using namespace penaltypath;
  const Trend trend = read_trend(data);
  const std::vector<Side> sides = read_sides(start);
  require_intact(sides.empty() || static_cast<Index>(sides.size()) == trend.all_rows());
  const Options options = read_options(settings);
  if (!is_curved(data)) return wrap_record(trace_trend(trend, sides, options));
  const std::optional<Record> record = trace_curved_trend(read_curved_trend(data), sides, options);
  return record ? Rcpp::wrap(wrap_record(*record)) : R_NilValue;
}

// Trends of squared error, each from its start.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_trace_several_trends(const Rcpp::List& problems, const Rcpp::List& settings) {
  using namespace penaltypath;
  return trace_side_by_side(problems, settings, [](const Rcpp::List& data) -> Trace {
    return [trend = read_trend(data)](const Options& options) -> PieceMaker {
      return [record = trace_trend(trend, {}, options)]() -> SEXP { return wrap_record(record); };
    };
  });
}

// [[Rcpp::export(rng = false)]]
bool core_trend_determined(const Rcpp::List& data) {
  return penaltypath::is_determined(penaltypath::read_trend(data));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_trend_beyond_ties(const Rcpp::List& data, SEXP knots, SEXP rho) {
  using namespace penaltypath;
  return wrap_vector(beyond_ties(
      view_vector(rho), view_vector(knots),
      {view_vector(data["y"]), view_vector(data["weights"]), view_vector(data["row_weights"])}));
}

// `sides` has a column for each rho.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_trend_point(const Rcpp::List& data, SEXP sides, const Rcpp::NumericVector& rho,
                            bool multipliers) {
  using namespace penaltypath;
  const Trend trend = read_trend(data);
  const Interruptible interruptible;
  const std::vector<Side> all = read_sides(sides);
  const auto rows = static_cast<int>(trend.all_rows());
  const auto count = static_cast<int>(rho.size());
  require_intact(static_cast<Index>(all.size()) == Index{rows} * count);
  Rcpp::NumericMatrix x = Rcpp::no_init(static_cast<int>(trend.y.size()), count);
  Rcpp::NumericMatrix lambda = Rcpp::no_init(rows, multipliers ? count : 0);
  double* wanted = multipliers ? lambda.begin() : nullptr;
  require_intact(is_curved(data)
                     ? read_curved_trend_points(read_curved_trend(data), all, view_vector(rho),
                                                x.begin(), wanted)
                     : read_trend_points(trend, all, view_vector(rho), x.begin(), wanted));
  return Rcpp::List::create(Rcpp::Named("x") = x, Rcpp::Named("multipliers") = lambda);
}

// A trend's squared error on test observations: a column for each of `rho`, which increase, with
// TrendError::expansion() just above it.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_trend_error(const Rcpp::List& data, const Rcpp::List& piece,
                                     const Rcpp::List& test, SEXP rho) {
  using namespace penaltypath;
  const Trend trend = read_trend(data);
  const Interruptible interruptible;
  const std::vector<Side> sides = read_sides(piece["sides"]);
  const Rcpp::List changes = piece["changes"];
  const auto when = view_vector(changes["rho"]);
  const Rcpp::IntegerVector row = changes["row"];
  const std::vector<Side> to = read_sides(changes["to"]);
  require_intact(static_cast<Index>(sides.size()) == trend.all_rows() &&
                 row.size() == when.size() && static_cast<Index>(to.size()) == when.size());
  TrendError error(trend, sides, read_test_data(test, trend.y.size()));

  const auto at = view_vector(rho);
  Rcpp::NumericMatrix result = Rcpp::no_init(3, static_cast<int>(at.size()));
  Eigen::Map<Matrix> expansions(result.begin(), 3, at.size());
  for (Index k = 0, done = 0; k < at.size(); ++k) {
    for (; done < when.size() && when[done] <= at[k]; ++done) {
      require_intact(row[done] >= 1 && row[done] <= trend.all_rows());
      error.set_side(row[done] - 1, to[done]);
    }
    expansions.col(k) = error.expansion(at[k]);
    allow_stop(trend.y.size());
  }
  return result;
}
