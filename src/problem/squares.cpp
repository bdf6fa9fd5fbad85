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

CentredSquares centre_squares(const SquaresData& data, const Options& options) {
  const Columns& x = data.x;
  CentredSquares result;
  if (data.intercept) {
    result.x_means = column_means(x, data_or_null(data.weights));
    result.y_mean = column_means({x.rows, 1, data.y.data()}, data_or_null(data.weights))[0];
  }
  const Vector root_weight = data.weights.cwiseSqrt();
  const auto weighted = [&](const Vector& v) -> Vector {
    if (root_weight.size() == 0) return v;
    return v.cwiseProduct(root_weight);
  };
  const Vector y = weighted(data.y.array() - result.y_mean);

  const double gram_bytes = sizeof(double) * static_cast<double>(x.cols * x.cols);
  if (x.is_dense() && x.rows > x.cols && 2 * gram_bytes <= options.max_memory) {
    Matrix gram = kernels::gram(x.dense(), data_or_null(result.x_means), data_or_null(root_weight),
                                options.threads);
    gram.diagonal() += data.ridge;
    if (is_definite({x.cols, x.cols, gram.data()}, true, options.threads)) {
      result.loss =
          make_quadratic(std::move(gram), centred_linear_term(x, result.x_means, weighted(y)));
      return result;
    }
  }
  result.loss = make_least_squares(make_design(x, result.x_means, root_weight, options.threads), y,
                                   data.ridge);
  return result;
}

}  // namespace penaltypath
