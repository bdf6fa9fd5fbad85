// Whether a vector h is a sum of A_c'v_c with each v_c in a ball. The answer is the sign of
//
//   theta = min { theta : sum A_c'v_c = h,  ||v_c|| <= b_c + theta }
//         = max { h'z - sum b_c ||A_c z|| : sum ||A_c z|| = 1 }.
//
// Mehrotra's predictor-corrector method solves both, with Nesterov-Todd scaling and a sparse
// Cholesky factor of the normal equations. It takes about ten steps.
#ifndef PENALTYPATH_NORMS_BALL_PROGRAM_H_
#define PENALTYPATH_NORMS_BALL_PROGRAM_H_

#include <memory>
#include <vector>

#include "linalg/types.h"

namespace penaltypath {

// A_c, by the columns in which it is not zero, which are in increasing order.
struct Ball {
  std::vector<Index> columns;
  Matrix matrix;
};

// Vectors such as v and A z hold the balls' rows end to end.
class BallProgram {
 public:
  // Together the matrices have independent columns.
  BallProgram(std::vector<Ball> balls, Index columns);
  BallProgram(const BallProgram&) = delete;
  BallProgram& operator=(const BallProgram&) = delete;
  ~BallProgram();

  // Solves for the h of `any`, a v that need not fit. Unless it is to be `exact`, theta is found
  // only to within a share of its own square.
  void solve(const Vector& any, bool exact);
  void set_radii(const Vector& radii) { radii_ = radii; }

  // The last solution: a v, the image A z, and the most by which they may miss theta.
  const Vector& primal() const { return best_primal_; }
  const Vector& dual() const { return best_dual_; }
  double gap() const { return gap_; }

  // A v for the h of `any`, by one Newton step from the last solution on its factors.
  Vector follow(const Vector& any) const;
  // The theta that a v gives.
  double excess(const Vector& v) const;

 private:
  struct Factor;
  struct Iterate;

  Index first(Index c) const { return first_[c]; }
  Index count() const { return static_cast<Index>(balls_.size()); }
  Vector times(const Vector& z) const;
  Vector transposed_times(const Vector& v) const;
  Vector tails(const Vector& cones) const;

  bool factor();
  Iterate newton(const Vector& target, const Vector& imbalance, const Vector& slip,
                 double shortfall) const;
  Iterate start(const Vector& any);
  bool improve(Iterate& at, const Vector& any);
  double assess(const Iterate& at, const Vector& any);

  std::vector<Ball> balls_;
  Index columns_;
  std::vector<Index> first_;
  Vector radii_;
  // The scaling of each cone; see cone.h.
  Vector w_;
  Vector eta_;
  std::unique_ptr<Factor> factor_;
  Vector best_primal_;
  Vector best_dual_;
  double gap_ = kInfinity;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_NORMS_BALL_PROGRAM_H_
