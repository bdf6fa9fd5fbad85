// The linear engine's dense back ends.
#include "convert_traces.h"
#include "linear/engine.h"
#include "linear/lost_data.h"

namespace pp = penaltypath;

namespace {

// From the list that squares_data() makes in R, which must outlive the result.
pp::Trace read_squares_trace(const Rcpp::List& problem) {
  const pp::SquaresData data{pp::view_columns(problem["x"]), pp::view_vector(problem["y"]),
                             pp::view_vector(problem["weights"]), pp::view_vector(problem["ridge"]),
                             Rcpp::as<bool>(problem["intercept"])};
  pp::require_intact(data.x.rows > 0 && data.x.cols > 0 && data.y.size() == data.x.rows &&
                     (data.weights.size() == 0 || data.weights.size() == data.x.rows) &&
                     data.ridge.size() == data.x.cols && data.y.allFinite());
  return [data, rows = pp::read_rows(problem["blocks"], data.x.cols),
          start = pp::read_sides(problem["start"])](const pp::Options& options) -> pp::PieceMaker {
    return [traced = pp::trace_squares(data, rows, start, options)]() -> SEXP {
      const auto& [path, centring, normwise] = traced;
      Rcpp::List piece = pp::wrap_linear_path(path);
      if (centring) {
        piece["x_means"] = pp::wrap_vector(centring->x_means);
        piece["y_mean"] = centring->y_mean;
      }
      if (normwise) {
        piece["note"] =
            "A few responses or weights are over 1e9 times the rest. Each coefficient is accurate "
            "relative to those rows, and perhaps not to its own size.";
      }
      return piece;
    };
  };
}

}  // namespace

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
bool core_has_lost_data(SEXP x, SEXP weights, bool intercept) {
  const pp::Interruptible interruptible;
  const pp::Columns columns = pp::view_columns(x);
  const pp::Vector counts = pp::view_vector(weights);
  pp::require_intact(columns.rows > 0 && columns.cols > 0 && counts.size() == columns.rows);
  return pp::has_lost_data({columns, {}, counts, pp::Vector::Zero(columns.cols), intercept});
}

// [[Rcpp::export(rng = false)]]
SEXP core_trace_squares(const Rcpp::List& problem, const Rcpp::List& settings) {
  const pp::Options options = pp::read_options(settings);
  return read_squares_trace(problem)(options)();
}

// [[Rcpp::export(rng = false)]]
Rcpp::List core_trace_several_squares(const Rcpp::List& problems, const Rcpp::List& settings) {
  return pp::trace_side_by_side(problems, settings, read_squares_trace);
}
