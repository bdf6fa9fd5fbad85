// An objective plus the augmented Lagrangian of its blocks. For the residual r = M x - a, that is
//
//   min over z of  rho w ||z|| + lambda'(r - z) + sigma ||r - z||^2 / 2,
//
// whose gradient in r is the point of the ball that is nearest to lambda + sigma r.
#ifndef PENALTYPATH_NORMS_AUGMENTED_H_
#define PENALTYPATH_NORMS_AUGMENTED_H_

#include <memory>

#include "norms/block.h"
#include "problem/smooth_function.h"

namespace penaltypath {

class AugmentedObjective final : public SmoothFunction {
 public:
  // `lambda` has an entry for each row, and `sigma` for each block. The rest is borrowed.
  AugmentedObjective(const SmoothFunction& objective, const Rows& rows, const Blocks& blocks,
                     double rho, Vector lambda, Vector sigma);

  // The next multipliers; and for each block the length of lambda + sigma r, less rho w, which is
  // sigma ||z|| if it is positive.
  struct Update {
    Vector lambda;
    Vector excess;
  };
  Update update(const Vector& x) const;

  std::unique_ptr<Expansion> expand(const Vector& x) const override;
  FunctionTraits traits() const override;

 private:
  const SmoothFunction& objective_;
  const Rows& rows_;
  const Blocks& blocks_;
  double rho_;
  Vector lambda_;
  Vector sigma_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_NORMS_AUGMENTED_H_
