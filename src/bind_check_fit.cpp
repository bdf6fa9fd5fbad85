// The scans behind R/fit-structure.R, each one pass with no copy.
#include <algorithm>
#include <cmath>
#include <functional>

#include "convert.h"

namespace {

// No exit from the loop, so that it can be vectorised. NaN fails both comparisons.
template <class Number>
bool all_within(const Number* values, R_xlen_t length, Number low, Number high) {
  R_xlen_t inside = 0;
  for (R_xlen_t k = 0; k < length; ++k) inside += (values[k] >= low) & (values[k] <= high);
  return inside == length;
}

int as_int_limit(double limit) {
  return static_cast<int>(std::clamp(limit, NA_INTEGER + 1.0, -(NA_INTEGER + 1.0)));
}

}  // namespace

// Whether `values` are integers or doubles, none missing, from `low` to `high`.
// [[Rcpp::export(rng = false)]]
bool core_all_within(SEXP values, double low, double high) {
  const R_xlen_t length = Rf_xlength(values);
  if (TYPEOF(values) == REALSXP) return all_within(REAL(values), length, low, high);
  return TYPEOF(values) == INTSXP && !std::isnan(low) && !std::isnan(high) &&
         all_within(INTEGER(values), length, as_int_limit(low), as_int_limit(high));
}

// Whether the slots of a dgCMatrix agree, so that code which trusts them stays within them.
// [[Rcpp::export(rng = false)]]
bool core_is_whole_sparse(SEXP matrix) {
  try {
    const penaltypath::Columns view = penaltypath::view_columns(matrix);
    if (view.is_dense()) return false;
    for (penaltypath::Index j = 0; j < view.cols; ++j) {
      const int* end = view.index + view.start[j + 1];
      if (std::adjacent_find(view.index + view.start[j], end, std::greater_equal<>()) != end) {
        return false;
      }
    }
    return true;
  } catch (const penaltypath::InputError&) {
    return false;
  }
}
