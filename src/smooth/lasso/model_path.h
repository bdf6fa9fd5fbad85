// The lasso path of a quadratic model, which corrects a guess at a stretch of the true path.
//
// The guess is a polygon through points (rho, x) at which the true gradient g is known. Let x~(rho)
// and g~(rho) interpolate them. The model's gradient is g~(rho) + H (x - x~(rho)), for one fixed
// Hessian H. That is piecewise linear in rho, so the model's path is a polygon too, and its corners
// follow from ratio tests on a swept tableau. If the guess has the true knots for its corners, the
// model's path is the guess. Otherwise its corners are nearer to the knots by the relative error of
// H, as in the chord method, and the events come in whatever order the model finds.
//
// A point of `stiffness` s uses s H. That amounts to dividing its g and rho by s.
#ifndef PENALTYPATH_SMOOTH_LASSO_MODEL_PATH_H_
#define PENALTYPATH_SMOOTH_LASSO_MODEL_PATH_H_

#include <vector>

#include "linalg/tableau.h"
#include "linalg/types.h"

namespace penaltypath {

// A variable, by its place in the working set, takes this sign; zero if it leaves.
struct Turn {
  Index place;
  double sign;
};

struct LassoPoint {
  double rho = 0;
  Vector x;
  Vector gradient;
  double stiffness = 1;
  // The events here. A point that is not `fixed` at its rho moves with the first of them.
  std::vector<Turn> turns;
  bool fixed = false;
};

// For each variable, the sizes below which x and the gradient may be only rounding error.
struct LassoNoise {
  Vector x;
  Vector gradient;
};

// The model's solution at the middle of a segment, with the active set's signs there. `scale` is
// how far x_j, or g_j if j is not active, can move when the predictors move by one in the norm of
// H. It is zero for a column that depends on the active ones.
struct Midpoint {
  LassoPoint point;
  Vector sign;
  Vector scale;
};

class ModelPath {
 public:
  explicit ModelPath(int threads) : tableau_(threads), threads_(threads) {}

  // The caller fills the lower triangle of the result with H, and then calls factor().
  Matrix& reset(Index size);
  // Sweeps the variables whose `sign` is not zero, at a cost of size^2 / 2 each. A free variable
  // that depends on others is made inactive. Returns false if any other does.
  bool factor(Vector weight, Vector sign);
  const Vector& weight() const { return weight_; }
  const Vector& sign() const { return sign_; }
  const Vector& curvature() const { return curvature_; }

  // The model's x at a point's own rho, for the signs given to factor().
  Vector solve(const LassoPoint& point) const;
  // The corners of the model's path from guess[0], which stays as it is, with the guess's fixed
  // points among them. It ends at the last of those, or between two events once there have been
  // `most`. Empty if the pivots cycle. Costs size^2 for each point, and size for each pair.
  std::vector<LassoPoint> trace(const std::vector<LassoPoint>& guess, const LassoNoise& noise,
                                Index most);
  // Corrects points that lie on the last path traced, after `turns[t]` of its turns.
  std::vector<Midpoint> correct(const std::vector<LassoPoint>& points,
                                const std::vector<Index>& turns) const;

 private:
  // A turn, the sign that it replaces, and the tableau's column just before it.
  struct Pivot {
    Turn turn;
    double before;
    Vector column;
  };
  struct Crossing {
    Turn turn{-1, 0};
    double share = kInfinity;
  };

  // A *state* holds -x_j for an active variable and g_j / s for any other, then rho / s and 1 / s.
  Matrix states(const std::vector<LassoPoint>& points) const;
  LassoPoint point_of(const VectorView& state, const Vector& sign) const;
  void apply(const Pivot& pivot, double* state) const;
  Vector column(Index place, std::size_t pivots) const;
  Crossing first_crossing(const Vector& left, const VectorView& right, const Vector& sign,
                          const LassoNoise& noise, const std::vector<Index>& barred) const;
  bool is_tied(const LassoPoint& point, double rho, Turn turn, const LassoNoise& noise) const;
  bool is_independent(Index place, double pivot) const;

  Tableau tableau_;
  int threads_;
  const Matrix* whole_ = nullptr;
  Vector weight_;
  Vector sign_;
  Vector curvature_;
  std::vector<Pivot> pivots_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_LASSO_MODEL_PATH_H_
