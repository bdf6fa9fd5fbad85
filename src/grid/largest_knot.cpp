#include "grid/largest_knot.h"

#include <algorithm>
#include <cmath>

namespace penaltypath::grid {

SeparablePenalty at_infinite_rho(SeparablePenalty penalty) {
  for (Index j = 0; j < penalty.price.size(); ++j) {
    if (penalty.price[j] > 0 || penalty.priced[j] > 0) {
      penalty.lower[j] = penalty.upper[j] = penalty.rest(j);
    }
  }
  return penalty;
}

double largest_knot(const SeparablePenalty& penalty, const Vector& units, const SparseVector& x,
                    const Vector& gradient) {
  // A ridge alone has no knot. As in glmnet, its grid starts where a lasso of this share would have
  // its first.
  constexpr double kShareOfLasso = 1e-3;
  const bool has_lasso = penalty.price.maxCoeff() > 0;
  Vector dense = Vector::Zero(gradient.size());
  for (std::size_t k = 0; k < x.index.size(); ++k) dense[x.index[k]] = x.value[k];
  double largest = 0;
  for (Index j = 0; j < dense.size(); ++j) {
    const double at = dense[j];
    const double pull = -(gradient[j] + penalty.ridge[j] * at);
    const double price =
        has_lasso ? penalty.price[j] : kShareOfLasso * penalty.priced[j] / units[j];
    const bool moves =
        pull > 0 ? at < penalty.upper[j] && at >= 0 : at > penalty.lower[j] && at <= 0;
    if (price > 0 && moves) {
      largest = std::max(largest, std::abs(pull) / (price + penalty.priced[j] * std::abs(at)));
    }
  }
  return largest;
}

}  // namespace penaltypath::grid
