// The linear engine's dense back ends.
#include "convert.h"
#include "linear/screening/column_screen.h"
#include "linear/screening/row_screen.h"
#include "linear/trace.h"
#include "problem/squares.h"

namespace pp = penaltypath;

namespace {

pp::LinearPath trace(const pp::Quadratic& loss, pp::Rows rows, SEXP start,
                     const pp::Options& options) {
  const auto screen = pp::make_row_screen(loss, rows, options);
  return screen ? pp::trace_in_stages(*screen, pp::read_sides(start), options)
                : pp::trace_linear(loss, std::move(rows), pp::read_sides(start), options);
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List core_trace_quadratic(SEXP a, SEXP b, const Rcpp::List& blocks, SEXP start,
                                const Rcpp::List& settings) {
  const pp::Columns matrix = pp::view_columns(a);
  const pp::Vector linear = pp::view_vector(b);
  pp::require_intact(matrix.rows > 0 && matrix.rows == matrix.cols &&
                     matrix.rows == linear.size() && linear.allFinite());
  return pp::wrap_linear_path(trace(*pp::make_quadratic(matrix, linear),
                                    pp::read_rows(blocks, linear.size()), start,
                                    pp::read_options(settings)));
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
  const pp::Centring centring = pp::find_centring(data);
  pp::Rows rows = pp::read_rows(blocks, data.x.cols);
  const auto screen = pp::make_column_screen(data, centring, rows, options);
  Rcpp::List piece =
      pp::wrap_linear_path(screen ? pp::trace_in_stages(*screen, pp::read_sides(start), options)
                                  : trace(*pp::centre_squares(data, centring, options),
                                          std::move(rows), start, options));
  if (intercept) {
    piece["x_means"] = pp::wrap_vector(centring.x_means);
    piece["y_mean"] = centring.y_mean;
  }
  return piece;
}
