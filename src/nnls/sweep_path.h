// The linear complementarity problem z >= 0, w = M z + q >= 0, z'w = 0, for a symmetric positive
// semidefinite M, by parametric principal pivoting. A pivot is a sweep.
//
// A set S of indices is swept: w = 0 on S and z = 0 off it. value() holds z on S and w off it.
// The tableau is never formed. It is kept as |S| directions p, zero off S and orthonormal in the
// inner product of M, each stored as p on S and M p off it. So M is shared and never copied.
// Cost: O(size * |S|) and one column of M for a sweep, in or out. Only a long tie allocates.
#ifndef PENALTYPATH_NNLS_SWEEP_PATH_H_
#define PENALTYPATH_NNLS_SWEEP_PATH_H_

#include <cstdint>
#include <functional>
#include <vector>

#include "linalg/types.h"
#include "path/ties.h"

namespace penaltypath::nnls {

class SweepPath {
 public:
  // Writes column j of M, whose diagonal should not be far below one where it is not zero.
  using ColumnSource = std::function<void(Index j, double* column)>;

  // z above -tolerance.z counts as nonnegative, and likewise w.
  struct Tolerance {
    double z;
    double w;
  };

  // `stuck` means that the next pivot is too small to trust, or that the pivots cycle. The tableau
  // stays valid.
  enum class Outcome : std::uint8_t { unchanged, moved, stuck, stopped };

  // At most `capacity` indices are swept at once. `stop` is asked before every sweep.
  SweepPath(Index size, Index capacity, std::function<bool()> stop);

  // Starts again with nothing swept. `m` is borrowed.
  void reset(const ColumnSource& m, const VectorView& q);

  // Sweeps j in, unless its column of M is too near the span of those in S.
  bool sweep_in(Index j);

  // Adds t to every value, which makes them all positive for a large t, and follows the
  // piecewise-linear solution down to t = 0, with a sweep wherever a value reaches zero.
  Outcome follow(Tolerance tolerance);

  // One step of refinement, from w worked out afresh at every index. Returns the length of the step
  // in the norm of M.
  double correct(const Vector& w);

  bool swept(Index j) const { return swept_[j] != 0; }
  const Vector& value() const { return value_; }

 private:
  struct Event {
    Index index = -1;
    double t = -1;
  };

  Index count() const { return static_cast<Index>(members_.size()); }
  Event next_event(Tolerance tolerance) const;
  void sweep_out(Index j);
  void pivot(Index j, const double* direction, double scale);

  const ColumnSource* m_ = nullptr;
  std::function<bool()> stop_;
  Matrix directions_;
  Vector value_;
  Vector slope_;  // The derivative of value_ with respect to t.
  Vector weights_;
  Vector column_;
  Vector masked_;  // Zero between calls.
  std::vector<Index> members_;
  std::vector<std::uint8_t> swept_;
  TieGuard ties_;
};

}  // namespace penaltypath::nnls

#endif  // PENALTYPATH_NNLS_SWEEP_PATH_H_
