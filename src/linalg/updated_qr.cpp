#include "linalg/updated_qr.h"

#include <algorithm>

namespace penaltypath {

void UpdatedQr::reset(Index k) {
  coordinates_ = k;
  rows_ = 0;
  identity_ = true;
}

Vector UpdatedQr::to_null(const Vector& v) const {
  if (identity_) return v;
  Vector w(nullity());
  kernels::transposed_product(z_.topLeftCorner(coordinates_, nullity()), v.data(), w.data());
  return w;
}

void UpdatedQr::add_from_null(const Vector& w, Vector& v) const {
  if (identity_) {
    v += w;
  } else {
    kernels::add_product(z_.topLeftCorner(coordinates_, nullity()), 1, w.data(), v.data());
  }
}

Vector UpdatedQr::null_column(Index j) const {
  if (identity_) return Vector::Unit(coordinates_, j);
  return z_.col(j).head(coordinates_);
}

Vector UpdatedQr::least_norm(Vector target) const {
  Vector v = Vector::Zero(coordinates_);
  if (rows_ == 0) return v;
  for (Index i = 0; i < rows_; ++i) {
    if (target[i] == 0) continue;
    target[i] /= l_(i, i);
    kernels::axpy(rows_ - i - 1, -target[i], &l_(i, i) + 1, target.data() + i + 1);
  }
  kernels::add_product(y_.topLeftCorner(coordinates_, rows_), 1, target.data(), v.data());
  return v;
}

Vector UpdatedQr::coefficients(const Vector& v) const {
  Vector m(rows_);
  if (rows_ == 0) return m;
  kernels::transposed_product(y_.topLeftCorner(coordinates_, rows_), v.data(), m.data());
  for (Index i = rows_ - 1; i >= 0; --i) {
    m[i] = (m[i] - kernels::dot(rows_ - i - 1, &l_(i, i) + 1, m.data() + i + 1)) / l_(i, i);
  }
  return m;
}

// Rotates Z until the row vector w, given in its basis, lies along the last column.
void UpdatedQr::gather_into_last(Vector w) {
  rotations_.resize(nullity() - 1);
  for (Index j = 0; j + 1 < nullity(); ++j) {
    rotations_[j] = Rotation::gather(w[j + 1], w[j]);
    rotations_[j].apply(coordinates_, z_.col(j + 1).data(), z_.col(j).data());
  }
}

const std::vector<Rotation>& UpdatedQr::add_row(const Vector& row) {
  if (identity_) {
    reserve(z_, coordinates_, coordinates_, most_);
    z_.topLeftCorner(coordinates_, coordinates_).setIdentity();
    identity_ = false;
  }
  gather_into_last(to_null(row));
  reserve(y_, coordinates_, rows_ + 1, most_);
  reserve(l_, rows_ + 1, rows_ + 1, most_);
  y_.col(rows_).head(coordinates_) = z_.col(nullity() - 1).head(coordinates_);
  ++rows_;
  Vector in_y(rows_);
  kernels::transposed_product(y_.topLeftCorner(coordinates_, rows_), row.data(), in_y.data());
  l_.row(rows_ - 1).head(rows_) = in_y;
  return rotations_;
}

const std::vector<Rotation>& UpdatedQr::remove_coordinate(Index j) {
  if (!identity_) {
    gather_into_last(z_.row(j).head(nullity()));
    // Rotating Y against the last column of Z turns that column into the unit vector j.
    double* spare = z_.col(nullity() - 1).data();
    Vector spare_l = Vector::Zero(rows_);
    for (Index i = rows_ - 1; i >= 0; --i) {
      double kept = spare[j];
      double zeroed = y_(j, i);
      const Rotation rotation = Rotation::gather(kept, zeroed);
      rotation.apply(coordinates_, spare, y_.col(i).data());
      rotation.apply(rows_ - i, spare_l.data() + i, &l_(i, i));
    }
    z_.row(j).head(nullity()) = z_.row(coordinates_ - 1).head(nullity());
    y_.row(j).head(rows_) = y_.row(coordinates_ - 1).head(rows_);
  }
  --coordinates_;
  return rotations_;
}

void UpdatedQr::append_null_column(const double* column) {
  reserve(z_, coordinates_, nullity(), most_);
  std::copy_n(column, coordinates_, z_.col(nullity() - 1).data());
}

void UpdatedQr::remove_row(Index i) {
  for (Index j = 0; j < rows_; ++j) {
    double* column = l_.col(j).data();
    const Index first = std::max(i + 1, j);
    std::copy(column + first, column + rows_, column + first - 1);
  }
  --rows_;
  for (Index j = i; j < rows_; ++j) {
    const Rotation rotation = Rotation::gather(l_(j, j), l_(j, j + 1));
    rotation.apply(rows_ - j - 1, &l_(j, j) + 1, &l_(j, j + 1) + 1);
    rotation.apply(coordinates_, y_.col(j).data(), y_.col(j + 1).data());
  }
  append_null_column(y_.col(rows_).data());
}

void UpdatedQr::add_coordinate(Vector column) {
  ++coordinates_;
  if (identity_) return;
  reserve(y_, coordinates_, rows_, most_);
  reserve(z_, coordinates_, nullity(), most_);
  y_.row(coordinates_ - 1).head(rows_).setZero();
  z_.row(coordinates_ - 1).head(nullity()).setZero();
  Vector spare = Vector::Unit(coordinates_, coordinates_ - 1);
  for (Index i = 0; i < rows_; ++i) {
    const Rotation rotation = Rotation::gather(l_(i, i), column[i]);
    rotation.apply(rows_ - i - 1, &l_(i, i) + 1, column.data() + i + 1);
    rotation.apply(coordinates_, y_.col(i).data(), spare.data());
  }
  append_null_column(spare.data());
}

}  // namespace penaltypath
