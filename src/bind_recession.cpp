// The direction in which a regression's likelihood rises for ever.
#include "convert.h"
#include "smooth/recession.h"

// `columns` are numbered from 1.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_regression_recession(SEXP x, const Rcpp::IntegerVector& columns,
                                              bool intercept, SEXP side, SEXP inequalities,
                                              SEXP equalities, const Rcpp::List& settings) {
  using namespace penaltypath;
  MovingRegression regression{
      view_columns(x),         {}, intercept, view_vector(side), view_columns(inequalities),
      view_columns(equalities)};
  for (const int j : columns) {
    require_intact(j >= 1 && j <= regression.x.cols);
    regression.columns.push_back(j - 1);
  }
  const Index moving = columns.size() + (intercept ? 1 : 0);
  require_intact(moving > 0 && regression.side.size() == regression.x.rows &&
                 regression.inequalities.cols == moving && regression.equalities.cols == moving);
  return wrap_vector(recession_direction(regression, read_options(settings)));
}
