// The sides of a trend filter's rows, and the runs into which they cut the points.
//
// A row of D that is not `on` is a *break*: a knot of the discrete spline x. ("Knot" alone always
// means one of the path.) A *run* is the points between two breaks, and is named by its first: run
// a follows the break in row a - 1. On a run, and for k points past it, x is one polynomial of
// degree k. Its leading coefficient is the run's *top*.
//
// A shaped trend has a row of E for each point up to rows(), a positive multiple of the top there.
// A run is *pinned* if those are `on`, so that its top is zero and its degree k - 1.
#ifndef PENALTYPATH_LINEAR_BANDED_RUNS_H_
#define PENALTYPATH_LINEAR_BANDED_RUNS_H_

#include <algorithm>
#include <vector>

#include "linear/banded/trend.h"

namespace penaltypath {

// The runs from `first` up to, but not including, `end`.
struct RunSpan {
  int first = 0;
  int end = 0;

  RunSpan joined(RunSpan other) const {
    return {std::min(first, other.first), std::max(end, other.end)};
  }
};

class Runs {
 public:
  explicit Runs(const Trend& trend);

  int points() const { return static_cast<int>(next_.size()); }
  int rows() const { return points() - order_ - 1; }
  const std::vector<Side>& sides() const { return sides_; }
  // The run after this one, or points() after the last.
  int next(int run) const { return next_[run]; }
  int previous(int run) const { return previous_[run]; }
  bool is_last(int run) const { return next_[run] == points(); }
  bool is_pinned(int run) const { return shaped_ && sides_[rows() + run] == Side::on; }
  // The last of the run's rows of E. Its rows of D come before that number.
  int last_top(int run) const { return std::min(next_[run] - 1, rows()); }
  // The run that holds a point, at the cost of its length.
  int run_of(int point) const {
    while (!starts_run(point)) --point;
    return point;
  }

  // Each returns the runs that are new. reset() is O(n), and set_side() costs the length of a run.
  RunSpan reset(const std::vector<Side>& sides);
  RunSpan set_side(int row, Side side);
  // For a row of E. Those of one run must come to agree.
  void set_top_side(int top, Side side) { sides_[rows() + top] = side; }

  // Whether the observations determine x. Call it after each change, with the new runs; after a
  // false answer, the next change must be reset().
  bool check_determined(RunSpan fresh);

 private:
  bool starts_run(int point) const {
    return point == 0 || (point <= rows() && sides_[point - 1] != Side::on);
  }
  void link(int run, int next) {
    next_[run] = next;
    previous_[next] = run;
  }

  int order_;
  bool shaped_;
  std::vector<Side> sides_;
  std::vector<int> next_;
  std::vector<int> previous_;
  // How many points before each one are observed, and how many are used up by each run's end.
  std::vector<int> seen_before_;
  std::vector<int> matched_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_BANDED_RUNS_H_
