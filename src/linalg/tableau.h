// A symmetric matrix M under the sweep operator. With the set S swept and N not, it holds
//
//   T = [ -M_SS^-1        M_SS^-1 M_SN               ]
//       [ M_NS M_SS^-1    M_NN - M_NS M_SS^-1 M_SN   ]
//
// so for w = M y, it maps (w_S, y_N) to (-y_S, w_N).
//
// A sweep is a rank-one update. Updates wait in a queue and are applied together as one matrix
// product, so a sweep of order n costs O(n) at once and n^2 flops later, at the speed of a product.
#ifndef PENALTYPATH_LINALG_TABLEAU_H_
#define PENALTYPATH_LINALG_TABLEAU_H_

#include <vector>

#include "linalg/types.h"

namespace penaltypath {

class Tableau {
 public:
  explicit Tableau(int threads) : threads_(threads) {}

  // Starts again with nothing swept. The caller fills the lower triangle of the result with M.
  Matrix& reset(Index order);

  bool swept(Index k) const { return swept_[k] != 0; }
  // out = column k of T.
  void column(Index k, Vector& out) const;
  // T v.
  Vector times(const Vector& v) const;
  // Both triangles of T. They last until the next sweep.
  const Matrix& whole();

  // Sweeps on k, or undoes that sweep. `column` is column k of T, and its entry k is not zero.
  void sweep(Index k, const Vector& column);

 private:
  static constexpr Index kQueueLength = 48;

  int threads_;
  // T is the lower triangle of this, less columns_ * scaled_' over the first `queued_` columns.
  Matrix lower_;
  Matrix columns_;
  Matrix scaled_;
  Index queued_ = 0;
  std::vector<char> swept_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINALG_TABLEAU_H_
