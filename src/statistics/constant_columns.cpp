#include "statistics/constant_columns.h"

#include <cmath>

namespace penaltypath {

std::vector<ConstantColumn> find_rounded_constants(const Columns& x, const VectorView& weights) {
  const bool weighted = weights.size() > 0;
  const Index counted_rows = weighted ? (weights.array() > 0).count() : x.rows;
  std::vector<ConstantColumn> found;
  for (Index j = 0; j < x.cols; ++j) {
    const Index begin = x.is_dense() ? j * x.rows : x.start[j];
    const Index end = x.is_dense() ? begin + x.rows : x.start[j + 1];
    Index matches = 0;
    double value = 0;
    bool exact = true;
    for (Index k = begin; k < end; ++k) {
      if (weighted && weights[x.is_dense() ? k - begin : x.index[k]] == 0) continue;
      if (matches == 0) value = x.value[k];
      if (!(std::abs(x.value[k] - value) <= kSameValue * std::abs(value))) break;
      exact = exact && x.value[k] == value;
      ++matches;
    }
    if (matches == counted_rows && !exact) found.push_back({j, value});
  }
  return found;
}

}  // namespace penaltypath
