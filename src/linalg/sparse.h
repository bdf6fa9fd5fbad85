// Sparse matrices that are built up piece by piece.
#ifndef PENALTYPATH_LINALG_SPARSE_H_
#define PENALTYPATH_LINALG_SPARSE_H_

#include <vector>

#include "linalg/types.h"

namespace penaltypath {

// An entry of a sparse matrix. Entries at the same place add up.
struct MatrixEntry {
  Index row;
  Index column;
  double value;
};

// A matrix stored by rows. add() puts an entry in the row being written, and end_row() closes it.
class SparseRows {
 public:
  Index size() const { return static_cast<Index>(start_.size()) - 1; }
  Index count(Index i) const { return start_[i + 1] - start_[i]; }

  void clear() {
    start_.resize(1);
    terms_.clear();
  }
  void add(Index column, double value) { terms_.push_back({column, value}); }
  void end_row() { start_.push_back(static_cast<Index>(terms_.size())); }

  // Calls visit(column, value) for each entry of row i.
  template <class Visitor>
  void for_each(Index i, Visitor visit) const {
    for (Index k = start_[i]; k < start_[i + 1]; ++k) visit(terms_[k].column, terms_[k].value);
  }

 private:
  struct Term {
    Index column;
    double value;
  };

  std::vector<Index> start_ = {0};
  std::vector<Term> terms_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINALG_SPARSE_H_
