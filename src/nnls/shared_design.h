// What all the right-hand sides of a nonnegative least squares problem share.
#ifndef PENALTYPATH_NNLS_SHARED_DESIGN_H_
#define PENALTYPATH_NNLS_SHARED_DESIGN_H_

#include <vector>

#include "linalg/types.h"

namespace penaltypath::nnls {

// y += alpha A x, for a dense or sparse A.
void add_times(const Columns& a, double alpha, const double* x, double* y);

// A copy of X, dense or sparse, with each column multiplied by the power of two that brings its
// length near one. Everything here refers to that copy, and may be read from several threads.
class SharedDesign {
 public:
  SharedDesign(const Columns& x, int threads);
  SharedDesign(const SharedDesign&) = delete;
  SharedDesign& operator=(const SharedDesign&) = delete;

  const Columns& matrix() const { return x_; }
  const Vector& scale() const { return scale_; }

  // X', which is made on the first call: not one for a thread to make.
  const Columns& transposed();

  // X'Y.
  Matrix cross(const Columns& y);
  // out = X'r.
  void transposed_times(const double* r, double* out) const;

  // Keeps X'X, so that gram_column() is a copy and not a product.
  void keep_gram() { gram_ = x_.is_dense() ? dense_gram() : cross(x_); }
  void gram_column(Index j, double* out) const;

  // Keeps the inverse of the kept X'X, if its condition number in the 1-norm is at most `limit`.
  void keep_inverse(double limit);
  bool has_inverse() const { return inverse_.size() > 0; }
  const Matrix& inverse() const { return inverse_; }
  double condition() const { return condition_; }

 private:
  Matrix dense_gram() const;
  void cross_by_rows(const Columns& y, Index j, double* out) const;

  int threads_;
  Vector scale_;
  Vector values_;
  Columns x_;
  Vector row_values_;
  std::vector<int> row_index_;
  std::vector<int> row_start_;
  Columns rows_;
  Matrix gram_;
  Matrix inverse_;
  double condition_ = kInfinity;
};

}  // namespace penaltypath::nnls

#endif  // PENALTYPATH_NNLS_SHARED_DESIGN_H_
