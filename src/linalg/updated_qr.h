// An orthogonal factorisation of g independent rows C in k coordinates, kept as both come and go:
//
//   C = L Y',   C Z = 0,   [Y Z] orthogonal,   L lower triangular.
//
// Z is the null-space basis of equation (11) of Zhou and Lange (2015), which they call Y. Until the
// first row arrives it is the identity, and is not stored. Every operation costs O(k^2).
#ifndef PENALTYPATH_LINALG_UPDATED_QR_H_
#define PENALTYPATH_LINALG_UPDATED_QR_H_

#include <vector>

#include "linalg/rotation.h"
#include "linalg/types.h"

namespace penaltypath {

class UpdatedQr {
 public:
  // `most` is the largest k; room is taken only as it is needed.
  explicit UpdatedQr(Index most) : most_(most) {}

  // No rows, in k coordinates.
  void reset(Index k);

  Index nullity() const { return coordinates_ - rows_; }
  bool is_identity() const { return identity_; }
  // The distance of the newest row from the span of the others.
  double last_pivot() const { return std::abs(l_(rows_ - 1, rows_ - 1)); }

  // Z'v, and v += Z w.
  Vector to_null(const Vector& v) const;
  void add_from_null(const Vector& w, Vector& v) const;
  // Column j of Z.
  Vector null_column(Index j) const;
  // The shortest v with C v = target.
  Vector least_norm(Vector target) const;
  // The m for which C'm is nearest to v.
  Vector coefficients(const Vector& v) const;

  // These two rotate the columns of Z and take away the last. They return the rotations, in the
  // form that UpdatedCholesky follows. A new row goes last. The last coordinate takes the place of
  // a removed one, but while Z is the identity they keep their order and nothing is rotated.
  const std::vector<Rotation>& add_row(const Vector& row);
  const std::vector<Rotation>& remove_coordinate(Index j);

  // These two give Z a new last column. A new coordinate goes last, with `column` in C.
  void remove_row(Index i);
  void add_coordinate(Vector column);

 private:
  void gather_into_last(Vector w);
  void append_null_column(const double* column);

  Index most_;
  Index coordinates_ = 0;
  Index rows_ = 0;
  bool identity_ = true;
  Matrix y_;
  Matrix z_;
  Matrix l_;
  std::vector<Rotation> rotations_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINALG_UPDATED_QR_H_
