#include "smooth/lasso/lasso.h"

#include <algorithm>
#include <cmath>

namespace penaltypath {

// Together they take half as much memory as the design, or else a few megabytes.
Index Lasso::room() const {
  constexpr Index kLeastNumbers = 1 << 20;
  constexpr Index kLeastVectors = 4;
  const Columns& x = regression.columns();
  const Index entries = x.is_dense() ? x.rows * x.cols : x.start[x.cols];
  return std::max(std::max(entries / 2, kLeastNumbers) / predictors(), kLeastVectors);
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
