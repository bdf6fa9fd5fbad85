// The linear engine's dense back ends.
#include "convert.h"
#include "linear/engine.h"

namespace pp = penaltypath;

// [[Rcpp::export(rng = false)]]
Rcpp::List core_trace_quadratic(SEXP a, SEXP b, const Rcpp::List& blocks, SEXP start,
                                const Rcpp::List& settings) {
  const pp::Options options = pp::read_options(settings);
  const pp::Columns matrix = pp::view_columns(a);
  const pp::Vector linear = pp::view_vector(b);
  pp::require_intact(matrix.rows > 0 && matrix.rows == matrix.cols &&
                     matrix.rows == linear.size() && linear.allFinite());
  return pp::wrap_linear_path(pp::trace_quadratic(
      matrix, linear, pp::read_rows(blocks, linear.size()), pp::read_sides(start), options));
}

// [[Rcpp::export(rng = false)]]
Rcpp::List core_trace_squares(SEXP x, SEXP y, SEXP weights, SEXP ridge, bool intercept,
                              const Rcpp::List& blocks, SEXP start, const Rcpp::List& settings) {
  const pp::SquaresData data{pp::view_columns(x), pp::view_vector(y), pp::view_vector(weights),
                             pp::view_vector(ridge), intercept};
  pp::require_intact(data.x.rows > 0 && data.x.cols > 0 && data.y.size() == data.x.rows &&
                     (data.weights.size() == 0 || data.weights.size() == data.x.rows) &&
                     data.ridge.size() == data.x.cols && data.y.allFinite());
  const pp::Options options = pp::read_options(settings);
  const auto [path, centring] =
      pp::trace_squares(data, pp::read_rows(blocks, data.x.cols), pp::read_sides(start), options);
  Rcpp::List piece = pp::wrap_linear_path(path);
  if (centring) {
    piece["x_means"] = pp::wrap_vector(centring->x_means);
    piece["y_mean"] = centring->y_mean;
  }
  return piece;
}
