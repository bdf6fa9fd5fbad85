#include "linalg/updated_cholesky.h"

#include <algorithm>
#include <utility>

namespace penaltypath {

double UpdatedCholesky::least_pivot() const {
  return size_ == 0 ? kInfinity : r_.diagonal().head(size_).cwiseAbs().minCoeff();
}

bool UpdatedCholesky::factor(Matrix reduced, int threads) {
  r_ = std::move(reduced);
  size_ = r_.cols();
  return size_ == 0 || kernels::cholesky(r_, 0, threads);
}

void UpdatedCholesky::solve(double* v) const {
  kernels::solve_upper(r_.topLeftCorner(size_, size_), v);
}

void UpdatedCholesky::solve_transposed(double* v) const {
  kernels::solve_upper_transposed(r_.topLeftCorner(size_, size_), v);
}

void UpdatedCholesky::append(const VectorView& above, double pivot) {
  reserve(r_, size_ + 1, size_ + 1, most_);
  r_.col(size_).head(size_) = above;
  r_(size_, size_) = pivot;
  ++size_;
}

void UpdatedCholesky::remove(Index j) {
  --size_;
  for (Index k = j; k < size_; ++k) r_.col(k).head(k + 2) = r_.col(k + 1).head(k + 2);
  retriangulate(j);
}

void UpdatedCholesky::rotate_and_remove_last(const std::vector<Rotation>& rotations) {
  --size_;
  for (Index j = 0; j < size_; ++j) {
    r_(j + 1, j) = 0;
    rotations[j].apply(j + 2, r_.col(j + 1).data(), r_.col(j).data());
  }
  retriangulate(0);
}

// Columns from `first` on have one entry below the diagonal. Rotations down a column depend on each
// other, so several columns go together to keep the processor busy.
void UpdatedCholesky::retriangulate(Index first) {
  constexpr Index kWidth = 8;
  work_.resize(size_);
  for (Index begin = first; begin < size_; begin += kWidth) {
    const Index end = std::min(begin + kWidth, size_);
    for (Index i = first; i < end; ++i) {
      if (i >= begin) work_[i] = Rotation::gather(r_(i, i), r_(i + 1, i));
      const Rotation rotation = work_[i];
      for (Index j = std::max(begin, i + 1); j < end; ++j) rotation.apply(r_(i, j), r_(i + 1, j));
    }
  }
}

}  // namespace penaltypath
