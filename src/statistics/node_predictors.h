// The linear predictors X b of some rows, for coefficients b on the segments between sparse nodes.
//
// Only the columns that some node uses are read, so with k of those a point costs O(nk), however
// wide X is.
#ifndef PENALTYPATH_STATISTICS_NODE_PREDICTORS_H_
#define PENALTYPATH_STATISTICS_NODE_PREDICTORS_H_

#include <vector>

#include "linalg/types.h"

namespace penaltypath {

// b = near + share * (far - near), for two of the nodes.
struct BetweenNodes {
  Index near;
  Index far;
  double share;
};

// `nodes` is sparse, with a column for each node. If it has one row more than X has columns, its
// first is the intercept. `means`, unless it is empty, is taken from each row of X.
// `eta` has a column for each point.
void node_predictors(const Columns& x, const VectorView& means, const Columns& nodes,
                     const std::vector<BetweenNodes>& points, Eigen::Ref<Matrix> eta);

}  // namespace penaltypath

#endif  // PENALTYPATH_STATISTICS_NODE_PREDICTORS_H_
