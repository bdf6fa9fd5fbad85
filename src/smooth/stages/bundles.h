// The columns of a regression, in the sets that can be left out of its program together.
//
// A *cell* is a lasso row, or a block of rows that each price one variable, whose variables are in
// no other row. It stays at zero while its *pull*, ||g / (coefficient weight)|| over its variables,
// is at most rho, where g is the loss's gradient. A *bundle* is a least set of columns that holds
// whole cells. It may be left out if every variable of its columns is in a cell.
#ifndef PENALTYPATH_SMOOTH_STAGES_BUNDLES_H_
#define PENALTYPATH_SMOOTH_STAGES_BUNDLES_H_

#include <vector>

#include "problem/glm.h"
#include "smooth/program.h"

namespace penaltypath {

class Bundles {
 public:
  Bundles(const Program& program, const Regression& regression);

  // The bundles that may be left out.
  Index size() const { return size_; }
  // A variable's bundle, or -1 if it must stay in.
  Index of(Index variable) const { return bundle_[variable]; }
  // The greatest pull of each bundle's cells, for a vector with an entry for each variable.
  Vector pulls(const Vector& gradient) const;

 private:
  Index size_ = 0;
  std::vector<Index> bundle_;
  // Each cell's variables, with their 1 / (coefficient weight).
  SparseRows cells_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_STAGES_BUNDLES_H_
