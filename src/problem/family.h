// The losses of generalised linear models: for each observation, the integral of (mu - y) / V(mu)
// in the mean mu, where V is the variance function.
#ifndef PENALTYPATH_PROBLEM_FAMILY_H_
#define PENALTYPATH_PROBLEM_FAMILY_H_

#include <functional>
#include <memory>
#include <string>

#include "problem/link.h"
#include "problem/predictor_loss.h"

namespace penaltypath {

struct Family {
  // Fills in the losses at unit weight, in vectors that have the size of y.
  std::function<void(const Vector& y, const Vector& eta, PredictorExpansion& out)> losses;
  // PredictorLoss::slopes() for these weights, where there is a quicker way than by `losses`.
  double (*slopes)(const Vector& y, const Vector& weights, Eigen::Ref<Vector> eta) = nullptr;
};

// `variance` is "power" for mu^parameter, "binomial" for mu (1 - mu), or "negative_binomial" for
// mu + mu^2 / parameter; any other throws InputError. A loss that is finite at an end of the link's
// domain carries on smoothly past it, so the caller must impose that end as a constraint.
Family make_family(const std::string& variance, double parameter, const LinkFunction& link);

// sum(weights * loss(y, eta)).
std::unique_ptr<PredictorLoss> make_family_loss(Family family, Vector y, Vector weights);

}  // namespace penaltypath

#endif  // PENALTYPATH_PROBLEM_FAMILY_H_
