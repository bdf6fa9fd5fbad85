// A basis B of active rows, and solves with its matrix from equation (9) of Zhou and Lange
// (2013):
//
//   K = [ A    U_B' ]
//       [ U_B  -C_B ]
//
// C is the diagonal of compliances, which is zero but for soft rows. A row's residual is u'x - c m.
//
// Invariant: K is nonsingular. So the rigid rows of B are independent, and A, with u u' / c
// for each soft row of B, is positive definite on their null space. A need not be, and the active
// rows outside B may depend on B.
#ifndef PENALTYPATH_LINEAR_BASIS_H_
#define PENALTYPATH_LINEAR_BASIS_H_

#include <exception>
#include <vector>

#include "linalg/types.h"

namespace penaltypath {

// A point, or a change in one: x, and for each row its residual and its multiplier.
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

  // The motion that keeps stationarity, the other residuals in B and the other multipliers outside
  // B, while `row` has its residual (if in B) or its multiplier (if not) raised by one.
  // Returns whether the row can change sides on its own and leave a basis: if in B, whether the
  // motion has curvature; if not, whether the row is independent of B.
  virtual bool probe(Index row, Motion& out) = 0;

  // Moves the row last probed into or out of B. That probe must have returned true.
  virtual void flip(Index row) = 0;

  // Replaces `leaving` by `entering`, where one of them cannot flip on its own.
  // Returns false if the factors could not follow, and must be rebuilt.
  virtual bool exchange(Index leaving, Index entering) = 0;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_BASIS_H_
