// The loss of a linear regression, as the quadratic that suits its shape.
#ifndef PENALTYPATH_PROBLEM_SQUARES_H_
#define PENALTYPATH_PROBLEM_SQUARES_H_

#include <memory>

#include "path/options.h"
#include "problem/quadratic.h"

namespace penaltypath {

// sum(weights * (y - intercept - X beta)^2) / 2 + sum(ridge * beta^2) / 2. No weights means ones.
struct SquaresData {
  Columns x;
  Vector y;
  Vector weights;
  Vector ridge;
  bool intercept = false;
};

// The intercept is centred away: it is y_mean - x_means'beta.
struct Centring {
  Vector x_means;
  double y_mean = 0;
};

// Empty without an intercept.
Centring find_centring(const SquaresData& data);

// A dense X with more rows than columns gets its Gram matrix, if that is safely definite.
// Any other X is used through its products.
std::unique_ptr<Quadratic> centre_squares(const SquaresData& data, const Centring& centring,
                                          const Options& options);

}  // namespace penaltypath

#endif  // PENALTYPATH_PROBLEM_SQUARES_H_
