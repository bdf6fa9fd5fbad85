// A regression with a quantile, hinge or Huber loss, in the linear engine's terms.
//
// Observation i costs the largest lambda r - c_i lambda^2 / 2 over lambda in [lower_i, upper_i],
// where r = intercept + x_i'beta - at_i. That is the cost of a row with fixed limits
// (problem/rows.h), so the observations follow the terms' rows, and only a ridge is left for the
// quadratic.
#ifndef PENALTYPATH_LINEAR_KINKED_KINKED_MODEL_H_
#define PENALTYPATH_LINEAR_KINKED_KINKED_MODEL_H_

#include <memory>
#include <vector>

#include "linear/precise/posed_loss.h"
#include "path/record.h"
#include "problem/quadratic.h"
#include "problem/rows.h"

namespace penaltypath {

enum class Arithmetic : bool { doubles, precise };

struct KinkedData {
  Columns x;
  bool intercept = false;
  // For each observation. One whose limits are both zero does not count.
  Vector at;
  Vector lower;
  Vector upper;
  Vector compliance;
  // For each variable, the intercept first: the loss adds sum((ridge + rho priced) x^2) / 2.
  Vector ridge;
  Vector priced;

  Index variables() const { return x.cols + (intercept ? 1 : 0); }
  bool counts(Index i) const { return lower[i] < upper[i]; }
};

// sum(ridge x^2) / 2, and the number of observations that go with it.
class KinkedLoss final : public Quadratic {
 public:
  KinkedLoss(const Vector& ridge, Index observations);
  KinkedLoss(const KinkedLoss&) = delete;
  KinkedLoss& operator=(const KinkedLoss&) = delete;

  const Vector& ridge() const { return ridge_; }
  // diagonal(), which sets the variables' units, stays as it was. Factors must be made anew.
  void set_ridge(const Vector& ridge) { ridge_.head(size()) = ridge; }
  // For multiple precision. The loss must outlive the result.
  std::unique_ptr<PosedLoss> posed() const { return pose_quadratic(view_, linear()); }

  void times(const double* v, double* out) const override;
  Index observations() const override { return observations_; }
  Index rank_bound() const override { return (ridge_.array() > 0).count(); }
  const Columns* matrix() const override { return &view_; }

 private:
  Vector ridge_;
  Index observations_;
  std::vector<int> indices_;
  Columns view_;
};

// In doubles and with an intercept, the engine works with x - centre and at - level, which leaves
// it an intercept near zero and orthogonal to the slopes. Both are values from the data, so whole
// numbers stay whole and ties stay exact.
class Origin {
 public:
  Origin(const KinkedData& data, Arithmetic arithmetic);

  // The terms' rows, then one for each observation.
  Rows with_observations(Rows terms) const;
  // Puts the intercept of each node on the data's scale.
  void restore(std::vector<Node>& nodes) const;

 private:
  const KinkedData& data_;
  Vector centre_;
  double level_ = 0;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_KINKED_KINKED_MODEL_H_
