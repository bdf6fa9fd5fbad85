// A path traced on a working set of the problem's rows or columns, with a KKT check of the rest.
//
// Most are far from their next event, yet each would cost a product at every event. So a stage
// traces some events of a smaller problem that leaves them on their sides, and then checks them at
// all of its nodes at once. The conditions are linear along a segment, so the part of the stage
// before the first failure is exactly the true path. The rest is traced again, with those that
// failed added to the working set.
#ifndef PENALTYPATH_LINEAR_SCREENING_STAGES_H_
#define PENALTYPATH_LINEAR_SCREENING_STAGES_H_

#include <vector>

#include "linear/trace.h"

namespace penaltypath {

// What picks the working set, poses the smaller problem and checks the rest.
class Screen {
 public:
  virtual ~Screen() = default;

  // Picks a working set and traces some events. `sides` are those of the whole problem where the
  // stage starts, and may be empty. If the last stage was `stuck`, its working set is kept too.
  virtual LinearPath trace_stage(const BasisState& sides, bool stuck, Options options) = 0;

  // How many of the stage's points, from the first, are points of the whole problem's path.
  // `points` has a column for each `rho`, in the order traced.
  virtual Index check(const Matrix& points, const Vector& rho) = 0;

  virtual Index stage_variables() const = 0;
  // These turn the stage's terms into the whole problem's. A row that stands for others has none.
  virtual int whole_row(int row) const = 0;
  virtual Node whole_node(Node node) const = 0;
  virtual std::vector<int> whole_conflict(const std::vector<int>& rows) const { return rows; }
  // A side for every row: right for those outside the working set.
  virtual BasisState outside_sides() const = 0;
};

inline constexpr int kNoRow = -1;

// As trace_linear(), upward unless `options` say downward.
LinearPath trace_in_stages(Screen& screen, const BasisState& start, const Options& options);

// The columns 0, stride, 2 stride, ..., and the last.
Matrix sampled(const MatrixView& points, Index stride);

// How far each column lies from the chord between its sampled neighbours, at its own rho.
Vector chord_distances(const Matrix& points, const Vector& rho, Index stride);

// In increasing order: the indices that are `kept`, and the `extra` others of least `rank`.
std::vector<Index> choose_working_set(const std::vector<char>& kept, const Vector& rank,
                                      Index extra);

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_SCREENING_STAGES_H_
