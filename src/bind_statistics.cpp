// Standardising, and degrees of freedom.
#include "convert.h"
#include "statistics/moments.h"

namespace pp = penaltypath;

namespace {

Eigen::Map<const pp::Vector> view_weights(SEXP weights, const pp::Columns& x) {
  const auto view = pp::view_vector(weights);
  pp::require_intact(x.rows > 0 && (view.size() == 0 || view.size() == x.rows));
  return view;
}

}  // namespace

// Each column's standard deviation, or 1 if it is constant.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_column_scales(SEXP x, SEXP weights) {
  const pp::Columns columns = pp::view_columns(x);
  const pp::Vector deviations = pp::column_deviations(columns, view_weights(weights, columns));
  return pp::wrap_vector((deviations.array() > 0).select(deviations, 1.0));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_weighted_gram(SEXP x, SEXP weights, bool centred, int threads) {
  const pp::Columns columns = pp::view_columns(x);
  return pp::wrap_matrix(
      pp::weighted_gram(columns, view_weights(weights, columns), centred, threads));
}
