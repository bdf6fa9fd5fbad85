// The points at which a set of independent affine rows hold, and the basis Z of equation (11) of
// Zhou and Lange (2015).
//
// Unit rows and differences of two variables are structure. They make a forest, in which one tree
// is pinned and each of the others is a group of variables that move together. Only the remaining
// rows are factored, on the groups: Z = G N, with N from an orthogonal factorisation.
//
// Cost: without such rows every operation is O(variables); with them, O(groups^2) more.
#ifndef PENALTYPATH_SMOOTH_FACE_H_
#define PENALTYPATH_SMOOTH_FACE_H_

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "linalg/updated_qr.h"
#include "path/options.h"
#include "path/watch.h"
#include "smooth/program.h"

namespace penaltypath {

// How Z has changed, if that can be said: it lost the columns `removed` (in increasing order), or
// was rotated and lost its last column. Any columns that it gained come last.
struct FaceChange {
  bool known = true;
  std::vector<Index> removed;
  std::optional<std::vector<Rotation>> rotations;
};

// Iterative refinement of x, until these affine rows hold to rounding error. `move` must change x
// so as to raise each one's residual by `missing`.
void meet_rows(const Program& program, const std::vector<Index>& rows, Vector& x,
               const std::function<void(const Vector& missing)>& move);

class Face {
 public:
  // Z is orthonormal when each variable is measured in its `unit`.
  Face(const Program& program, Vector unit, const Options& options, Watch& watch);

  // Changes to these rows, which are in increasing order. Returns nothing if they are dependent,
  // and the face is then of no further use.
  std::optional<FaceChange> seat(const std::vector<Index>& rows);

  Index dimension() const { return qr_.nullity(); }
  const Groups& groups() const { return groups_; }

  // Z'v, Z u, and Z'HZ.
  Vector reduce(const Vector& v) const { return qr_.to_null(groups_.gather(v)); }
  Vector expand(const Vector& u) const;
  Matrix reduce(const Hessian& hessian) const;
  // |Z|'v, the terms summed in reduce().
  Vector reduce_sizes(const Vector& v) const;
  // About how many products with H that Z'HZ costs.
  double reduction_cost() const;

  // As in Kkt.
  void project(Vector& x) const;
  void close(const std::vector<Index>& links, Vector& x) const;
  Vector opening(const Vector& rise) const;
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
  double add_general(Index row, FaceChange& change);
  bool independent_in_row_units(const std::vector<Index>& rows);
  void meet(const Vector& missing, Vector& x) const;

  const Program& program_;
  const Options& options_;
  Watch& watch_;
  Vector unit_;
  // The same face in the rows' own units, made when a rank is in doubt.
  std::unique_ptr<Face> balanced_;
  bool is_balanced_ = false;
  std::vector<Index> roots_;
  std::optional<std::vector<Index>> links_;
  std::vector<Branch> branches_;
  Groups groups_;
  std::vector<GeneralRow> general_;
  UpdatedQr qr_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_FACE_H_
