// The path of trend filtering, the minimiser of
//
//   sum_i w_i (x_i - y_i)^2 / 2 + rho sum_j c_j |(D x)_j|,
//
// where D takes differences of order k + 1 at increasing positions. With `one_sided`, max(0, (D
// x)_j) replaces the absolute value. D has independent rows, so the rows' sides alone fix the
// solution, and a path stores nothing but its events.
//
// A `shaped` trend is also held to (E x)_i >= 0, where E takes differences of order k: a broken
// line that rises, or a quadratic spline that is convex. Its rows -E x follow those of D. The sides
// still fix x, which is a polynomial of degree k - 1 wherever those rows are active.
#ifndef PENALTYPATH_LINEAR_BANDED_TREND_H_
#define PENALTYPATH_LINEAR_BANDED_TREND_H_

#include <vector>

#include "linalg/types.h"
#include "path/options.h"
#include "path/record.h"

namespace penaltypath {

// This sizes the arrays of the inner loops.
inline constexpr int kMaxTrendOrder = 12;

// Weights may be zero, so long as the observations determine x when only the rows with c_j = 0
// are left free. There must be at least one row. An infinite c_j holds its row at every rho.
struct Trend {
  Vector y;
  Vector weights;
  Vector positions;
  Vector row_weights;
  int order = 1;
  bool one_sided = false;
  // Only for two-sided rows with 0 < c_j < infinity, an order above zero, and a downward run.
  bool shaped = false;
  // Whether it is the model of another loss (working_trend.h), and so exact at only one rho.
  bool working = false;

  Index all_rows() const { return row_weights.size() * (shaped ? 2 : 1) + (shaped ? 1 : 0); }
};

// Whether the weights meet that condition.
bool is_determined(const Trend& trend);

// Traces the range in `options`. `sides` is empty, or holds those at the end where tracing begins.
Record trace_trend(const Trend& trend, std::vector<Side> sides, const Options& options);

// Writes a column of `x`, and unless it is null of `multipliers`, for each rho and its column of
// `sides`: O(n) each. Returns false for sides that no path can have.
bool read_trend_points(const Trend& trend, const std::vector<Side>& sides, const VectorView& rho,
                       double* x, double* multipliers);

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_BANDED_TREND_H_
