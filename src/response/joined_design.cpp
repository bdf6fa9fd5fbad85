#include "response/joined_design.h"

#include <algorithm>

#include "statistics/constant_columns.h"

namespace penaltypath {

JoinedDesign::JoinedDesign(const Columns& x, const VectorView& row) {
  const auto first_entry = [](const Columns& of, Index j) {
    return of.is_dense() ? j * of.rows : Index{of.start[j]};
  };
  value_.reserve(first_entry(x, x.cols) + x.cols);
  if (!x.is_dense()) start_.push_back(0);
  for (Index j = 0; j < x.cols; ++j) {
    value_.insert(value_.end(), x.value + first_entry(x, j), x.value + first_entry(x, j + 1));
    if (x.is_dense() || row[j] != 0) value_.push_back(row[j]);
    if (x.is_dense()) continue;
    index_.insert(index_.end(), x.index + x.start[j], x.index + x.start[j + 1]);
    if (row[j] != 0) index_.push_back(static_cast<int>(x.rows));
    start_.push_back(static_cast<int>(index_.size()));
  }
  columns_ = {x.rows + 1, x.cols, value_.data(), index_.data(),
              x.is_dense() ? nullptr : start_.data()};
  for (const ConstantColumn& found : find_rounded_constants(columns_, Vector())) {
    std::fill_n(value_.begin() + first_entry(columns_, found.column), columns_.rows, found.value);
  }
}

}  // namespace penaltypath
