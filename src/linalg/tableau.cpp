#include "linalg/tableau.h"

#include <algorithm>
#include <array>

#include "linalg/kernels.h"
#include "linalg/pages.h"
#include "linalg/stopping.h"

namespace penaltypath {

Matrix& Tableau::reset(Index order) {
  lower_.resize(order, order);
  prefer_huge_pages(lower_.data(), sizeof(double) * lower_.size());
  for (Index j = 0; j < order; ++j) {
    allow_stop(order);
    lower_.col(j).setZero();
  }
  columns_.resize(order, kQueueLength);
  scaled_.resize(order, kQueueLength);
  queued_ = 0;
  swept_.assign(order, 0);
  return lower_;
}

void Tableau::column(Index k, Vector& out) const {
  const Index n = lower_.rows();
  out.resize(n);
  out.head(k) = lower_.row(k).head(k);
  out.tail(n - k) = lower_.col(k).tail(n - k);
  std::array<double, kQueueLength> weights{};
  for (Index q = 0; q < queued_; ++q) weights[q] = scaled_(k, q);
  kernels::add_product(columns_.leftCols(queued_), -1, weights.data(), out.data());
}

Vector Tableau::times(const Vector& v) const {
  const Index n = lower_.rows();
  allow_stop(n * n);
  Vector out = Vector::Zero(n);
  for (Index j = 0; j < n; ++j) {
    const double* from_diagonal = &lower_(j, j);
    out[j] += kernels::dot(n - j, from_diagonal, v.data() + j);
    if (v[j] != 0) kernels::axpy(n - j - 1, v[j], from_diagonal + 1, out.data() + j + 1);
  }
  std::array<double, kQueueLength> weights{};
  kernels::transposed_product(scaled_.leftCols(queued_), v.data(), weights.data());
  kernels::add_product(columns_.leftCols(queued_), -1, weights.data(), out.data());
  return out;
}

const Matrix& Tableau::whole() {
  kernels::add_abt_lower(columns_.leftCols(queued_), scaled_.leftCols(queued_), -1, lower_,
                         threads_);
  queued_ = 0;
  // By strips, so that the rows being written stay in cache.
  constexpr Index kStrip = 8;
  for (Index first = 0; first < lower_.cols(); first += kStrip) {
    allow_stop(kStrip * lower_.rows());
    for (Index j = first + 1; j < lower_.cols(); ++j) {
      for (Index i = first; i < std::min(first + kStrip, j); ++i) lower_(i, j) = lower_(j, i);
    }
  }
  return lower_;
}

void Tableau::sweep(Index k, const Vector& column) {
  const Index n = lower_.rows();
  const double inverse = 1 / column[k];
  columns_.col(queued_) = column;
  scaled_.col(queued_) = inverse * column;
  ++queued_;
  // Row and column k are written outright, so no queued update may touch them.
  columns_.row(k).head(queued_).setZero();
  scaled_.row(k).head(queued_).setZero();
  const double factor = swept(k) ? -inverse : inverse;
  lower_.row(k).head(k) = factor * column.head(k);
  lower_.col(k).tail(n - k) = factor * column.tail(n - k);
  lower_(k, k) = -inverse;
  swept_[k] = swept(k) ? 0 : 1;
  if (queued_ == kQueueLength) {
    kernels::add_abt_lower(columns_, scaled_, -1, lower_, threads_);
    queued_ = 0;
  }
}

}  // namespace penaltypath
