// A design with one more observation, as its last row.
#ifndef PENALTYPATH_RESPONSE_JOINED_DESIGN_H_
#define PENALTYPATH_RESPONSE_JOINED_DESIGN_H_

#include <vector>

#include "linalg/types.h"

namespace penaltypath {

// It is sparse if x is. Every row is taken to have weight, and a column that is then constant but
// for rounding is made constant, as it would be for a fit.
class JoinedDesign {
 public:
  JoinedDesign(const Columns& x, const VectorView& row);
  JoinedDesign(const JoinedDesign&) = delete;
  JoinedDesign& operator=(const JoinedDesign&) = delete;

  const Columns& columns() const { return columns_; }

 private:
  std::vector<double> value_;
  std::vector<int> index_;
  std::vector<int> start_;
  Columns columns_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_RESPONSE_JOINED_DESIGN_H_
