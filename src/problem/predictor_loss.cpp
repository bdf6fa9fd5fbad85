#include "problem/predictor_loss.h"

#include <cmath>

#include "linalg/kernels.h"
#include "linalg/stopping.h"

namespace penaltypath {

Vector PredictorExpansion::times(const Vector& v) const { return curvature.cwiseProduct(v); }

Matrix PredictorExpansion::gram(const Matrix& columns, int threads) const {
  const Vector root = curvature.cwiseSqrt();
  return kernels::gram(columns, nullptr, root.data(), threads);
}

void PredictorExpansion::multiply(Eigen::Ref<Matrix> columns) const {
  for (Index j = 0; j < columns.cols(); ++j) {
    allow_stop(columns.rows());
    columns.col(j) = times(columns.col(j));
  }
}

double PredictorLoss::slopes(Eigen::Ref<Vector> eta) const {
  const std::unique_ptr<PredictorExpansion> losses = expand(eta);
  eta = losses->slope;
  return std::isfinite(losses->value.sum() + eta.sum()) ? losses->curvature.sum() : kInfinity;
}

}  // namespace penaltypath
