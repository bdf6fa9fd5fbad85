#include "statistics/moments.h"

#include <algorithm>
#include <cmath>

#include "linalg/kernels.h"
#include "problem/design.h"
#include "statistics/constant_columns.h"

namespace penaltypath {
namespace {

// Measuring from one of the column's own values makes a constant column exactly zero.
Vector dense_variances(const Columns& x, const Vector& share, Index origin) {
  Vector variances(x.cols);
  Vector shifted(x.rows);
  for (Index j = 0; j < x.cols; ++j) {
    shifted = x.dense().col(j).array() - x.dense()(origin, j);
    const double mean = kernels::dot(x.rows, share.data(), shifted.data());
    variances[j] = (share.array() * (shifted.array() - mean).square()).sum();
  }
  return variances;
}

Vector sparse_variances(const Columns& x, const Vector& share) {
  const Vector means = column_means(x, share.data());
  const Index weighted_rows = (share.array() > 0).count();
  Vector variances = Vector::Zero(x.cols);
  for (Index j = 0; j < x.cols; ++j) {
    double share_of_zeros = 1;
    Index zeros = weighted_rows;
    x.for_each(j, [&](Index i, double value) {
      variances[j] += share[i] * (value - means[j]) * (value - means[j]);
      share_of_zeros -= share[i];
      zeros -= share[i] > 0 ? 1 : 0;
    });
    if (zeros > 0) variances[j] += std::max(share_of_zeros, 0.0) * means[j] * means[j];
  }
  return variances;
}

}  // namespace

Vector column_scales(const Columns& x, const VectorView& weights) {
  Vector share = Vector::Ones(x.rows);
  if (weights.size() > 0) share = weights;
  share /= share.sum();
  Index heaviest = 0;
  share.maxCoeff(&heaviest);
  Vector variances =
      x.is_dense() ? dense_variances(x, share, heaviest) : sparse_variances(x, share);
  for (const auto& found : find_rounded_constants(x, weights)) variances[found.column] = 0;
  return (variances.array() > 0).select(variances.cwiseSqrt(), 1.0);
}

Matrix weighted_gram(const Columns& x, const VectorView& weights, bool centred, int threads) {
  const bool weighted = weights.size() > 0;
  const Vector root_weight = weights.cwiseSqrt();
  const Vector means = centred ? column_means(x, weighted ? weights.data() : nullptr) : Vector();
  if (x.is_dense()) {
    return kernels::gram(x.dense(), centred ? means.data() : nullptr,
                         weighted ? root_weight.data() : nullptr, threads);
  }
  const auto design = make_design(x, means, root_weight, threads);
  Matrix gram(x.cols, x.cols);
  Vector column(x.rows);
  for (Index j = 0; j < x.cols; ++j) {
    const Vector unit = Vector::Unit(x.cols, j);
    design->times(unit.data(), column.data());
    design->transposed_times(column.data(), gram.col(j).data());
  }
  return gram;
}

double gram_condition(Matrix gram, int threads) {
  // After k steps the estimate is short by a factor of about order^(1 / 2k) at most.
  constexpr int kSteps = 4;
  const Vector size = gram.diagonal().cwiseSqrt();
  if (!kernels::cholesky(gram, 0, threads)) return kInfinity;
  // A start with no pattern is unlikely to be orthogonal to the least eigenvector.
  const auto order = static_cast<double>(size.size());
  Vector v = Eigen::ArrayXd::LinSpaced(size.size(), 1, order).square().sin();
  for (int step = 0; step < kSteps; ++step) {
    v = size.cwiseProduct(v.normalized());
    kernels::solve_upper_transposed(gram, v.data());
    kernels::solve_upper(gram, v.data());
    v.array() *= size.array();
  }
  return v.allFinite() ? v.norm() : kInfinity;
}

}  // namespace penaltypath
