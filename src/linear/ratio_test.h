// Which of several shrinking slacks runs out first.
#ifndef PENALTYPATH_LINEAR_RATIO_TEST_H_
#define PENALTYPATH_LINEAR_RATIO_TEST_H_

#include <algorithm>
#include <optional>
#include <vector>

#include "linalg/types.h"
#include "path/ties.h"

namespace penaltypath {

// A row whose residual, or multiplier, is heading for a limit.
struct Blocker {
  Index row;
  double sign;   // +1 if the quantity is rising, -1 if falling.
  double slack;  // How far it has to go; rounding can make it negative.
  double speed;  // Positive.
  double step;   // slack / speed, or exactly zero if the slack is within its tolerance.
};

// Slacks that would all be within tolerance at the same step are tied (Harris's test). Of those,
// `steepest` takes the fastest, which makes the most stable pivot, and `least_index` the lowest
// row.
class RatioTest {
 public:
  // Only a slack that would pass its tolerance within a step of `limit` can block.
  void reset(double limit) {
    limit_ = reach_ = limit;
    near_.clear();
  }

  void offer(Index row, double sign, double slack, double speed, double tolerance) {
    if (slack > tolerance && !(slack < reach_ * speed)) return;
    reach_ = std::min(reach_, std::max(slack + tolerance, 0.0) / speed);
    near_.push_back({row, sign, slack, speed, slack <= tolerance ? 0 : slack / speed});
  }

  std::optional<Blocker> first(TieRule rule) const {
    if (reach_ >= limit_) return std::nullopt;
    const Blocker* best = nullptr;
    for (const Blocker& blocker : near_) {
      if (blocker.step > reach_) continue;
      if (best == nullptr || precedes(blocker, *best, rule)) best = &blocker;
    }
    if (best == nullptr) return std::nullopt;
    return *best;
  }

 private:
  static bool precedes(const Blocker& a, const Blocker& b, TieRule rule) {
    if (rule == TieRule::steepest) return a.speed > b.speed;
    return (a.step == 0) != (b.step == 0) ? a.step == 0 : a.row < b.row;
  }

  double limit_ = 0;
  double reach_ = 0;
  std::vector<Blocker> near_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_RATIO_TEST_H_
