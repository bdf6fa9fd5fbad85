// The multipliers of a stored path.
#include "convert.h"
#include "linear/recover_multipliers.h"

// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_recover_multipliers(SEXP rows, SEXP gradient, SEXP lower, SEXP upper,
                                             const Rcpp::IntegerVector& sides, SEXP stored) {
  using namespace penaltypath;
  const Interruptible interruptible;
  const Columns u = view_columns(rows);
  const Index points = view_columns(gradient).cols;
  const auto read = [&](SEXP matrix, Index height) {
    const auto values = view_vector(matrix);
    require_intact(values.size() == height * points);
    return Eigen::Map<const Matrix>(values.data(), height, points);
  };
  require_intact(sides.size() == u.rows * points);
  Rcpp::NumericMatrix lambda = wrap_matrix(read(stored, u.rows));
  recover_multipliers(u, read(gradient, u.cols), read(lower, u.rows), read(upper, u.rows),
                      sides.begin(), Eigen::Map<Matrix>(lambda.begin(), u.rows, points));
  return lambda;
}
