#include "problem/predictor_loss.h"

#include "linalg/kernels.h"

namespace penaltypath {

Vector PredictorExpansion::times(const Vector& v) const { return curvature.cwiseProduct(v); }

Matrix PredictorExpansion::gram(const Matrix& columns, int threads) const {
  const Vector root = curvature.cwiseSqrt();
  return kernels::gram(columns, nullptr, root.data(), threads);
}

}  // namespace penaltypath
