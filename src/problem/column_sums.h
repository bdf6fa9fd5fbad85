// The sums over i of weight[i] * |x_ij - centre[j]|^power, for each column j: the size of the terms
// in X'r, or the diagonal of X'WX.
//
// They only set scales, so the last sums are reused, in proportion, until two weights have changed
// by factors that are kDrift apart. A call that reuses them costs O(rows + columns), and any other
// a pass over X.
#ifndef PENALTYPATH_PROBLEM_COLUMN_SUMS_H_
#define PENALTYPATH_PROBLEM_COLUMN_SUMS_H_

#include <algorithm>
#include <cmath>
#include <utility>

#include "linalg/types.h"

namespace penaltypath {

class ColumnSums {
 public:
  // X is borrowed. `centre` may be empty, and `power` is one or two.
  ColumnSums(const Columns& x, Vector centre, int power)
      : x_(x), centre_(std::move(centre)), power_(power) {
    if (centre_.size() == 0) centre_.setZero(x.cols);
  }

  Vector operator()(const Vector& weights) {
    if (x_.is_dense() && serves(weights)) return sums_ * (weights.sum() / weights_.sum());
    weights_ = weights;
    sums_.resize(x_.cols);
    const double total = weights.sum();
    for (Index j = 0; j < x_.cols; ++j) {
      double sum = 0;
      double absent = total;
      if (x_.is_dense()) {
        const Eigen::Map<const Eigen::ArrayXd> column(x_.value + j * x_.rows, x_.rows);
        sums_[j] = power_ == 1 ? ((column - centre_[j]).abs() * weights.array()).sum()
                               : ((column - centre_[j]).square() * weights.array()).sum();
        continue;
      }
      x_.for_each(j, [&](Index i, double entry) {
        sum += weights[i] * raised(entry - centre_[j]);
        absent -= weights[i];
      });
      sums_[j] = sum + std::max(absent, 0.0) * raised(centre_[j]);
    }
    return sums_;
  }

 private:
  // The tolerances that the sums scale are a thousand times rounding error or more.
  static constexpr double kDrift = 1e3;

  double raised(double entry) const { return power_ == 1 ? std::abs(entry) : entry * entry; }

  bool serves(const Vector& weights) const {
    if (weights_.size() == 0) return false;
    // A weight that is zero both times has changed as their sum has.
    const double usual = weights.sum() / weights_.sum();
    Eigen::ArrayXd ratio = weights.array() / weights_.array();
    if (std::isnan(ratio.sum())) ratio = ratio.isNaN().select(usual, ratio);
    return usual > 0 && ratio.maxCoeff() < kDrift * ratio.minCoeff();
  }

  Columns x_;
  Vector centre_;
  int power_;
  Vector weights_;
  Vector sums_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_PROBLEM_COLUMN_SUMS_H_
