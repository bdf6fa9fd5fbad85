#include "linear/grading.h"

#include <algorithm>
#include <utility>

#include "linalg/extent.h"

namespace penaltypath {
namespace {

// Ties are judged to 1e-12 of the largest number, which leaves one this much smaller five digits.
// Thousands of numbers drawn from one continuous law seldom spread so far.
constexpr double kWidestSpread = 1e7;
// The weights and the entries of a row multiply other numbers, so their spread is allowed less. A
// few of a long row's entries are small by chance, so a row counts only if more than one entry in
// kEntriesPerSmallOne is that far below its largest.
constexpr double kWidestFactor = 1e3;
constexpr Index kEntriesPerSmallOne = 8;

}  // namespace

bool is_graded(const Vector& diagonal, const Vector& linear, const Rows& rows) {
  const Vector unit = diagonal.cwiseSqrt().cwiseInverse();
  Extent positions;
  Extent weights;
  // The multipliers of a lasso are at most the gradient, whatever its weights.
  bool lasso_like = true;
  for (Index j = 0; j < unit.size(); ++j) {
    if (diagonal[j] == 0 && linear[j] != 0) return true;
    if (diagonal[j] > 0) positions.add(std::abs(linear[j]) * unit[j]);
  }
  for (Index i = 0; i < rows.size(); ++i) {
    if (rows.price(i).weight == 0) continue;
    double length = 0;
    rows.for_each(i, [&](Index j, double u) { length = std::max(length, std::abs(u) * unit[j]); });
    if (length == 0) continue;
    positions.add(std::abs(rows.rhs(i)) / length);
    weights.add(rows.price(i).weight * length);
    lasso_like = lasso_like && rows.unit_variable(i) >= 0 && rows.rhs(i) == 0;
    if (rows.unit_variable(i) >= 0) continue;
    Index excess = 0;
    rows.for_each(i, [&](Index j, double u) {
      excess += kWidestFactor * std::abs(u) * unit[j] < length ? kEntriesPerSmallOne - 1 : -1;
    });
    if (excess > 0 || length == kInfinity) return true;
  }
  return positions.ratio() > kWidestSpread || (!lasso_like && weights.ratio() > kWidestFactor);
}

std::pair<Vector, Vector> centred_products(const SquaresData& data, const Centring& centring) {
  const Columns& x = data.x;
  const Vector weights = data.weights.size() > 0 ? data.weights : Vector::Ones(x.rows).eval();
  const Vector response = weights.array() * (data.y.array() - centring.y_mean);
  Vector diagonal = data.ridge;
  Vector linear(x.cols);
  for (Index j = 0; j < x.cols; ++j) {
    const double mean = data.intercept ? centring.x_means[j] : 0.0;
    const Eigen::Map<const Eigen::ArrayXd> column(x.value + j * x.rows, x.rows);
    diagonal[j] += ((column - mean).square() * weights.array()).sum();
    linear[j] = ((column - mean) * response.array()).sum();
  }
  return {std::move(diagonal), std::move(linear)};
}

}  // namespace penaltypath
