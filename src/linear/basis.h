// A basis B of active rows (the working set of an active-set method), and solves with its KKT
// matrix, that of equation (9) of Zhou and Lange (2015):
//
//   K = [ A    U_B' ]
//       [ U_B  -C_B ]
//
// C is the diagonal of compliances (problem/rows.h), which is zero but for soft rows. With the
// multiplier m, a row's residual is u'x - c m. The right-hand side of the first block row, and
// anything else in the units of a gradient, is called a force; that of the second is a target.
//
// Invariant: K is nonsingular. So the rows of B with c = 0 are independent, and A, with u u' / c
// for each soft row of B, is positive definite on their null space. A itself need not be, and the
// active rows outside B may depend on B.
#ifndef PENALTYPATH_LINEAR_BASIS_H_
#define PENALTYPATH_LINEAR_BASIS_H_

#include <exception>
#include <vector>

#include "linalg/types.h"

namespace penaltypath {

// A primal-dual point, or a direction: x, and for each row its residual and its multiplier.
struct Motion {
  Vector x;
  Vector residual;
  Vector multiplier;
};

// Thrown by factors that cannot judge a pivot. The engine then changes to safer ones.
class UnsafePivot : public std::exception {};

class Basis {
 public:
  virtual ~Basis() = default;

  // Factors afresh for these rows. Returns false if they do not make a basis.
  virtual bool rebuild(const std::vector<Index>& rows) = 0;

  // Solves A x + U_B' m = force, with the residual target[i] for each i in B. On return
  // `multiplier` is m on B and 0 elsewhere, and `residual` is U x - C m.
  virtual void solve(const Vector& force, const Vector& target, Motion& out) = 0;

  // The pivot's direction: `row` has its residual (if in B) or its multiplier (if not) raised by
  // one, while stationarity, the other residuals in B and the other multipliers outside B stay as
  // they are. Returns whether K stays nonsingular when the row alone leaves or enters: if it is in
  // B, whether the direction has x'Ax > 0; if not, whether the row is independent of B.
  virtual bool probe(Index row, Motion& out) = 0;

  // A simple pivot: moves the row last probed into or out of B. That probe must have returned true.
  virtual void flip(Index row) = 0;

  // An exchange pivot: replaces `leaving` by `entering`, where one of them cannot flip on its own.
  // Returns false if the factors could not follow, and must be rebuilt.
  virtual bool exchange(Index leaving, Index entering) = 0;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_BASIS_H_
