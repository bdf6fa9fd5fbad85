// The path of a quadratic loss with priced differences between neighbouring pixels.
#ifndef PENALTYPATH_LINEAR_DEBLUR_TRACE_DEBLUR_H_
#define PENALTYPATH_LINEAR_DEBLUR_TRACE_DEBLUR_H_

#include "linear/trace.h"

namespace penaltypath {

// As trace_linear(), from the rows' `sides`, or from a flat image if there are none. Naming a back
// end in `options` turns the forest off.
//
// The multipliers change slope far more often than x does, and a maximum flow gives them from x. So
// there is a node only where x changes slope or jumps, and it holds no multipliers. In place of x
// it holds x[0] and the steps x[j] - x[j - 1], which are zero inside a region.
LinearPath trace_deblur(const Quadratic& loss, Rows rows, std::vector<Side> sides,
                        const Options& options);

// A minimiser x is a fixed point of the proximal gradient step of length 1 / L. So it also
// minimises L |u - z|^2 / 2 plus the penalty, for z = x - gradient(x) / L, with the same
// multipliers. The graph back end can then find those, and give each region exactly one level.
struct Denoising {
  Matrix values;  // z, with a column for each point.
  double weight;  // L = |blur|_1 |blur|_inf, which bounds the curvature if no weight exceeds one.
};

// `steps` has a column for each point, as the nodes hold it.
Denoising equivalent_denoising(const Quadratic& loss, const Columns& blur, Matrix steps);

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_DEBLUR_TRACE_DEBLUR_H_
