// The path of a quadratic loss with priced differences between neighbouring pixels.
#ifndef PENALTYPATH_LINEAR_DEBLUR_TRACE_DEBLUR_H_
#define PENALTYPATH_LINEAR_DEBLUR_TRACE_DEBLUR_H_

#include "linear/trace.h"

namespace penaltypath {

// As trace_linear(), from the rows' `sides`, or from a flat image if there are none. Naming a back
// end in `options` turns the forest off.
//
// The multipliers bend far more often than x does, and a flow gives them from x. So there is a node
// only where x bends or jumps, and it holds no multipliers. In place of x it holds x[0] and the
// steps x[j] - x[j - 1], which are zero inside a region.
LinearPath trace_deblur(const Quadratic& loss, Rows rows, std::vector<Side> sides,
                        const Options& options);

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_DEBLUR_TRACE_DEBLUR_H_
