// A program that is a regression with a weighted lasso, and perhaps a priced ridge:
//
//   loss(offset + X x) + sum((ridge + rho priced_ridge) x^2) / 2 + rho sum(weight |x|).
//
// Write g for the gradient of the smooth part. Then x is the minimiser if g_j = -rho weight_j
// sign(x_j) for the *active* variables, and x_j = 0 with |g_j| <= rho weight_j for the rest.
#ifndef PENALTYPATH_SMOOTH_LASSO_LASSO_H_
#define PENALTYPATH_SMOOTH_LASSO_LASSO_H_

#include <optional>
#include <vector>

#include "problem/glm.h"
#include "smooth/program.h"

namespace penaltypath {

struct Lasso {
  const Regression& regression;
  // Zero for a free variable, and infinite for one that is held at zero.
  Vector weight;
  Vector priced_ridge;
  // Each variable's row of the program, or -1.
  std::vector<Index> row;

  Index variables() const { return weight.size(); }
  Index predictors() const { return regression.data.offset.size(); }
  // How many vectors as long as the predictors may be kept at once.
  Index room() const;
  // How many of them to multiply at once.
  Index batch() const;
};

// Nothing if the program has any other row, or a priced ridge on a free variable.
std::optional<Lasso> as_lasso(const Program& program);

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_LASSO_LASSO_H_
