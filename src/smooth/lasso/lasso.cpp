#include "smooth/lasso/lasso.h"

#include <algorithm>
#include <cmath>

namespace penaltypath {

namespace {

// Eight megabytes, which any path may use.
constexpr Index kLeastNumbers = 1 << 20;

Index stored_numbers(const Columns& x) { return x.is_dense() ? x.rows * x.cols : x.start[x.cols]; }

}  // namespace

// Together they take half as much memory as the design, or else kLeastNumbers.
Index Lasso::room() const {
  constexpr Index kLeastVectors = 4;
  const Index numbers = std::max(stored_numbers(regression.columns()) / 2, kLeastNumbers);
  return std::max(numbers / predictors(), kLeastVectors);
}

// A small dense design stays in cache, so that few vectors already multiply at full speed. They
// then take an eighth of its memory, in whole tiles of a product.
Index Lasso::batch() const {
  constexpr Index kTile = 8;
  constexpr Index kLargestBatch = 6 * kTile;
  const Columns& x = regression.columns();
  const Index most = std::min(room() / 2, kLargestBatch);
  if (!x.is_dense() || stored_numbers(x) >= kLeastNumbers) return most;
  return std::min(std::max(x.cols / (8 * kTile * regression.blocks), Index{3}) * kTile, most);
}

std::optional<Lasso> as_lasso(const Program& program) {
  const Regression* regression = program.objective()->regression();
  if (regression == nullptr || regression->data.separable || !program.blocks().empty() ||
      program.curved_rows() > 1) {
    return std::nullopt;
  }
  const Index n = program.variables();
  Lasso lasso{*regression, Vector::Zero(n), Vector::Zero(n), std::vector<Index>(n, -1)};
  const Rows& rows = program.affine();
  for (Index i = 0; i < rows.size(); ++i) {
    const Price& price = rows.price(i);
    if (price.is_free()) continue;
    if (price.fixed.lower != price.fixed.upper || price.skew != 0 || price.is_soft())
      return std::nullopt;
    const Index j = rows.unit_variable(i);
    bool empty = j < 0;
    if (empty) rows.for_each(i, [&](Index /*variable*/, double /*value*/) { empty = false; });
    if (rows.rhs(i) != 0 || !price.equality) return std::nullopt;
    if (empty) continue;
    if (j < 0 || lasso.row[j] >= 0) return std::nullopt;
    lasso.row[j] = i;
    lasso.weight[j] = price.weight * std::abs(rows.unit_coefficient(i));
  }
  if (program.curved_rows() == 1) {
    const Index i = program.first_curved();
    const std::optional<Vector> ridge = program.curved_function(0).ridge_weights();
    if (!program.is_summand(i) || !ridge) return std::nullopt;
    lasso.priced_ridge = program.price(i).weight * *ridge;
  }
  if ((lasso.priced_ridge.array() > 0 && lasso.weight.array() == 0).any()) return std::nullopt;
  return lasso;
}

}  // namespace penaltypath
