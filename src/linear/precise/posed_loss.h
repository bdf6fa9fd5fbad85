// A quadratic loss x'Ax / 2 + b'x in the user's own numbers: nothing is scaled, centred or
// multiplied out in doubles. It is what a path is audited against, and traced again from.
#ifndef PENALTYPATH_LINEAR_PRECISE_POSED_LOSS_H_
#define PENALTYPATH_LINEAR_PRECISE_POSED_LOSS_H_

#include <functional>
#include <memory>

#include "linalg/types.h"
#include "problem/squares.h"

namespace penaltypath {

// A x + b, the sum of the absolute terms in each entry, and the size against which its error is
// held. That is less than the terms where some of them cancel before the rest are added.
struct PosedGradient {
  Vector value;
  Vector terms;
  Vector size;
};

// The loss in multiple precision, which only precise/ needs to see inside.
class PreciseLoss;

class PosedLoss {
 public:
  virtual ~PosedLoss() = default;

  // An intercept is the last variable.
  virtual Index size() const = 0;
  virtual PosedGradient gradient(const Vector& x) const = 0;
  // Calls visit(i, j, |A_ij|) for the entries that are at hand, the diagonal among them.
  virtual void for_each_entry(const std::function<void(Index, Index, double)>& visit) const = 0;
  // The multiplications needed to write A out.
  virtual double forming_cost() const = 0;
  virtual std::unique_ptr<PreciseLoss> precise() const = 0;
};

// The arguments must outlive the loss.
std::unique_ptr<PosedLoss> pose_quadratic(const Columns& a, const Vector& b);
std::unique_ptr<PosedLoss> pose_squares(const SquaresData& data);

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_PRECISE_POSED_LOSS_H_
