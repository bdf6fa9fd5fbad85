// Conversions between R objects and the core's types, for the bindings.
#ifndef PENALTYPATH_CONVERT_H_
#define PENALTYPATH_CONVERT_H_

#include <Rcpp.h>

#include <algorithm>
#include <optional>
#include <vector>

#include "linalg/pages.h"
#include "linalg/stopping.h"
#include "linalg/types.h"
#include "path/options.h"
#include "path/record.h"
#include "problem/rows.h"

namespace penaltypath {

struct LinearPath;

// Throws InputError unless `holds`: for facts that R has checked, and only damage can break.
void require_intact(bool holds);

// Lets R act on Ctrl-C and on the limits of setTimeLimit(). Either unwinds the core, and then goes
// on as it would in R code.
void check_interrupt();

// The ending that time or an interrupt has made due in the innermost run, if any. It is for R code
// that the core has called.
std::optional<Ending> due_ending();
// Whether that run has recorded something, which abandoning it would lose.
bool run_has_results();

// While one lives, long kernels call check_interrupt(). A binding that calls read_options() has
// an Alarm instead.
class Interruptible final : public Stopper {
 public:
  void poll() override { check_interrupt(); }
};

// Views of a double vector, and of a double matrix or dgCMatrix. They last as long as `object`.
// NULL gives an empty view, and any other type throws InputError.
Eigen::Map<const Vector> view_vector(SEXP object);
Columns view_columns(SEXP object);

Rcpp::NumericVector wrap_vector(const VectorView& v);
Rcpp::NumericMatrix wrap_matrix(const MatrixView& m);

// An R vector of field(item) for each of `items`.
template <class Target, class Items, class Field>
Target wrap_field(const Items& items, Field field) {
  Target result = Rcpp::no_init(static_cast<R_xlen_t>(items.size()));
  prefer_huge_pages(result.begin(), items.size() * sizeof(*result.begin()));
  std::transform(items.begin(), items.end(), result.begin(), field);
  return result;
}

// From the list that run_settings() makes in R.
Options read_options(const Rcpp::List& settings);

// From the list that row_blocks() makes in R. Each block's first column is variable `first`.
Rows read_rows(const Rcpp::List& blocks, Index variables, Index first = 0);

// From an integer vector of -1, 0 and 1; NULL gives none.
std::vector<Side> read_sides(SEXP sides);
Rcpp::IntegerVector wrap_sides(const std::vector<Side>& sides);

const char* status_name(Status status);

// A finished record as a piece of a path, with rows and indices from 1.
// R/fit-piece.R has the layout.
Rcpp::List wrap_record(const Record& record);

// The same, with what the linear engine adds.
Rcpp::List wrap_linear_path(const LinearPath& path);

}  // namespace penaltypath

#endif  // PENALTYPATH_CONVERT_H_
