#include "linalg/updated_cholesky.h"

#include <algorithm>
#include <utility>

namespace penaltypath {
namespace {

// Rotations down a column depend on each other, so this many columns go together to keep the
// processor busy.
constexpr Index kRotatedTogether = 8;

}  // namespace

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

void UpdatedCholesky::update(Vector v) {
  work_.resize(size_);
  for (Index begin = 0; begin < size_; begin += kRotatedTogether) {
    const Index end = std::min(begin + kRotatedTogether, size_);
    for (Index i = 0; i < end; ++i) {
      if (i >= begin) work_[i] = Rotation::gather(r_(i, i), v[i]);
      const Rotation rotation = work_[i];
      for (Index j = std::max(begin, i + 1); j < end; ++j) rotation.apply(r_(i, j), v[j]);
    }
  }
}

void UpdatedCholesky::downdate(Vector solved, double rest) {
  work_.resize(size_);
  // Each rotation zeroes its entry of `solved`, which then collects the row that is taken out.
  for (Index i = size_ - 1; i >= 0; --i) work_[i] = Rotation::gather(rest, solved[i]);
  for (Index begin = 0; begin < size_; begin += kRotatedTogether) {
    const Index end = std::min(begin + kRotatedTogether, size_);
    for (Index i = end - 1; i >= 0; --i) {
      const Rotation rotation = work_[i];
      for (Index j = std::max(begin, i); j < end; ++j) rotation.apply(solved[j], r_(i, j));
    }
  }
}

// Columns from `first` on have one entry below the diagonal.
void UpdatedCholesky::retriangulate(Index first) {
  work_.resize(size_);
  for (Index begin = first; begin < size_; begin += kRotatedTogether) {
    const Index end = std::min(begin + kRotatedTogether, size_);
    for (Index i = first; i < end; ++i) {
      if (i >= begin) work_[i] = Rotation::gather(r_(i, i), r_(i + 1, i));
      const Rotation rotation = work_[i];
      for (Index j = std::max(begin, i + 1); j < end; ++j) rotation.apply(r_(i, j), r_(i + 1, j));
    }
  }
}

}  // namespace penaltypath
