// The linear engine over any Basis: parametric principal pivoting for a convex quadratic program.
//
// A row hits when its residual reaches zero, and escapes when its multiplier reaches a limit.
// Usually that row alone enters or leaves the basis. It cannot if leaving would free a direction
// with x'Ax = 0, or if it would enter as a dependent row. Then x, or the multipliers, *slide*: they
// move along the row's probe at the same t, until a second ratio test finds a blocking row, and the
// two are exchanged. If nothing blocks, the problem is unbounded, or infeasible, beyond this t.
//
// Among ties, `least_index` is the criss-cross rule of Klafszky and Terlaky, the counterpart of
// Bland's rule, which is finite for any convex quadratic program.
#ifndef PENALTYPATH_LINEAR_PIVOTING_H_
#define PENALTYPATH_LINEAR_PIVOTING_H_

#include <optional>
#include <vector>

#include "linear/iterate.h"
#include "linear/path_writer.h"
#include "linear/walk.h"
#include "path/ratio_test.h"

namespace penaltypath {

// The last state that was checked against the data and found optimal.
struct Checkpoint {
  double t = 0;
  std::vector<Place> places;
  Motion point;
};

class Pivoting final : public ActiveSet {
 public:
  // The iterate must be optimal on its leg. A `careful` walk checks it after every pivot.
  // `writer` may be null if nothing is recorded.
  Pivoting(Iterate& iterate, bool careful, PathWriter* writer);

  // Walks to `end`. An ending other than "numerical" has been checked against the data.
  Ending run(double end, Record* record, Watch& watch);
  const Checkpoint& checkpoint() const { return checkpoint_; }

  double t() const override { return iterate_.t(); }
  double parameter(double t) const override { return iterate_.leg().parameter(t); }
  double next_pivot(double end, TieRule rule) override;
  void open_segment(double next, Record& record) override;
  void advance(double next, Record* record) override;
  std::optional<Ending> pivot(TieGuard& guard) override;
  bool recover() override;

 private:
  void verify();
  bool is_dismissed(Index row) const;
  std::optional<Blocker> first_blocker(const Motion& motion, double along_t, double direction,
                                       const Sizes& least_speed, double limit);
  std::optional<Blocker> slide_blocker();
  bool is_tilted_by_rounding(const Blocker& blocker);
  bool is_doubtful() const;
  bool is_beyond_horizon() const;
  bool is_spurious(double remaining);
  double staging_point(double next, double end) const;
  std::optional<Ending> slide(TieGuard& guard);
  void flip(const Blocker& blocker, TieGuard& guard);

  Iterate& iterate_;
  const Options& options_;
  bool careful_;
  PathWriter* writer_;
  Checkpoint checkpoint_;
  bool drifted_ = false;
  int unchecked_points_ = 0;
  double start_;
  double end_ = 0;
  double noise_factor_ = 1;

  TieRule rule_ = TieRule::steepest;
  RatioTest test_;
  std::optional<Blocker> chosen_;
  std::vector<Index> dismissed_;  // Rows whose rates along the present motion are rounding error.
  Motion probe_;
  bool flips_alone_ = false;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_PIVOTING_H_
