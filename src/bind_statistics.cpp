// Standardising, and degrees of freedom.
#include "convert.h"
#include "convert_likelihood.h"
#include "statistics/constant_columns.h"
#include "statistics/moments.h"
#include "statistics/span_trace.h"

namespace pp = penaltypath;

namespace {

Eigen::Map<const pp::Vector> view_weights(SEXP weights, const pp::Columns& x) {
  const auto view = pp::view_vector(weights);
  pp::require_intact(x.rows > 0 && (view.size() == 0 || view.size() == x.rows));
  return view;
}

}  // namespace

// Each column's standard deviation, or 1 if it is constant up to rounding.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_column_scales(SEXP x, SEXP weights) {
  const pp::Columns columns = pp::view_columns(x);
  return pp::wrap_vector(pp::column_scales(columns, view_weights(weights, columns)));
}

// The `column` and `value` of each column that is constant up to rounding, but not exactly.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_rounded_constants(SEXP x, SEXP weights) {
  const pp::Columns columns = pp::view_columns(x);
  const auto found = pp::find_rounded_constants(columns, view_weights(weights, columns));
  const auto column = [](const pp::ConstantColumn& c) { return static_cast<int>(c.column + 1); };
  const auto value = [](const pp::ConstantColumn& c) { return c.value; };
  return Rcpp::List::create(
      Rcpp::Named("column") = pp::wrap_field<Rcpp::IntegerVector>(found, column),
      Rcpp::Named("value") = pp::wrap_field<Rcpp::NumericVector>(found, value));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_weighted_gram(SEXP x, SEXP weights, bool centred, int threads) {
  const pp::Interruptible interruptible;
  const pp::Columns columns = pp::view_columns(x);
  return pp::wrap_matrix(
      pp::weighted_gram(columns, view_weights(weights, columns), centred, threads));
}

// [[Rcpp::export(rng = false)]]
double core_gram_condition(SEXP gram, int threads) {
  const pp::Interruptible interruptible;
  const pp::Columns matrix = pp::view_columns(gram);
  pp::require_intact(matrix.is_dense() && matrix.rows == matrix.cols);
  return pp::gram_condition(matrix.dense(), threads);
}

// C'HC, for the Hessian H of a likelihood in its linear predictors.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_likelihood_gram(const Rcpp::List& spec, SEXP eta, SEXP columns,
                                         int threads) {
  const pp::Interruptible interruptible;
  const std::unique_ptr<pp::PredictorLoss> loss = pp::read_likelihood(spec);
  const pp::Columns c = pp::view_columns(columns);
  const pp::Vector at = pp::view_vector(eta);
  pp::require_intact(c.is_dense() && c.rows == at.size() && c.rows == loss->weights().size());
  return pp::wrap_matrix(loss->expand(at)->gram(c.dense(), threads));
}

// `spells` has a row for each: its column of `vectors`, its first time and its last, all from 1.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_span_traces(SEXP vectors, SEXP form, const Rcpp::IntegerMatrix& spells,
                                     int times, double tolerance) {
  const pp::Columns columns = pp::view_columns(vectors);
  const pp::Columns square = pp::view_columns(form);
  pp::require_intact(columns.is_dense() && square.is_dense() && square.rows == square.cols &&
                     (square.rows == 0 || square.rows == columns.rows) && spells.ncol() == 3 &&
                     times >= 0);
  const pp::Interruptible interruptible;
  pp::Spans spans{columns.dense(), square.dense(), {}};
  for (int k = 0; k < spells.nrow(); ++k) {
    pp::require_intact(spells(k, 0) >= 1 && spells(k, 0) <= columns.cols && spells(k, 1) >= 1);
    spans.spells.push_back({spells(k, 0) - 1, spells(k, 1) - 1, spells(k, 2)});
  }
  return pp::wrap_vector(pp::span_traces(spans, times, tolerance, pp::check_interrupt));
}
