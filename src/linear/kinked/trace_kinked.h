// The path of a regression with a quantile, hinge or Huber loss and affine terms.
//
// With a piecewise-linear loss and no ridge, x is a step function of rho (Li and Zhu 2008). With
// Huber's loss or a constant ridge it is piecewise linear (Rosset and Zhu 2007). An event costs a
// product with the design and an update of factors over the k free variables, O(np + k^2).
#ifndef PENALTYPATH_LINEAR_KINKED_TRACE_KINKED_H_
#define PENALTYPATH_LINEAR_KINKED_TRACE_KINKED_H_

#include "linear/kinked/kinked_model.h"
#include "linear/sparse/place_log.h"
#include "linear/trace.h"

namespace penaltypath {

// How x goes from node to node: linearly in rho or in 1 / rho, or neither (see ridge_curve.h).
enum class KinkedForm { straight, reciprocal, curved };

struct KinkedPath {
  // Its rows are the terms' and then the observations, and its variables have the intercept first.
  LinearPath path;
  KinkedForm form = KinkedForm::straight;
  // If not empty, the changes of basis, which stand for the nodes' points (see trace_band.h).
  std::vector<PlaceChange> places;
};

// A `banded` problem has no intercept or soft row, and gets banded factors, on which an event costs
// O(n). Both throw InputError if the hard rows conflict.
KinkedPath trace_kinked(const KinkedData& data, const Rows& terms, const BasisState& start,
                        bool banded, const Options& options);

// The same in multiple precision. A problem that is too large for that ends at once as "numerical".
KinkedPath trace_kinked_precisely(const KinkedData& data, const Rows& terms,
                                  const BasisState& start, const Options& options);

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_KINKED_TRACE_KINKED_H_
