// Givens rotations, and room for a factor to grow.
#ifndef PENALTYPATH_LINALG_ROTATION_H_
#define PENALTYPATH_LINALG_ROTATION_H_

#include <algorithm>
#include <cmath>

#include "linalg/kernels.h"
#include "linalg/types.h"

namespace penaltypath {

// (x, y) -> (c x + s y, c y - s x).
struct Rotation {
  double c = 1;
  double s = 0;

  // The rotation that moves all of `zeroed` into `kept`; both are overwritten.
  static Rotation gather(double& kept, double& zeroed) {
    if (zeroed == 0) return {};
    // std::hypot() is slow, and is needed only where a square could overflow or underflow.
    const double larger = std::max(std::abs(kept), std::abs(zeroed));
    const double length = larger > 1e-150 && larger < 1e150
                              ? std::sqrt(kept * kept + zeroed * zeroed)
                              : std::hypot(kept, zeroed);
    const Rotation rotation{kept / length, zeroed / length};
    kept = length;
    zeroed = 0;
    return rotation;
  }

  void apply(double& x, double& y) const {
    const double first = c * x + s * y;
    y = c * y - s * x;
    x = first;
  }

  void apply(Index n, double* x, double* y) const {
    if (s != 0 || c != 1) kernels::rotate(n, c, s, x, y);
  }
};

// Makes `m` at least rows by cols, keeping its entries. It grows by half at a time, up to `most`.
inline void reserve(Matrix& m, Index rows, Index cols, Index most) {
  if (rows <= m.rows() && cols <= m.cols()) return;
  const auto grown = [most](Index needed, Index held) {
    return needed <= held ? held : std::max(needed, std::min(most, held + held / 2 + 16));
  };
  m.conservativeResize(grown(rows, m.rows()), grown(cols, m.cols()));
}

}  // namespace penaltypath

#endif  // PENALTYPATH_LINALG_ROTATION_H_
