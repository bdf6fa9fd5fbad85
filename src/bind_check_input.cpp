// Scans of the user's data that would cost a copy in R, and the state of the run for R's callbacks.
#include <algorithm>
#include <cmath>
#include <string>

#include "convert.h"
#include "linalg/growth.h"
#include "linalg/kernels.h"
#include "path/alarm.h"

// The position of the first entry that is NA, NaN or infinite; 0 if there is none.
// [[Rcpp::export(rng = false)]]
double core_first_nonfinite(SEXP values) {
  const auto v = penaltypath::view_vector(values);
  if (std::isfinite(penaltypath::kernels::dot(v.size(), v.data(), v.data()))) return 0;
  for (penaltypath::Index i = 0; i < v.size(); ++i) {
    if (!std::isfinite(v[i])) return static_cast<double>(i + 1);
  }
  return 0;
}

// Whether a dense square matrix equals its transpose.
// [[Rcpp::export(rng = false)]]
bool core_is_symmetric(SEXP a) {
  using penaltypath::Index;
  const penaltypath::Columns view = penaltypath::view_columns(a);
  penaltypath::require_intact(view.is_dense() && view.rows == view.cols);
  const penaltypath::Interruptible interruptible;
  // The rows of a strip this wide are read in whole cache lines.
  constexpr Index kStrip = 32;
  for (Index j = 0; j < view.cols; j += kStrip) {
    const Index width = std::min(kStrip, view.cols - j);
    const Index height = view.rows - j;
    penaltypath::allow_stop(width * height);
    if (view.dense().block(j, j, width, height) !=
        view.dense().block(j, j, height, width).transpose()) {
      return false;
    }
  }
  return true;
}

// Whether A + diag(shift) is positive definite, for a dense symmetric A. Throws Stopped once
// `max_seconds` have passed.
// [[Rcpp::export(rng = false)]]
bool core_is_definite(SEXP a, SEXP shift, SEXP max_seconds = R_NilValue) {
  const auto seconds = penaltypath::view_vector(max_seconds);
  penaltypath::Alarm alarm(seconds.size() > 0 ? seconds[0] : penaltypath::kInfinity, [] {
    penaltypath::check_interrupt();
    return false;
  });
  const auto matrix = penaltypath::view_columns(a).dense();
  penaltypath::Matrix shifted(matrix.rows(), matrix.cols());
  for (penaltypath::Index j = 0; j < matrix.cols(); ++j) {
    penaltypath::allow_stop(penaltypath::kFreshDoubleWork * matrix.rows());
    shifted.col(j) = matrix.col(j);
  }
  shifted.diagonal() += penaltypath::view_vector(shift);
  return penaltypath::kernels::cholesky(shifted);
}

// Why the run in progress must end now; empty if it need not.
// [[Rcpp::export(rng = false)]]
std::string core_due_cause() {
  return penaltypath::due_ending().value_or(penaltypath::Ending{}).cause;
}

// [[Rcpp::export(rng = false)]]
bool core_run_has_results() { return penaltypath::run_has_results(); }
