// A regression whose penalty is a sum over the coefficients:
//
//   minimise  loss(offset + X x) + sum_j (ridge_j + rho priced_j) x_j^2 / 2 + rho price_j |x_j|
//   over      lower_j <= x_j <= upper_j.
//
// An intercept is variable 0, with no penalty. The objective is smooth in x_j but at its *corners*:
// its bounds, and zero if it has a price. The *face* is the variables that are free to move, each
// within its *stretch*, the interval between two corners.
#ifndef PENALTYPATH_GRID_SEPARABLE_H_
#define PENALTYPATH_GRID_SEPARABLE_H_

#include <algorithm>
#include <memory>

#include "linalg/types.h"
#include "problem/predictor_loss.h"

namespace penaltypath::grid {

// An interval on which the penalty's absolute value has the constant derivative `slope`.
struct Stretch {
  double low;
  double high;
  double slope;
};

struct SeparablePenalty {
  Vector price;
  Vector ridge;
  Vector priced;
  Vector lower;
  Vector upper;

  double stiffness(Index j, double rho) const { return ridge[j] + rho * priced[j]; }
  // The feasible value nearest to zero, where a variable rests until it is first moved.
  double rest(Index j) const { return std::clamp(0.0, lower[j], upper[j]); }
  bool at_corner(Index j, double x) const {
    return x == lower[j] || x == upper[j] || (x == 0 && price[j] > 0);
  }

  // The stretch that holds x or, from a corner, the one that lies above or below it.
  Stretch stretch(Index j, double rho, double x, bool above) const {
    if (price[j] == 0) return {lower[j], upper[j], 0};
    if (x > 0 || (x == 0 && above)) return {std::max(lower[j], 0.0), upper[j], rho * price[j]};
    return {lower[j], std::min(upper[j], 0.0), -rho * price[j]};
  }

  // The subgradient of least size, given the derivative of the smooth part. Zero means optimal.
  double residual(Index j, double rho, double x, double gradient) const {
    const double rate = rho * price[j];
    const double upward = gradient + (x >= 0 ? rate : -rate);
    if (upward < 0 && x < upper[j]) return upward;
    const double downward = gradient + (x > 0 ? rate : -rate);
    return downward > 0 && x > lower[j] ? downward : 0;
  }
};

struct SeparableProblem {
  // Borrowed.
  Columns x;
  // At most one of these holds, and neither if the loss has several predictors for each row. The
  // second is for a loss that is the same when a constant is added to every predictor.
  bool intercept = false;
  bool ignores_shifts = false;
  std::unique_ptr<PredictorLoss> loss;
  // Whether the loss is quadratic, so that its Hessian is the same everywhere.
  bool quadratic = false;
  Vector offset;
  SeparablePenalty penalty;
};

}  // namespace penaltypath::grid

#endif  // PENALTYPATH_GRID_SEPARABLE_H_
