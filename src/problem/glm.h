// The loss of a generalised linear model, as a smooth function of its coefficients.
#ifndef PENALTYPATH_PROBLEM_GLM_H_
#define PENALTYPATH_PROBLEM_GLM_H_

#include <functional>
#include <memory>

#include "problem/design.h"
#include "problem/smooth_function.h"

namespace penaltypath {

// For each observation at unit weight: its loss, up to a constant; the loss's first two derivatives
// in the linear predictor; and the size of the terms summed in the first.
struct ObservationLosses {
  Vector value;
  Vector slope;
  Vector curvature;
  Vector size;
};

// From y and the linear predictors. A value that is not finite marks the edge of the domain.
using Family = std::function<ObservationLosses(const Vector& y, const Vector& eta)>;

// The logit link with y a proportion, and the log link.
ObservationLosses binomial_losses(const Vector& y, const Vector& eta);
ObservationLosses poisson_losses(const Vector& y, const Vector& eta);

// sum(weights * loss(y, offset + intercept + X beta)) + sum(ridge * beta^2) / 2. The intercept, if
// there is one, is the first variable. An empty `weights`, `offset` or `ridge` is left out.
struct GlmData {
  Family family;
  Vector y;
  Vector weights;
  Vector offset;
  Vector ridge;
  bool intercept = false;
  // Whether X is dense, so that its columns are worth gathering for a Gram matrix.
  bool dense = false;
  int threads = 1;
};

// An expansion, or a product with its Hessian, costs one product with X and one with X'.
std::unique_ptr<SmoothFunction> make_glm(std::unique_ptr<Design> design, GlmData data);

}  // namespace penaltypath

#endif  // PENALTYPATH_PROBLEM_GLM_H_
