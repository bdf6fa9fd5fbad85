// Newton's method for the optimality conditions of program.h on one face.
//
// A face fixes which multipliers are at their bounds, whether t > 0, and the rank r of each block
// of P. The iterate is lambda, t, an orthonormal basis Q = [Q_P Q_Z] and the *core* Q_P'P Q_P, of
// order r; Z must vanish outside Q_Z. A step changes the core and rotates the basis. With x_k and
// z_l the eigenvalues of P and Z, the weights of newton_system.h are
//
//   Omega = 1 / eps within Q_P,   x_k / (z_l + eps x_k) across,   0 within Q_Z.
//
// No difference of two eigenvalues appears, so multiple ones do no harm. And X is never read off as
// (Z - C - sum_i lambda_i A_i) / eps, so it keeps its digits as eps vanishes.
//
// Where the multipliers are not unique, Newton's matrix is singular on the path and nearly so
// beside it, and undamped steps may be far too long. Damping them in proportion to the residual
// restores quadratic convergence, as in stabilised SQP. It slows a badly scaled problem, so it is
// used only at need.
//
// The equations carry on smoothly past the edge of a face, where a margin (face.h) turns negative.
// Cost: one or two eigendecompositions and a factorisation for each iteration.
#ifndef PENALTYPATH_SPECTRAL_CORRECTOR_H_
#define PENALTYPATH_SPECTRAL_CORRECTOR_H_

#include <vector>

#include "path/record.h"
#include "smooth/curve.h"
#include "spectral/face.h"
#include "spectral/newton_system.h"

namespace penaltypath::spectral {

class Corrector {
 public:
  Corrector(const Program& program, Schedule schedule);

  // Takes `point` as the iterate, on `face`. Only its rho, x, lambda and shift are read. `nearby`
  // is empty, or holds the margins of a nearby point on that face.
  void load(const Point& point, const Face& face, const Vector& nearby = {});
  // The same without X, which is worked out from lambda with an error of kEpsilon / eps.
  void lift(const Point& point, const Face& face);

  // Works out tangent() at the iterate.
  void linearise(bool damped);
  // Moves the iterate onto the path at `rho`, or at the rho within the limits of `aim` that makes
  // its margin zero. Returns false if Newton's method does not converge.
  // The multipliers are damped once a step would change Z by more than `radius` times its size.
  bool converge(double rho, double radius, const Aim& aim = {});
  // The same, changing the face until no margin is negative.
  bool settle(double rho, double radius);
  // Moves to the face on the other side of these margins, which should be near zero.
  void cross(const std::vector<Index>& margins);

  const Point& point() const { return point_; }
  const Face& face() const { return face_; }
  // The derivatives in rho, and the margins, after a successful converge().
  const NewtonStep& tangent() const { return tangent_; }
  const Margins& margins() const { return margins_; }
  double factorisations() const { return system_.factorisations(); }

 private:
  void set_rho(double rho);
  double evaluate();
  void diagonalise(double tol);
  Linearisation model(double damping);
  void factor(bool damped, double residual);
  Vector margin_values() const;
  Vector margin_changes(const NewtonStep& step, double rho_change) const;
  Vector margin_noise() const;
  bool move(const NewtonStep& step);

  const Program& program_;
  Schedule schedule_;
  Face face_;
  Point point_;
  Sizes sizes_;
  // Packed: Q, the core of P, Q'ZQ, and the z_l + eps x_k.
  Vector basis_;
  Vector core_;
  Vector slack_;
  Vector gaps_;
  Vector row_residuals_;
  NewtonSystem system_;
  NewtonStep tangent_;
  Margins margins_;
};

}  // namespace penaltypath::spectral

#endif  // PENALTYPATH_SPECTRAL_CORRECTOR_H_
