#include "convert.h"
#include "linear/banded/trend.h"
#include "linear/graph/beyond_ties.h"

namespace penaltypath {
namespace {

// From the list that banded_data() makes in R.
Trend read_trend(const Rcpp::List& data) {
  Trend trend{view_vector(data["y"]),         view_vector(data["weights"]),
              view_vector(data["positions"]), view_vector(data["row_weights"]),
              Rcpp::as<int>(data["order"]),   Rcpp::as<bool>(data["one_sided"])};
  const Index n = trend.y.size();
  require_intact(trend.order >= 0 && trend.order <= kMaxTrendOrder && n > trend.order + 1 &&
                 trend.weights.size() == n && trend.positions.size() == n &&
                 trend.row_weights.size() == n - trend.order - 1 && trend.positions.allFinite() &&
                 trend.positions[0] < trend.positions[n - 1]);
  return trend;
}

}  // namespace
}  // namespace penaltypath

// [[Rcpp::export(rng = false)]]
Rcpp::List core_trace_trend(const Rcpp::List& data, SEXP start, const Rcpp::List& settings) {
  using namespace penaltypath;
  const Trend trend = read_trend(data);
  const std::vector<Side> sides = read_sides(start);
  require_intact(sides.empty() || static_cast<Index>(sides.size()) == trend.row_weights.size());
  return wrap_record(trace_trend(trend, sides, read_options(settings)));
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
  const auto rows = static_cast<int>(trend.row_weights.size());
  const auto count = static_cast<int>(rho.size());
  require_intact(static_cast<Index>(all.size()) == Index{rows} * count);
  Rcpp::NumericMatrix x = Rcpp::no_init(static_cast<int>(trend.y.size()), count);
  Rcpp::NumericMatrix lambda = Rcpp::no_init(rows, multipliers ? count : 0);
  require_intact(read_trend_points(trend, all, view_vector(rho), x.begin(),
                                   multipliers ? lambda.begin() : nullptr));
  return Rcpp::List::create(Rcpp::Named("x") = x, Rcpp::Named("multipliers") = lambda);
}
