// Gaussian elimination with partial pivoting on a banded matrix. LAPACK's calls the BLAS several
// times for each column, which costs far more than the arithmetic of a narrow band.
//
// Cost: O(order width^2) to factor and O(order width) to solve, less where the band is narrower.
#ifndef PENALTYPATH_LINEAR_SPARSE_BAND_LU_H_
#define PENALTYPATH_LINEAR_SPARSE_BAND_LU_H_

#include <algorithm>
#include <vector>

#include "linalg/types.h"

namespace penaltypath {

class BandLu {
 public:
  // Starts a zero matrix whose entries will lie within `width` of the diagonal.
  void reset(Index order, Index width);

  void add(Index i, Index j, double value) {
    row(i)[j] += value;
    last_column_[i] = std::max(last_column_[i], j);
    last_row_[j] = std::max(last_row_[j], i);
  }

  // Returns false at a pivot that is zero or not finite.
  bool factor();
  void solve(double* v) const;

 private:
  // Entry (i, j) is row(i)[j]. Exchanges can fill a row up to 2 * width past the diagonal.
  double* row(Index i) { return entries_.data() + 3 * width_ * i + width_; }
  const double* row(Index i) const { return entries_.data() + 3 * width_ * i + width_; }

  Index order_ = 0;
  Index width_ = 0;
  // The factors hold each pivot's reciprocal on the diagonal.
  std::vector<double> entries_;
  std::vector<Index> last_column_;
  std::vector<Index> last_row_;
  std::vector<Index> pivot_row_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_SPARSE_BAND_LU_H_
