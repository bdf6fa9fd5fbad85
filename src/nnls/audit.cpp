#include "nnls/audit.h"

#include <algorithm>
#include <cmath>

namespace penaltypath::nnls {
namespace {

// An error of `tie_tol` in the largest of some numbers leaves seven digits in one this much less.
constexpr double kLikeSize = 1e-5;

// Whether the positive entries are of like size.
bool are_alike(const Vector& v, double share = kLikeSize) {
  return (v.array() > 0).select(v, kInfinity).minCoeff() >= share * v.maxCoeff();
}

}  // namespace

bool passes_audit(const Columns& x, const Columns& y, Index j, const VectorView& b,
                  bool conditioned, const Options& options) {
  Vector residual = Vector::Zero(x.rows);
  Vector fitted = Vector::Zero(x.rows);
  y.for_each(j, [&](Index i, double value) { residual[i] = -value; });
  Vector terms = residual.cwiseAbs();
  for (Index k = 0; k < x.cols; ++k) {
    if (b[k] == 0) continue;
    x.for_each(k, [&](Index i, double value) {
      residual[i] += value * b[k];
      fitted[i] += std::abs(value) * b[k];
    });
  }
  terms += fitted;
  const Vector misfit = (terms.array() > 0).select(residual.cwiseAbs().cwiseQuotient(terms), 0.0);
  bool strict = true;
  bool blind = false;
  for (Index k = 0; k < x.cols; ++k) {
    double slope = 0;
    double size = 0;
    double seen = 0;
    double worst = 0;
    x.for_each(k, [&](Index i, double value) {
      slope += value * residual[i];
      size += std::abs(value) * terms[i];
      seen += std::abs(value * residual[i]);
      if (value != 0) worst = std::max(worst, misfit[i]);
    });
    const double noise = options.drift_tol * size;
    if (slope < -noise || (b[k] > 0 && slope > noise)) return false;
    if (b[k] == 0 && slope >= noise) continue;
    strict = strict && b[k] > 0;
    blind = blind || seen < (kLikeSize * worst - kEpsilon) * size;
  }
  if (strict && conditioned && are_alike(b)) return true;
  // An error of `tie_tol` in the largest row can give rise to a coefficient this small through the
  // smallest.
  if (!strict && !are_alike(b, options.tie_tol / kLikeSize)) return false;
  return !blind && are_alike(strict ? (fitted.array() > 0).select(terms, 0.0).eval() : terms);
}

}  // namespace penaltypath::nnls
