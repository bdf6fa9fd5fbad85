// Linear dependence among the A_i.
//
// If sum_i v_i A_i = 0, any multiple of v may be added to the multipliers. Taking the shortest of
// all equivalent changes makes them one smooth function of rho, whichever rows a factorisation
// happens to leave out. Length is the sum of |A_i| dlambda_i^2, so that a row and a multiple of it
// move at one rate, and neither is pushed to its bound before the other.
#ifndef PENALTYPATH_SPECTRAL_DEPENDENCE_H_
#define PENALTYPATH_SPECTRAL_DEPENDENCE_H_

#include <vector>

#include "linalg/types.h"
#include "path/record.h"

namespace penaltypath::spectral {

class Dependence {
 public:
  Dependence() = default;
  // From the matrix of tr(A_i A_j), in O(m^3).
  explicit Dependence(const Matrix& gram);

  // Shortens a change in the multipliers, moving only those of the rows that are `on`.
  // Cost: O(mk^2 + k^3) for k dependences.
  void shorten(const std::vector<Side>& rows, Vector& change) const;

 private:
  // The square roots of the |A_i|, and an orthonormal basis of the vectors v_i |A_i|.
  Vector roots_;
  Matrix null_space_;
};

}  // namespace penaltypath::spectral

#endif  // PENALTYPATH_SPECTRAL_DEPENDENCE_H_
