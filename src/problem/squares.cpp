#include "problem/squares.h"

#include <utility>

#include "linalg/kernels.h"

namespace penaltypath {
namespace {

const double* data_or_null(const Vector& v) { return v.size() > 0 ? v.data() : nullptr; }

// -(X - 1 means')'r, one column at a time so that X is not copied.
Vector centred_linear_term(const Columns& x, const Vector& means, const Vector& r) {
  Vector b(x.cols);
  for (Index j = 0; j < x.cols; ++j) {
    const double mean = means.size() > 0 ? means[j] : 0.0;
    b[j] = -((x.dense().col(j).array() - mean) * r.array()).sum();
  }
  return b;
}

}  // namespace

Centring find_centring(const SquaresData& data) {
  if (!data.intercept) return {};
  const double* weights = data_or_null(data.weights);
  return {column_means(data.x, weights), column_means({data.x.rows, 1, data.y.data()}, weights)[0]};
}

std::unique_ptr<Quadratic> centre_squares(const SquaresData& data, const Centring& centring,
                                          const Options& options) {
  const Columns& x = data.x;
  const Vector root_weight = data.weights.cwiseSqrt();
  const auto weighted = [&](const Vector& v) -> Vector {
    if (root_weight.size() == 0) return v;
    return v.cwiseProduct(root_weight);
  };
  const Vector y = weighted(data.y.array() - centring.y_mean);

  const double gram_bytes = sizeof(double) * static_cast<double>(x.cols * x.cols);
  if (x.is_dense() && x.rows > x.cols && 2 * gram_bytes <= options.max_memory) {
    Matrix gram = kernels::gram(x.dense(), data_or_null(centring.x_means),
                                data_or_null(root_weight), options.threads);
    const Vector squared_norms = gram.diagonal();
    gram.diagonal() += data.ridge;
    if (is_definite({x.cols, x.cols, gram.data()}, true, options.threads)) {
      Vector linear = centred_linear_term(x, centring.x_means, weighted(y));
      if (is_orthogonal(y, linear, squared_norms)) linear.setZero();
      return make_quadratic(std::move(gram), std::move(linear));
    }
  }
  return make_least_squares(make_design(x, centring.x_means, root_weight, options.threads), y,
                            data.ridge);
}

}  // namespace penaltypath
