#include "linear/banded/trend_error.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "linear/banded/trend_set.h"

namespace penaltypath {

TrendError::TrendError(const Trend& trend, const std::vector<Side>& sides,
                       std::vector<TestObservation> test)
    : trend_(trend),
      runs_(trend),
      spline_(make_spline(trend, runs_, std::min(tracing_precision(trend), Precision::wide), {})),
      held_(held_limits(trend, sides)),
      test_(std::move(test)),
      tests_before_(runs_.points() + 1, 0),
      fit_(runs_.points()),
      errors_(runs_.points(), Eigen::Array3d::Zero()),
      last_changed_(runs_.points() - 1) {
  spline_->forgo_multipliers();
  runs_.reset(with_free_breaks(trend, sides));
  std::sort(test_.begin(), test_.end(), [](auto a, auto b) { return a.vertex < b.vertex; });
  for (const TestObservation& seen : test_) ++tests_before_[seen.vertex + 1];
  std::partial_sum(tests_before_.begin(), tests_before_.end(), tests_before_.begin());
}

void TrendError::set_side(int row, Side side) {
  const bool of_d = row < runs_.rows();
  const int point = of_d ? row : row - runs_.rows();
  first_changed_ = std::min(first_changed_, point);
  last_changed_ = std::max(last_changed_, of_d ? point + 1 : point);
  if (!of_d) return runs_.set_top_side(point, side);
  runs_.set_side(row, side);
  held_[row] = limit_at(limits_of(trend_), side, trend_.row_weights[row]);
  set_error(row + 1, Eigen::Array3d::Zero());
}

Eigen::Array3d TrendError::expansion(double rho) {
  if (first_changed_ <= last_changed_) update();
  const Eigen::Array3d& c = total_.high;
  return {c[0] + rho * (c[1] + rho * c[2]), c[1] + 2 * rho * c[2], c[2]};
}

void TrendError::set_error(int run, const Eigen::Array3d& error) {
  total_ += {-errors_[run], Eigen::Array3d::Zero()};
  total_ += {error, Eigen::Array3d::Zero()};
  errors_[run] = error;
}

void TrendError::update() {
  const RunSpan touched = spline_->update(
      {runs_.run_of(first_changed_), runs_.next(runs_.run_of(last_changed_))}, held_);
  for (int run = touched.first; run < touched.end; run = runs_.next(run)) {
    const int end = tests_before_[runs_.next(run)];
    if (tests_before_[run] == end && errors_[run].isZero(0)) continue;
    spline_->write_fit(run, fit_.data());
    Eigen::Array3d error = Eigen::Array3d::Zero();
    for (int k = tests_before_[run]; k < end; ++k) {
      const auto [base, slope] = fit_[test_[k].vertex] - Affine{test_[k].value, 0};
      error += test_[k].weight * Eigen::Array3d(base * base, 2 * base * slope, slope * slope);
    }
    set_error(run, error);
  }
  first_changed_ = runs_.points();
  last_changed_ = -1;
}

}  // namespace penaltypath
