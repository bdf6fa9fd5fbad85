// The names that the whole core uses for numbers, vectors and matrices.
#ifndef PENALTYPATH_LINALG_TYPES_H_
#define PENALTYPATH_LINALG_TYPES_H_

#include <limits>

#include "linalg/eigen.h"

namespace penaltypath {

using Index = Eigen::Index;
using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;
using VectorView = Eigen::Ref<const Vector>;
using MatrixView = Eigen::Ref<const Matrix>;

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();
inline constexpr double kEpsilon = std::numeric_limits<double>::epsilon();

// A borrowed matrix, stored by columns. It is dense when `start` is null. Otherwise column j holds
// value[k] in row index[k], for start[j] <= k < start[j + 1], with the rows increasing.
struct Columns {
  Index rows = 0;
  Index cols = 0;
  const double* value = nullptr;
  const int* index = nullptr;
  const int* start = nullptr;

  bool is_dense() const { return start == nullptr; }
  Eigen::Map<const Matrix> dense() const { return {value, rows, cols}; }

  // Calls visit(row, value) for each stored entry of column j.
  template <class Visitor>
  void for_each(Index j, Visitor visit) const {
    if (is_dense()) {
      for (Index i = 0; i < rows; ++i) visit(i, value[j * rows + i]);
    } else {
      for (int k = start[j]; k < start[j + 1]; ++k) visit(Index{index[k]}, value[k]);
    }
  }
};

// The largest absolute entry; 0 for an empty vector.
inline double max_abs(const VectorView& v) { return v.size() == 0 ? 0.0 : v.cwiseAbs().maxCoeff(); }

}  // namespace penaltypath

#endif  // PENALTYPATH_LINALG_TYPES_H_
