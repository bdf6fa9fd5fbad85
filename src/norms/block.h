// A Euclidean penalty rho w ||M x - a||, as in section 5 of Zhou and Lange.
//
// The rows of M are ordinary affine rows of weight w, whose multipliers together lie in a ball of
// radius rho w and not in a box. A block is *closed* while M x = a, and *open* otherwise.
#ifndef PENALTYPATH_NORMS_BLOCK_H_
#define PENALTYPATH_NORMS_BLOCK_H_

#include <vector>

#include "linalg/types.h"
#include "problem/rows.h"

namespace penaltypath {

// The rows of one block: two or more, in increasing order.
using Block = std::vector<Index>;

class Blocks {
 public:
  Blocks() = default;
  // `rank_tol` decides which rows are dependent.
  Blocks(const Rows& rows, std::vector<Block> blocks, double rank_tol);

  bool empty() const { return blocks_.empty(); }
  Index size() const { return static_cast<Index>(blocks_.size()); }
  const Block& operator[](Index g) const { return blocks_[g]; }
  // The block that holds row i, or -1.
  Index of(Index i) const { return i < static_cast<Index>(owner_.size()) ? owner_[i] : -1; }

  // The rows that may take part in a linear dependence, with all the rows of their blocks.
  const std::vector<Index>& dependent_rows() const { return dependent_rows_; }
  bool may_depend(Index i) const {
    return i < static_cast<Index>(may_depend_.size()) && may_depend_[i] != 0;
  }

 private:
  std::vector<Block> blocks_;
  std::vector<Index> owner_;
  std::vector<Index> dependent_rows_;
  std::vector<char> may_depend_;
};

// The Euclidean norm of a block's entries in `values`, which has one for every row.
double block_norm(const Block& block, const VectorView& values);

// The inner product of two such vectors over a block.
inline double block_dot(const Block& block, const VectorView& a, const VectorView& b) {
  double sum = 0;
  for (const Index i : block) sum += a[i] * b[i];
  return sum;
}

}  // namespace penaltypath

#endif  // PENALTYPATH_NORMS_BLOCK_H_
