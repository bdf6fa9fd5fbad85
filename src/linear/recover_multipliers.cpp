#include "linear/recover_multipliers.h"

#include <algorithm>
#include <vector>

#include "linalg/stopping.h"

namespace penaltypath {

void recover_multipliers(const Columns& u, const MatrixView& gradient, const MatrixView& lower,
                         const MatrixView& upper, const int* sides, Eigen::Ref<Matrix> lambda) {
  std::vector<int> entries(u.rows);
  for (Index j = 0; j < u.cols; ++j) {
    u.for_each(j, [&](Index i, double value) { entries[i] += value != 0 ? 1 : 0; });
  }
  const bool has_unit_rows = std::find(entries.begin(), entries.end(), 1) != entries.end();
  for (Index k = 0; k < lambda.cols(); ++k, sides += u.rows) {
    const auto set = [&](Index i, double value) {
      lambda(i, k) = std::clamp(value, lower(i, k), upper(i, k));
    };
    const auto is_open = [&](Index i) { return entries[i] == 1 && sides[i] == 0; };
    for (Index i = 0; i < u.rows; ++i) set(i, sides[i] == 0 ? lambda(i, k) : sides[i] * kInfinity);
    for (Index j = 0; j < u.cols && has_unit_rows; ++j) {
      double left = -gradient(j, k);
      u.for_each(j, [&](Index i, double value) {
        if (value != 0 && !is_open(i)) left -= value * lambda(i, k);
      });
      u.for_each(j, [&](Index i, double value) {
        if (value == 0 || !is_open(i)) return;
        set(i, left / value);
        left -= value * lambda(i, k);
      });
    }
    allow_stop(u.is_dense() ? u.rows * u.cols : u.start[u.cols]);
  }
}

}  // namespace penaltypath
