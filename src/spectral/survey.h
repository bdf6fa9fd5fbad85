// How near a point is to solving the semidefinite program, and the *survey*: some interior-point
// solves, before the path is traced, that find whether any does and choose eps(rho).
#ifndef PENALTYPATH_SPECTRAL_SURVEY_H_
#define PENALTYPATH_SPECTRAL_SURVEY_H_

#include "path/watch.h"
#include "spectral/program.h"

namespace penaltypath::spectral {

// Worked out afresh from X and lambda. The last two are the parts of the duality gap
// tr(CX) + b'lambda, each as a share of |tr(CX)|, or of a fraction of the data's scale if more.
struct Accuracy {
  // The residuals of the equalities, and -nu_1, as shares of the terms that they sum.
  double infeasibility = kInfinity;
  // sum_i |lambda_i (tr(A_i X) - b_i)| + |tr(PZ)| + t |tr Z|, plus tr P times any negative
  // eigenvalue of Z.
  double violation = kInfinity;
  // eps |X|^2; or, if it is more, the dual residual eps X as a share of C.
  double ridge = kInfinity;

  bool satisfies_constraints() const;
  // Within tolerance; and so far within it that there is no more to gain.
  bool solved() const;
  bool settled() const;
  double worst() const;
  bool beats(const Accuracy& other) const;
};

// Costs the eigenvalues of X and Z. Any excess of tr(CX) over `ceiling` counts as ridge.
Accuracy assess(const Program& program, const Point& point, double ceiling = kInfinity);
// Accuracy::ridge alone, in O(n^2).
double ridge_share(const Program& program, const Point& point);

// A generous guess at tr Z and the multipliers.
double price_unit(const Program& program);

struct Survey {
  // `complete` if a solution was seen and `numerical` if nothing could be shown.
  Status verdict = Status::numerical;
  Schedule schedule;
  // The rho by which the constraints hold as well as they will.
  double horizon = 0;
  // If infeasible, a y with b'y = -1 and sum_i y_i A_i >= 0. If unbounded, a D >= 0 with
  // tr(CD) = -1 and tr(A_i D) = 0. Rounding leaves them a little short of that, so they prove only
  // that a feasible X has a trace above `bound`, or that some multiplier is above it.
  Vector certificate;
  double bound = 0;
  // The optimal value is at most this. It exposes a point whose residuals are small only because
  // tr(CX) falls very slowly along a long feasible direction.
  double ceiling = kInfinity;
  // Of the points tried, the nearest to a solution. Its `x` is empty if they all diverged.
  Point best;
};

// Solves the penalised problem with next to no ridge at rho = 1, 10, 100, ... times the data's
// scale until the constraints hold. That finds the size of the multipliers, which sets the
// schedule: eps must not fall far before rho reaches them, or X would grow like 1 / eps. Usually
// one or two interior-point solves, and at most 14.
Survey survey(const Program& program, Watch& watch);

}  // namespace penaltypath::spectral

#endif  // PENALTYPATH_SPECTRAL_SURVEY_H_
