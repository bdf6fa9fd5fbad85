// A smooth convex loss of the linear predictors eta, known by its expansions to second order.
#ifndef PENALTYPATH_PROBLEM_PREDICTOR_LOSS_H_
#define PENALTYPATH_PROBLEM_PREDICTOR_LOSS_H_

#include <memory>

#include "linalg/types.h"

namespace penaltypath {

// No fit to real data leaves every observation's slope with terms as small as this.
inline constexpr double kVanishedShare = 1e-40;

// The loss at one eta. Its Hessian W is diag(curvature), unless a subclass overrides both products.
class PredictorExpansion {
 public:
  virtual ~PredictorExpansion() = default;

  // The first overwrites C with W C, and the second returns C'WC.
  virtual void multiply(Eigen::Ref<Matrix> columns) const;
  virtual Matrix gram(const Matrix& columns, int threads) const;

  Vector times(Vector v) const {
    multiply(v);
    return v;
  }

  // For each predictor: its share of the loss, up to a constant; the gradient; the diagonal of W;
  // and the size of the terms summed in the gradient.
  Vector value;
  Vector slope;
  Vector curvature;
  Vector size;
  // As for an Expansion: whether the terms of some observations' slopes, or of all, have all but
  // vanished, as they do when fitted probabilities tend to 0 or 1.
  bool saturated = false;
  bool vanished = false;
};

class PredictorLoss {
 public:
  virtual ~PredictorLoss() = default;

  // The weight of each predictor's observation. One of weight zero adds nothing to the loss.
  virtual const Vector& weights() const = 0;
  // Outside the domain some entry of the result is not finite.
  virtual std::unique_ptr<PredictorExpansion> expand(const Vector& eta) const = 0;
  // Overwrites eta with the expansion's `slope`, and returns the sum of its `curvature`, which is
  // not finite outside the domain. Paths call this far more often than expand(), on which the
  // default is built.
  virtual double slopes(Eigen::Ref<Vector> eta) const;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_PROBLEM_PREDICTOR_LOSS_H_
