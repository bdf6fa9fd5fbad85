// Factors of the matrix of equation (8), with the affine rows taken out as in equation (11):
//
//   [ Z'HZ  C' ]
//   [ C     0  ]
//
// C is the active curved rows' Jacobian times Z. The factor is of Z'HZ + gamma C'C, which is
// positive definite exactly when H is so on the directions that every active row leaves free.
//
// The factors are frozen at one point. They serve at later points for as long as iterations on them
// cost less than new ones would, and they follow the face from one segment to the next.
#ifndef PENALTYPATH_SMOOTH_KKT_H_
#define PENALTYPATH_SMOOTH_KKT_H_

#include <vector>

#include "linalg/updated_cholesky.h"
#include "smooth/face.h"

namespace penaltypath {

// A change in x, and in the multipliers of the active curved rows.
struct KktStep {
  Vector x;
  Vector multipliers;

  void add(double factor, const KktStep& other) {
    x += factor * other.x;
    multipliers += factor * other.multipliers;
  }
};

class Kkt {
 public:
  Kkt(const Face& face, int threads);

  bool ready() const { return ready_; }
  const Hessian& hessian() const { return hessian_; }

  // `active` lists curved rows, from zero, and `curvature` is a typical diagonal of H.
  // Returns false if the matrix is singular.
  bool factor(Hessian hessian, const std::vector<Index>& active, const Vector& curvature);

  // Updates the factors in O(dimension^2) for each column of Z that came or went. Where that cannot
  // be done safely they are no longer ready.
  void follow(const FaceChange& change);
  void discard() { ready_ = false; }

  // Solves H x + J'm = force on the face, with J x = target.
  KktStep solve(const Vector& force, const Vector& target) const;

 private:
  bool factor_coupling();

  const Face& face_;
  int threads_;
  bool ready_ = false;
  Hessian hessian_;
  // The size of Z'HZ, which is also gamma.
  double size_ = 1;
  UpdatedCholesky reduced_;
  // C' with columns of unit length, those lengths, R^-T C' and the factor of its Gram matrix.
  Matrix rows_;
  Vector lengths_;
  Matrix coupling_;
  UpdatedCholesky schur_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_KKT_H_
