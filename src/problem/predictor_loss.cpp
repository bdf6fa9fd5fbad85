#include "problem/predictor_loss.h"

#include <cmath>

#include "linalg/kernels.h"

namespace penaltypath {

void PredictorExpansion::multiply(Eigen::Ref<Matrix> columns) const {
  columns.array().colwise() *= curvature.array();
}

Matrix PredictorExpansion::gram(const Matrix& columns, int threads) const {
  const Vector root = curvature.cwiseSqrt();
  return kernels::gram(columns, nullptr, root.data(), threads);
}

double PredictorLoss::slopes(Eigen::Ref<Vector> eta) const {
  const std::unique_ptr<PredictorExpansion> losses = expand(eta);
  eta = losses->slope;
  return std::isfinite(losses->value.sum() + eta.sum()) ? losses->curvature.sum() : kInfinity;
}

}  // namespace penaltypath
