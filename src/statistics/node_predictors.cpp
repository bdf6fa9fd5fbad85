#include "statistics/node_predictors.h"

#include <algorithm>

#include "linalg/kernels.h"
#include "linalg/stopping.h"

namespace penaltypath {
namespace {

// Neighbouring points use nearly the same columns. This many of each make a product that stays in
// the cache, and need little memory.
constexpr Index kPointsAtOnce = 64;
constexpr Index kColumnsAtOnce = 32;

// The coefficients at some points, in the rows `used` alone.
struct UsedCoefficients {
  std::vector<Index> used;
  Matrix values;
};

// `place` is -1 for each variable, before and after.
UsedCoefficients used_coefficients(const Columns& nodes, const BetweenNodes* points, Index count,
                                   std::vector<Index>& place) {
  UsedCoefficients found;
  const auto note = [&](Index j, double /*value*/) {
    if (place[j] >= 0) return;
    place[j] = static_cast<Index>(found.used.size());
    found.used.push_back(j);
  };
  for (Index k = 0; k < count; ++k) {
    nodes.for_each(points[k].near, note);
    nodes.for_each(points[k].far, note);
  }
  found.values.setZero(static_cast<Index>(found.used.size()), count);
  Vector far(found.values.rows());
  for (Index k = 0; k < count; ++k) {
    auto b = found.values.col(k);
    nodes.for_each(points[k].near, [&](Index j, double value) { b[place[j]] = value; });
    if (points[k].share == 0) continue;
    far.setZero();
    nodes.for_each(points[k].far, [&](Index j, double value) { far[place[j]] = value; });
    b += points[k].share * (far - b);
  }
  for (const Index j : found.used) place[j] = -1;
  return found;
}

}  // namespace

void node_predictors(const Columns& x, const VectorView& means, const Columns& nodes,
                     const std::vector<BetweenNodes>& points, Eigen::Ref<Matrix> eta) {
  const Index first = nodes.rows - x.cols;
  std::vector<Index> place(nodes.rows, -1);
  Matrix gathered(x.is_dense() ? x.rows : 0, kColumnsAtOnce);
  eta.setZero();
  for (Index from = 0; from < eta.cols(); from += kPointsAtOnce) {
    const Index count = std::min(kPointsAtOnce, eta.cols() - from);
    const UsedCoefficients b = used_coefficients(nodes, &points[from], count, place);
    auto out = eta.middleCols(from, count);
    Eigen::RowVectorXd level = Eigen::RowVectorXd::Zero(count);
    allow_stop(x.rows * b.values.size());
    for (Index a = 0; a < b.values.rows(); ++a) {
      const Index j = b.used[a] - first;
      if (j < 0) level += b.values.row(a);
      if (j >= 0 && means.size() > 0) level -= means[j] * b.values.row(a);
      if (!x.is_dense()) {
        if (j < 0) continue;
        x.for_each(j, [&](Index i, double entry) { out.row(i) += entry * b.values.row(a); });
        continue;
      }
      const Index held = a % kColumnsAtOnce + 1;
      gathered.col(held - 1).setZero();
      if (j >= 0) gathered.col(held - 1) = x.dense().col(j);
      if (held < kColumnsAtOnce && a + 1 < b.values.rows()) continue;
      kernels::add_ab(gathered.leftCols(held), b.values.middleRows(a + 1 - held, held), 1, out);
    }
    out.rowwise() += level;
  }
}

}  // namespace penaltypath
