// What the multiple-precision back end needs of a loss.
#ifndef PENALTYPATH_LINEAR_PRECISE_PRECISE_LOSS_H_
#define PENALTYPATH_LINEAR_PRECISE_PRECISE_LOSS_H_

#include "linear/precise/real.h"

namespace penaltypath {

class PreciseLoss {
 public:
  virtual ~PreciseLoss() = default;

  // Adds A to the leading block of `matrix`, and b to the first entries of `linear`.
  virtual void write(RealTriangle& matrix, Reals& linear) const = 0;

  // Whether u'(A v + b) could change by `amount` times e, to first order, when each number in the
  // data changes by e times itself. Without `constant`, b is left out.
  virtual bool can_change(double amount, const Reals& u, const Reals& v, bool constant) const = 0;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_PRECISE_PRECISE_LOSS_H_
