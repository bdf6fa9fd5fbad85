#include "linear/banded/runs.h"

#include <algorithm>

namespace penaltypath {

Runs::Runs(const Trend& trend)
    : order_(trend.order),
      shaped_(trend.shaped),
      next_(trend.y.size()),
      previous_(trend.y.size() + 1),
      seen_before_(trend.y.size() + 1, 0),
      matched_(trend.y.size()) {
  for (Index i = 0; i < trend.y.size(); ++i) {
    seen_before_[i + 1] = seen_before_[i] + (trend.weights[i] > 0 ? 1 : 0);
  }
}

RunSpan Runs::reset(const std::vector<Side>& sides) {
  sides_ = sides;
  int run = 0;
  for (int point = 1; point <= rows(); ++point) {
    if (!starts_run(point)) continue;
    link(run, point);
    run = point;
  }
  link(run, points());
  return {0, points()};
}

RunSpan Runs::set_side(int row, Side side) {
  const int point = row + 1;
  const int run = run_of(row);
  const int end = next_[starts_run(point) ? point : run];
  sides_[row] = side;
  if (side == Side::on) {
    link(run, end);
  } else {
    link(run, point);
    link(point, end);
  }
  return {run, end};
}

// Schoenberg and Whitney's condition: in order, each B-spline can be given an observation of its
// own within its support. One B-spline ends with each run, and k more with the last.
bool Runs::check_determined(RunSpan fresh) {
  if (seen_before_.back() == points()) return true;
  int used = fresh.first == 0 ? 0 : matched_[previous_[fresh.first]];
  for (int run = fresh.first; run < points(); run = next_[run]) {
    int opening = run;
    for (int back = order_; back >= (is_last(run) ? 0 : order_); --back) {
      opening = run;
      for (int step = 0; step < back && opening > 0; ++step) opening = previous_[opening];
      used = std::max(used, opening == 0 ? 0 : seen_before_[opening + order_]) + 1;
    }
    if (used > seen_before_[next_[run]]) return false;
    if (opening > fresh.end && used == matched_[run]) break;
    matched_[run] = used;
  }
  return true;
}

}  // namespace penaltypath
