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

// Of tied slacks, `steepest` takes the fastest, which makes the most stable pivot, and
// `least_index` the lowest row, as `steepest` does among equal speeds. Slacks within their
// tolerance are tied. In a `lenient` test, so are all that would be within it at the same step
// (Harris's test).
class RatioTest {
 public:
  // There is a blocker only if some slack would pass its tolerance within a step of `limit`.
  void reset(double limit, bool lenient) {
    limit_ = reach_ = horizon_ = limit;
    lenient_ = lenient;
    due_ = false;
    near_.clear();
  }

  // Whether a slack could be the first to run out. Few can, so this is the question to ask first.
  bool is_near(double slack, double speed, double tolerance) const {
    return slack <= tolerance || slack <= horizon_ * speed;
  }

  // For a slack that is_near().
  void offer(Index row, double sign, double slack, double speed, double tolerance) {
    const bool spent = slack <= tolerance;
    const double step = spent ? 0 : slack / speed;
    const double latest = std::max(slack + tolerance, 0.0) / speed;
    due_ = due_ || latest < limit_;
    reach_ = std::min(reach_, lenient_ || spent ? latest : step);
    if (due_) horizon_ = reach_;
    near_.push_back({row, sign, slack, speed, step});
  }

  std::optional<Blocker> first(TieRule rule) const {
    if (!due_) return std::nullopt;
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
    if (rule == TieRule::steepest) return a.speed != b.speed ? a.speed > b.speed : a.row < b.row;
    return (a.step == 0) != (b.step == 0) ? a.step == 0 : a.row < b.row;
  }

  double limit_ = 0;
  // The longest step that passes no slack; and that, or the limit while no slack is due.
  double reach_ = 0;
  double horizon_ = 0;
  bool lenient_ = false;
  bool due_ = false;
  std::vector<Blocker> near_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_RATIO_TEST_H_
