// The ranks of subsets of sparse rows that lie in a narrow band.
#ifndef PENALTYPATH_LINEAR_SPARSE_BAND_RANK_H_
#define PENALTYPATH_LINEAR_SPARSE_BAND_RANK_H_

#include <vector>

#include "linalg/sparse.h"
#include "problem/rows.h"

namespace penaltypath {

// A banded QR factorisation by Givens rotations, which takes the rows in order of their first
// entries, and sets to zero whatever is left below a tolerance (Heath, 1982). Each rank costs
// O(rows width^2).
class BandRank {
 public:
  BandRank(const SparseRows& rows, Index variables, double tolerance);

  // The rank of the rows whose entries of `included` are not zero.
  Index rank(const std::vector<int>& included);

 private:
  bool insert(Index row);

  double tolerance_;
  // Each row's first position, and from there on its entries over its length, as a column.
  std::vector<Index> first_;
  Matrix entries_;
  std::vector<Index> order_;
  // Column j holds the row of the triangle that begins at position j, or zeros.
  Matrix triangle_;
  Vector rest_;
};

// For each of some faces, the dimension of its projection on the variables whose entries of `seen`
// are not zero. `sides` has a column for each face, which is zero for the rows that hold on it.
std::vector<int> seen_dimensions(const Rows& rows, const int* seen, const int* sides, Index faces,
                                 double tolerance);

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_SPARSE_BAND_RANK_H_
