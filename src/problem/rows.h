// The affine rows u_i'x - d_i of a problem, and what each one costs.
#ifndef PENALTYPATH_PROBLEM_ROWS_H_
#define PENALTYPATH_PROBLEM_ROWS_H_

#include <vector>

#include "linalg/types.h"

namespace penaltypath {

struct MultiplierLimits {
  double lower = 0;
  double upper = 0;
};

// A row's penalty, in conjugate form. With the residual r it costs the largest lambda
// r - compliance lambda^2 / 2 over the multipliers lambda between its limits, which are
//
//   fixed + rho * weight * ([-1, 1] - skew)  for an equality,
//   fixed + rho * weight * ([0, 1] - skew)   for an inequality u'x <= d.
//
// A hard row has an infinite weight. A term's row has only `weight` and `equality`. The rest serve
// an observation of weight w in a kinked loss: the check function has the fixed limits w [-tau,
// 1 - tau], and Huber's has w [-delta, delta] and the compliance 1 / w. `skew` lets a path in
// 1 / rho price those limits (linear/kinked/reciprocal.h). The limits always include zero.
struct Price {
  double weight = 1;
  bool equality = true;
  MultiplierLimits fixed = {};
  double skew = 0;
  double compliance = 0;

  bool hard() const { return weight == kInfinity; }
  // Whether the row costs nothing at any rho.
  bool is_free() const { return weight == 0 && fixed.lower == fixed.upper; }
  // Whether the cost is quadratic near zero, r^2 / (2 compliance), and has no kink. A multiplier
  // between its limits then leaves the residual compliance * lambda.
  bool is_soft() const { return compliance > 0; }

  // The derivatives of the limits in rho.
  MultiplierLimits rate() const {
    if (hard()) return {};
    return {weight * ((equality ? -1 : 0) - skew), weight * (1 - skew)};
  }
  double upper(double rho) const { return hard() ? kInfinity : at(fixed.upper, rate().upper, rho); }
  double lower(double rho) const {
    return hard() && equality ? -kInfinity : at(fixed.lower, rate().lower, rho);
  }

 private:
  static double at(double base, double rate, double rho) {
    return rate == 0 ? base : base + rho * rate;
  }
};

// The matrix U, by rows. Each row is kept sparse or dense, whichever is quicker, and a row with a
// single entry (a bound, a lasso term) is known as a unit row, unless it is soft.
class Rows {
 public:
  explicit Rows(Index variables) : variables_(variables) {}

  // Appends the rows of `block`, whose first column is variable `first`.
  void append(const Columns& block, Index first, const VectorView& rhs,
              const std::vector<Price>& prices);
  // Appends the row coefficient * x[variable] - rhs.
  void append_unit(Index variable, double coefficient, double rhs, Price price);

  // The row must stay soft if it was, and not become so.
  void reprice(Index i, Price price) { prices_[i] = price; }

  Rows subset(const std::vector<Index>& which) const;

  // Replaces u_ij by row_scale[i] * u_ij * column_scale[j], keeping each row's meaning and cost.
  void rescale(const VectorView& row_scale, const VectorView& column_scale);

  Index size() const { return static_cast<Index>(spans_.size()); }
  Index variables() const { return variables_; }
  double rhs(Index i) const { return rhs_[i]; }
  const Price& price(Index i) const { return prices_[i]; }

  // The variable of a unit row, and -1 for any other row.
  Index unit_variable(Index i) const { return spans_[i].variable; }
  double unit_coefficient(Index i) const { return values_[spans_[i].values]; }

  // u_i'x.
  double dot(Index i, const double* x) const;
  // y += a u_i.
  void add_to(Index i, double a, double* y) const;

  // Calls visit(variable, value) for each nonzero entry of row i, in order.
  template <class Visitor>
  void for_each(Index i, Visitor visit) const {
    const Span& span = spans_[i];
    for (Index k = 0; k < span.length; ++k) {
      const double value = values_[span.values + k];
      if (value != 0) visit(span.dense() ? k : Index{indices_[span.indices + k]}, value);
    }
  }

 private:
  struct Span {
    Index values;
    Index indices;  // Negative for a dense row.
    int length;
    int variable;

    bool dense() const { return indices < 0; }
  };

  Index variables_;
  std::vector<Span> spans_;
  std::vector<double> values_;
  std::vector<int> indices_;
  std::vector<double> rhs_;
  std::vector<Price> prices_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_PROBLEM_ROWS_H_
