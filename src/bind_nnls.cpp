// Nonnegative least squares for many responses, and the factorisation that is built on it.
#include "convert.h"
#include "nnls/batch.h"
#include "nnls/factorise.h"

namespace {

namespace pp = penaltypath;

void require_sizes(bool agree) {
  if (!agree) throw pp::InputError("The sizes of the matrices do not agree.\nFit the model again.");
}

}  // namespace

// [[Rcpp::export(rng = false)]]
Rcpp::List core_nnls(SEXP x, SEXP y, const Rcpp::List& settings) {
  const pp::Columns design = pp::view_columns(x);
  const pp::Columns responses = pp::view_columns(y);
  require_sizes(design.rows == responses.rows && design.rows > 0 && design.cols > 0);
  const pp::Options options = pp::read_options(settings);
  pp::Watch watch(options);
  const pp::nnls::Batch batch =
      pp::nnls::solve_batch(design, responses, {}, pp::nnls::Purpose::answer, options, watch);
  return Rcpp::List::create(Rcpp::Named("coefficients") = pp::wrap_matrix(batch.coefficients),
                            Rcpp::Named("status") = pp::status_name(batch.ending.status),
                            Rcpp::Named("cause") = batch.ending.cause);
}

// [[Rcpp::export(rng = false)]]
Rcpp::List core_nnmf(SEXP x, SEXP transposed, SEXP v, double max_iterations, double tol,
                     const Rcpp::List& settings) {
  const pp::Columns data = pp::view_columns(x);
  const pp::Columns rows = pp::view_columns(transposed);
  const pp::Columns start = pp::view_columns(v);
  require_sizes(data.rows == rows.cols && data.cols == rows.rows && data.rows == start.rows &&
                start.is_dense() && data.rows > 0 && data.cols > 0 && start.cols > 0);
  const pp::nnls::Factorisation result = pp::nnls::factorise(
      data, rows, start.dense(), {max_iterations, tol}, pp::read_options(settings));
  return Rcpp::List::create(Rcpp::Named("v") = pp::wrap_matrix(result.v),
                            Rcpp::Named("w") = pp::wrap_matrix(result.w),
                            Rcpp::Named("loss") = result.loss, Rcpp::Named("total") = result.total,
                            Rcpp::Named("status") = pp::status_name(result.ending.status),
                            Rcpp::Named("cause") = result.ending.cause);
}
