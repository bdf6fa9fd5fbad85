// The columns of a regression, one at a time: the intercept's, if there is one, and then the
// design's. Each is read in place, unless it must be centred to be far enough from the intercept's.
// A loss with K linear predictors for each row has K blocks of columns, each on rows of its own.
#ifndef PENALTYPATH_GRID_COLUMNS_H_
#define PENALTYPATH_GRID_COLUMNS_H_

#include <vector>

#include "grid/separable.h"
#include "linalg/kernels.h"
#include "linalg/types.h"

namespace penaltypath::grid {

using Indices = std::vector<Index>;

// `size` entries, in the rows `index` or, if that is null, in consecutive rows. Both count from
// the row `first`.
struct Column {
  const double* value = nullptr;
  const int* index = nullptr;
  Index size = 0;
  Index first = 0;

  Index row(Index k) const { return first + (index == nullptr ? k : index[k]); }
  double dot(const double* r) const;
  // out += a * column.
  void add_to(double a, double* out) const;
  // The sums of weights * column^2, and of weights * |column + shift|.
  double squares(const double* weights) const;
  double absolute(const double* weights, double shift) const;
};

class RegressionColumns {
 public:
  // The problem must outlive this. Rows of weight zero have no say in how a column is centred.
  RegressionColumns(const SeparableProblem& problem, int threads);

  Index rows() const { return weights_.size(); }
  Index size() const { return first_ + blocks() * x_.cols; }
  bool has_intercept() const { return first_ > 0; }
  // Whether a constant may be taken from a column, to be made up by the intercept or by nothing.
  bool may_shift() const { return may_shift_; }
  // Whether every column has an entry in every row.
  bool is_dense() const { return x_.is_dense() && blocks() == 1; }
  bool is_sparse() const { return !x_.is_dense(); }

  // Column j less shift(j), which is known once the column has been asked for. One that is constant
  // but for rounding is zero.
  const Column& operator[](Index j) {
    if (columns_[j].value == nullptr) prepare(j);
    return columns_[j];
  }
  double shift(Index j) const { return shifts_[j]; }
  // The number of entries in some columns.
  double entries(const Indices& which);

  // These three may use the threads, and do not depend on how many there are.
  // X'r and X v for the columns in `which`, with an entry of the result, or of v, for each.
  Vector transposed_times(const Indices& which, const Vector& r);
  Vector times(const Indices& which, const Vector& v);
  // R'X for the columns in `which`.
  Matrix products(const Indices& which, const Matrix& r);

  // R'X for every column, as it was given.
  Matrix all_products(const MatrixView& r) const;

 private:
  Index blocks() const { return rows() / x_.rows; }
  void prepare(Index j);
  // Into how many parts a product with these columns is worth cutting.
  Index parts(const Indices& which);

  Columns x_;
  Index first_;
  bool may_shift_;
  int threads_;
  const Vector& weights_;
  double total_weight_;
  Vector ones_;
  std::vector<Column> columns_;
  std::vector<double> shifts_;
  std::vector<Vector> copies_;
};

}  // namespace penaltypath::grid

#endif  // PENALTYPATH_GRID_COLUMNS_H_
