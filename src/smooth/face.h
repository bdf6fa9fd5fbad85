// The points at which a set of independent affine rows hold, and the basis Z of equation (11).
//
// Unit rows and differences of two variables are structure. They make a forest, in which one tree
// is pinned and each of the others is a group of variables that move together. Only the remaining
// rows are factored, on the groups: Z = G N, with N from an orthogonal factorisation.
//
// Cost: without such rows every operation is O(variables); with them, O(groups^2) more.
#ifndef PENALTYPATH_SMOOTH_FACE_H_
#define PENALTYPATH_SMOOTH_FACE_H_

#include <optional>
#include <vector>

#include "linalg/updated_qr.h"
#include "path/options.h"
#include "smooth/program.h"

namespace penaltypath {

// How Z has changed, if that can be said: it lost the columns `removed` (in increasing order), or
// was rotated and lost its last column. Any columns that it gained come last.
struct FaceChange {
  bool known = true;
  std::vector<Index> removed;
  std::optional<std::vector<Rotation>> rotations;
};

class Face {
 public:
  // Z is orthonormal when each variable is measured in its `unit`.
  Face(const Program& program, Vector unit, const Options& options);

  // Changes to these rows, which are in increasing order. Returns nothing if they are dependent,
  // and the face is then of no further use.
  std::optional<FaceChange> seat(const std::vector<Index>& rows);

  Index dimension() const { return qr_.nullity(); }
  const Groups& groups() const { return groups_; }
  const Vector& unit() const { return unit_; }

  // Z'v, Z u, and Z'HZ.
  Vector reduce(const Vector& v) const { return qr_.to_null(groups_.gather(v)); }
  Vector expand(const Vector& u) const;
  Matrix reduce(const Hessian& hessian) const;
  // About how many products with H that costs.
  double reduction_cost() const;

  // Moves x onto the face. Pinned and grouped variables are set exactly.
  void project(Vector& x) const;
  // Moves whole groups of a point on the face, so that these other links hold exactly too.
  void close(const std::vector<Index>& links, Vector& x) const;
  // A direction that raises this row's residual by one, and leaves the others' alone.
  Vector opening(Index row) const;
  // Equation (7): sets the multipliers of the face's rows, so that they balance `gradient`.
  void balance(Vector gradient, Eigen::Ref<Vector> multipliers) const;

 private:
  // x[variable] = x[parent] + rhs(row) / coefficient. Parents come first.
  struct Branch {
    Index variable;
    Index parent;
    Index row;
    double coefficient;
  };
  struct GeneralRow {
    Index row;
    double length;
  };

  bool reduces_by_blocks() const;
  std::optional<FaceChange> grow_forest(const std::vector<Index>& links);
  FaceChange regroup(const std::vector<Index>& order, const std::vector<Index>& starts);
  bool add_general(Index row, FaceChange& change);
  void meet(const Vector& missing, Vector& x) const;

  const Program& program_;
  const Options& options_;
  Vector unit_;
  std::optional<std::vector<Index>> links_;
  std::vector<Branch> branches_;
  Groups groups_;
  std::vector<GeneralRow> general_;
  UpdatedQr qr_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_FACE_H_
