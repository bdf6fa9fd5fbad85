// A small least-squares problem in triangular form, updated by Givens rotations without square
// roots (Gentleman, 1973).
//
// With q unknowns, a triangle is q rows of q + 1 numbers. Row i stands for the term
// d_i (v_i + sum_{j > i} u_ij v_j - z_i)^2 / 2, and holds d_i at i, u_ij at j and z_i at q.
// The problem may be singular: a row with d_i = 0 absorbs a new row whole.
#ifndef PENALTYPATH_LINEAR_BANDED_TRIANGLE_H_
#define PENALTYPATH_LINEAR_BANDED_TRIANGLE_H_

#include "linalg/types.h"

namespace penaltypath {

// Adds the term weight * (row[0..q)'v - row[q])^2 / 2 in O(q^2), and overwrites `row`.
template <class Real>
inline void rotate_in(Index q, Real weight, Real* row, Real* triangle) {
  for (Index i = 0; i < q; ++i, triangle += q + 1) {
    if (static_cast<double>(weight) == 0) return;
    const Real pivot = row[i];
    const Real sum = triangle[i] + weight * pivot * pivot;
    if (static_cast<double>(sum) == 0) continue;
    const Real cosine = triangle[i] / sum;
    const Real sine = weight * pivot / sum;
    triangle[i] = sum;
    weight *= cosine;
    for (Index j = i + 1; j <= q; ++j) {
      const Real entry = row[j];
      row[j] -= pivot * triangle[j];
      triangle[j] = cosine * triangle[j] + sine * entry;
    }
  }
}

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_BANDED_TRIANGLE_H_
