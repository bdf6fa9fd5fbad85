#include "grid/columns.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "linalg/parallel.h"
#include "linalg/stopping.h"

namespace penaltypath::grid {
namespace {

using Entries = Eigen::Map<const Eigen::ArrayXd>;

// As for the R function that levels constant columns.
constexpr double kConstantShare = 1e-14;

// A dense product of this many entries takes ten microseconds, several times the start of a thread.
constexpr double kSharedEntries = 8e4;
// A sparse entry costs as much as this many dense ones.
constexpr double kSparseCost = 6;

// Scattered columns are copied side by side, this many at a time, for a product of matrices.
constexpr Index kGathered = 48;

}  // namespace

double Column::dot(const double* r) const {
  r += first;
  if (index == nullptr) return kernels::dot(size, value, r);
  double even = 0;
  double odd = 0;
  Index k = 0;
  for (; k + 1 < size; k += 2) {
    even += value[k] * r[index[k]];
    odd += value[k + 1] * r[index[k + 1]];
  }
  return even + odd + (k < size ? value[k] * r[index[k]] : 0);
}

void Column::add_to(double a, double* out) const {
  out += first;
  if (index == nullptr) return kernels::axpy(size, a, value, out);
  for (Index k = 0; k < size; ++k) out[index[k]] += a * value[k];
}

double Column::squares(const double* weights) const {
  weights += first;
  if (index == nullptr) return (Entries(value, size).square() * Entries(weights, size)).sum();
  double sum = 0;
  for (Index k = 0; k < size; ++k) sum += value[k] * value[k] * weights[index[k]];
  return sum;
}

double Column::absolute(const double* weights, double shift) const {
  weights += first;
  if (index == nullptr) {
    return ((Entries(value, size) + shift).abs() * Entries(weights, size)).sum();
  }
  double sum = 0;
  for (Index k = 0; k < size; ++k) sum += std::abs(value[k] + shift) * weights[index[k]];
  return sum;
}

RegressionColumns::RegressionColumns(const SeparableProblem& problem, int threads)
    : x_(problem.x),
      first_(problem.intercept ? 1 : 0),
      may_shift_(problem.intercept || problem.ignores_shifts),
      threads_(threads),
      weights_(problem.loss->weights()),
      total_weight_(weights_.sum()),
      ones_(Vector::Ones(x_.rows)),
      columns_(size()),
      shifts_(size(), 0.0) {
  if (has_intercept()) columns_[0] = {ones_.data(), nullptr, x_.rows};
}

// A column whose mean is within its spread is at 45 degrees or more from the intercept's, and is
// left alone. So is a sparse one with a zero, whose mean is at most sqrt(n) times its spread.
void RegressionColumns::prepare(Index j) {
  const Index k = (j - first_) % x_.cols;
  Column& column = columns_[j];
  if (x_.is_dense()) {
    column = {x_.value + k * x_.rows, nullptr, x_.rows};
  } else {
    const Index count = x_.start[k + 1] - x_.start[k];
    column = {x_.value + x_.start[k], x_.index + x_.start[k], count};
    if (count == 0) column = {ones_.data(), nullptr, 0};
  }
  column.first = (j - first_) / x_.cols * x_.rows;
  allow_stop(column.size);
  if (!may_shift_) return;
  const double mean = column.dot(weights_.data()) / total_weight_;
  if (2 * mean * mean * total_weight_ <= column.squares(weights_.data())) return;
  if (column.index != nullptr) {
    Index counted = 0;
    for (Index i = 0; i < column.size; ++i) counted += weights_[column.index[i]] > 0 ? 1 : 0;
    if (counted < (weights_.array() > 0).count()) return;
  }
  Vector& copy = copies_.emplace_back(Entries(column.value, column.size) - mean);
  column.value = copy.data();
  shifts_[j] = mean;
  const double error = column.dot(weights_.data()) / total_weight_;
  const double spread = column.squares(weights_.data()) / total_weight_ - error * error;
  if (spread <= std::pow(kConstantShare * mean, 2)) copy.setZero();
}

double RegressionColumns::entries(const Indices& which) {
  double count = 0;
  for (const Index j : which) count += static_cast<double>((*this)[j].size);
  return count;
}

Index RegressionColumns::parts(const Indices& which) {
  const double work = entries(which) * (is_sparse() ? kSparseCost : 1);
  allow_stop(static_cast<Index>(work));
  return work < kSharedEntries ? 1 : 2 * std::clamp(static_cast<int>(work / 2e6), 1, 8);
}

Vector RegressionColumns::transposed_times(const Indices& which, const Vector& r) {
  const Index count = parts(which);
  Vector result(static_cast<Index>(which.size()));
  parallel_for(count, threads_, [&](Index part, int /*worker*/) {
    for (Index a = part * result.size() / count; a < (part + 1) * result.size() / count; ++a) {
      result[a] = columns_[which[a]].dot(r.data());
    }
  });
  return result;
}

Vector RegressionColumns::times(const Indices& which, const Vector& v) {
  const Index count = parts(which);
  std::vector<Vector> sums(count);
  parallel_for(count, threads_, [&](Index part, int /*worker*/) {
    sums[part].setZero(rows());
    for (Index a = part * v.size() / count; a < (part + 1) * v.size() / count; ++a) {
      if (v[a] != 0) columns_[which[a]].add_to(v[a], sums[part].data());
    }
  });
  for (Index part = 1; part < count; ++part) sums[0] += sums[part];
  return std::move(sums[0]);
}

Matrix RegressionColumns::products(const Indices& which, const Matrix& r) {
  const auto size = static_cast<Index>(which.size());
  Matrix result = Matrix::Zero(r.cols(), size);
  if (!is_dense() || r.cols() <= 2) {
    for (Index b = 0; b < r.cols(); ++b) result.row(b) = transposed_times(which, r.col(b));
    return result;
  }
  const int threads = parts(which) > 1 ? threads_ : 1;
  std::vector<Matrix> buffers(threads);
  parallel_for((size + kGathered - 1) / kGathered, threads, [&](Index part, int worker) {
    const Index first = part * kGathered;
    const Index count = std::min(kGathered, size - first);
    Matrix& gathered = buffers[worker];
    gathered.resize(rows(), std::min(kGathered, size));
    for (Index a = 0; a < count; ++a) {
      std::copy_n(columns_[which[first + a]].value, rows(), gathered.col(a).data());
    }
    kernels::add_atb(r, gathered.leftCols(count), 1, result.middleCols(first, count));
  });
  return result;
}

Matrix RegressionColumns::all_products(const MatrixView& r) const {
  Matrix result = Matrix::Zero(r.cols(), size());
  if (has_intercept()) result.col(0) = r.colwise().sum();
  for (Index block = 0; block < blocks(); ++block) {
    const MatrixView part = r.middleRows(block * x_.rows, x_.rows);
    Eigen::Ref<Matrix> out = result.middleCols(first_ + block * x_.cols, x_.cols);
    if (is_sparse()) {
      allow_stop(r.cols() * x_.start[x_.cols]);
      const Matrix by_row = part.transpose();
      for (Index k = 0; k < x_.cols; ++k) {
        x_.for_each(k, [&](Index i, double entry) { out.col(k) += entry * by_row.col(i); });
      }
    } else if (r.cols() == 1) {
      kernels::transposed_product(x_.dense(), part.data(), out.data(), threads_);
    } else {
      kernels::add_atb(part, x_.dense(), 1, out, threads_);
    }
  }
  return result;
}

}  // namespace penaltypath::grid
