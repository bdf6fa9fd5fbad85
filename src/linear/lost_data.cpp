#include "linear/lost_data.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "linalg/kernels.h"

namespace penaltypath {
namespace {

// With a smaller pivot, an error of 1e-12 in the normal equations may leave x only seven digits.
constexpr double kSmallPivot = 1e-5;
// Scaling that raises such a pivot by this factor has found lost data. A pivot below the second
// number is rounding error, as where columns are dependent.
constexpr double kTellingGain = 30;
constexpr double kPivotRounding = 1e-12;
// A row with this share of the squared length of the longest is seen to five digits at most.
constexpr double kLightRow = 1e-7;
// A sum that is rounded to 1e-16 keeps seven digits of a term with this share of it.
constexpr double kDwarfedShare = 1e-9;
// Both scalings need only bring the entries within a small factor of their limits.
constexpr int kScalingPasses = 12;

// [1 X] with its rows weighted, above a row for each constant ridge.
Matrix weighted_design(const SquaresData& data) {
  const Columns& x = data.x;
  const Index ridged = (data.ridge.array() > 0).count();
  Matrix m = Matrix::Zero(x.rows + ridged, x.cols + (data.intercept ? 1 : 0));
  if (data.intercept) m.col(x.cols).head(x.rows).setOnes();
  for (Index j = 0, extra = x.rows; j < x.cols; ++j) {
    x.for_each(j, [&](Index i, double value) { m(i, j) = value; });
    if (data.ridge[j] > 0) m(extra++, j) = std::sqrt(data.ridge[j]);
  }
  for (Index i = 0; i < data.weights.size(); ++i) m.row(i) *= std::sqrt(data.weights[i]);
  return m;
}

void normalise_columns(Matrix& m) {
  for (Index j = 0; j < m.cols(); ++j) {
    const double length = m.col(j).stableNorm();
    if (length > 0) m.col(j) /= length;
  }
}

// Evens out the logarithms of the entries (Curtis and Reid), and then the lengths of the rows and
// columns (Sinkhorn), which the first cannot do where a few entries are tiny.
void equilibrate(Matrix& m) {
  const Eigen::ArrayXXd stored = (m.array() != 0).cast<double>();
  Eigen::ArrayXXd logs = (m.array().abs() + (1 - stored)).log();
  for (int pass = 0; pass < kScalingPasses; ++pass) {
    logs -= stored.colwise() * (logs.rowwise().sum() / stored.rowwise().sum().max(1.0)).eval();
    logs -= stored.rowwise() * (logs.colwise().sum() / stored.colwise().sum().max(1.0)).eval();
  }
  m = m.array().sign() * logs.exp();
  for (int pass = 0; pass < kScalingPasses; ++pass) {
    const Vector lengths = m.rowwise().norm();
    m = (lengths.array() > 0).select(lengths.cwiseInverse(), 0.0).matrix().asDiagonal() * m;
    normalise_columns(m);
  }
}

// The pivots of the Cholesky factorisation with diagonal pivoting, for the smaller Gram matrix of
// the normalised columns. They fall much as the squared singular values do.
Vector gram_pivots(Matrix m) {
  normalise_columns(m);
  if (m.rows() < m.cols()) m.transposeInPlace();
  Matrix gram = kernels::gram(m, nullptr, nullptr);
  Vector pivots = Vector::Zero(gram.cols());
  for (Index k = 0; k < pivots.size(); ++k) {
    Index best = 0;
    const double pivot = gram.diagonal().maxCoeff(&best);
    if (!(pivot > kEpsilon)) break;
    pivots[k] = pivot;
    const Vector column = gram.col(best);
    for (Index j = 0; j < gram.cols(); ++j) {
      if (gram(j, j) > 0)
        kernels::axpy(column.size(), -column[j] / pivot, column.data(), &gram(0, j));
    }
    gram(best, best) = 0;
  }
  return pivots;
}

// The median of the sizes that are not zero, over the largest.
double median_share(const Vector& values) {
  std::vector<double> sizes;
  for (Index i = 0; i < values.size(); ++i) {
    if (values[i] != 0) sizes.push_back(std::abs(values[i]));
  }
  if (sizes.empty()) return 1;
  const auto median = sizes.begin() + static_cast<Index>(sizes.size() - 1) / 2;
  std::nth_element(sizes.begin(), median, sizes.end());
  return *median / *std::max_element(median, sizes.end());
}

// X'Wy keeps as few digits of a response with this share as a pivot of that size does, and a
// coefficient may depend on such responses alone.
double response_share(const SquaresData& data) {
  if (data.weights.size() == 0) return median_share(data.y);
  return median_share(data.y.cwiseProduct(data.weights.cwiseSqrt()));
}

}  // namespace

bool has_lost_data(const SquaresData& data) {
  Matrix design = weighted_design(data);
  const Eigen::ArrayXd before = gram_pivots(design);
  if (!(before < kSmallPivot).any()) return false;
  equilibrate(design);
  const Eigen::ArrayXd after = gram_pivots(std::move(design));
  return (before < kSmallPivot && after > kTellingGain * before && after > kPivotRounding).any();
}

bool has_light_rows(const SquaresData& data) {
  if (response_share(data) < kSmallPivot) return true;
  Matrix design = weighted_design(data);
  normalise_columns(design);
  const Eigen::ArrayXd lengths = design.rowwise().squaredNorm();
  return (lengths > 0 && lengths < kLightRow * lengths.maxCoeff()).any();
}

bool has_dwarfed_rows(const SquaresData& data) {
  return std::min(response_share(data), median_share(data.weights)) < kDwarfedShare;
}

}  // namespace penaltypath
