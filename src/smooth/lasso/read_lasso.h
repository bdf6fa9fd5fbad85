// Points between the nodes of a lasso's path, by Newton's method on the active columns alone.
#ifndef PENALTYPATH_SMOOTH_LASSO_READ_LASSO_H_
#define PENALTYPATH_SMOOTH_LASSO_READ_LASSO_H_

#include <functional>
#include <vector>

#include "path/place.h"
#include "path/watch.h"
#include "smooth/program.h"

namespace penaltypath {

// Moves x, a guess, to the minimiser at rho, where the rows have these seats. Returns false and
// leaves x alone unless the result is clearly optimal, which takes one pass over the design.
using LassoReader =
    std::function<bool(double rho, const std::vector<Place>& seats, Eigen::Ref<Vector> x)>;

// Empty if the program is not a lasso. The arguments must outlive the result.
LassoReader make_lasso_reader(Program& program, const Options& options, Watch& watch);

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_LASSO_READ_LASSO_H_
