// Columns of a design that are constant but for rounding, such as (0.3, 0.1 + 0.2, 0.3).
#ifndef PENALTYPATH_STATISTICS_CONSTANT_COLUMNS_H_
#define PENALTYPATH_STATISTICS_CONSTANT_COLUMNS_H_

#include <vector>

#include "linalg/types.h"

namespace penaltypath {

// Values this close, relative to their size, are one number. That covers a sum of some hundreds of
// terms, and a number written with 15 digits (5e-15). Times in seconds since 1970 still differ
// when they are 30 microseconds apart.
inline constexpr double kSameValue = 64 * kEpsilon;

struct ConstantColumn {
  Index column;
  double value;
};

// The columns with |x_ij - value| <= kSameValue * |value| in every row of positive weight, where
// `value` is the entry in the first such row. Those that equal it exactly are left out. Empty
// `weights` stand for ones. A column that varies is read only as far as its first other value.
std::vector<ConstantColumn> find_rounded_constants(const Columns& x, const VectorView& weights);

}  // namespace penaltypath

#endif  // PENALTYPATH_STATISTICS_CONSTANT_COLUMNS_H_
