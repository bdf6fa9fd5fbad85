// Scans of the user's data that would cost a copy in R.
#include <cmath>

#include "convert.h"
#include "linalg/kernels.h"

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

// Whether A + diag(shift) is positive definite, for a dense symmetric A.
// [[Rcpp::export(rng = false)]]
bool core_is_definite(SEXP a, SEXP shift) {
  const penaltypath::Interruptible interruptible;
  penaltypath::Matrix shifted = penaltypath::view_columns(a).dense();
  shifted.diagonal() += penaltypath::view_vector(shift);
  return penaltypath::kernels::cholesky(shifted);
}
