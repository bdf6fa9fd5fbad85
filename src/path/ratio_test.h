// The minimum-ratio test: of the slacks s_i - step * v_i, with speeds v_i > 0, which reaches zero
// first. It serves the general linear engine, on any factors, and both Lawson-Hanson solvers.
//
// It reads every slack at every pivot, which suits a method whose pivot changes them all. On a
// chain, a graph or a spline a pivot changes only a few, so those back ends keep each slack's root
// in a priority queue instead (linear/graph/clock.h, linear/banded/trend_set.h). The
// multiple-precision back end compares exact signs, and nnls/sweep_path.cpp writes the test out for
// speed. Wherever pivots can cycle, all use the rule of ties.h.
#ifndef PENALTYPATH_PATH_RATIO_TEST_H_
#define PENALTYPATH_PATH_RATIO_TEST_H_

#include <algorithm>
#include <optional>
#include <vector>

#include "linalg/types.h"
#include "path/ties.h"

namespace penaltypath {

// A blocking constraint: a row whose residual, or multiplier, is heading for a limit.
template <class Real>
struct BlockerIn {
  Index row;
  double sign;  // +1 if the quantity is rising, -1 if falling.
  Real slack;   // How far it has to go; rounding can make it negative.
  Real speed;   // Positive.
  Real step;    // slack / speed, or exactly zero if the slack is within its tolerance.
};

// Slacks within their tolerance are tied. In a `lenient` test, so are all that would be within it
// at the same step (Harris's two-pass test). Of tied slacks, `steepest` takes the fastest, which
// gives the largest pivot, and `least_index` the lowest row, as `steepest` does among equal speeds.
template <class Real>
class RatioTestIn {
 public:
  using Blocker = BlockerIn<Real>;

  // There is a blocker only if some slack would pass its tolerance within a step of `limit`.
  void reset(Real limit = kInfinity, bool lenient = false) {
    limit_ = reach_ = horizon_ = limit;
    lenient_ = lenient;
    due_ = false;
    near_.clear();
  }

  // Whether a slack could be the first to run out. Few can, and asking first saves offer() its
  // divisions.
  bool is_near(Real slack, Real speed, Real tolerance = 0) const {
    return slack <= tolerance || slack <= horizon_ * speed;
  }

  void offer(Index row, double sign, Real slack, Real speed, Real tolerance = 0) {
    const bool spent = slack <= tolerance;
    const Real step = spent ? 0 : slack / speed;
    const Real latest = std::max<Real>(slack + tolerance, 0) / speed;
    due_ = due_ || latest < limit_;
    reach_ = std::min(reach_, lenient_ || spent ? latest : step);
    if (due_) horizon_ = reach_;
    // Most often a new candidate rules the last one out.
    if (near_.empty() || near_.back().step <= reach_) near_.emplace_back();
    near_.back() = {row, sign, slack, speed, step};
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

  Real limit_ = 0;
  // The longest step that passes no slack; and that, or the limit while no slack is due.
  Real reach_ = 0;
  Real horizon_ = 0;
  bool lenient_ = false;
  bool due_ = false;
  std::vector<Blocker> near_;
};

using Blocker = BlockerIn<double>;
using RatioTest = RatioTestIn<double>;

}  // namespace penaltypath

#endif  // PENALTYPATH_PATH_RATIO_TEST_H_
