// The minimisers of a separable problem at given values of rho.
//
// Each is found from those nearest to it, over a working set of the variables that are in the model
// or near to entering, as with the strong rules of Tibshirani and others (2012). One pass over X
// then checks every other variable at a batch of points. A point that fails is solved again with
// the variables that it lacked, so the choice of the set affects only the time taken.
#ifndef PENALTYPATH_GRID_SOLVE_GRID_H_
#define PENALTYPATH_GRID_SOLVE_GRID_H_

#include <functional>
#include <vector>

#include "grid/separable.h"
#include "path/record.h"

namespace penaltypath::grid {

struct Point {
  double rho;
  SparseVector x;
};

struct GridTask {
  SeparableProblem problem;
  // Minimisers that are known already, and a point with a finite loss for when there are none.
  std::vector<Point> known;
  Vector start;
  // Finite, and best in order.
  Vector rho;
};

struct GridResult {
  // For the first values of rho: all of them, unless one could not be solved or the run was
  // stopped.
  std::vector<Point> points;
  // The loss's gradient at the last of them.
  Vector gradient;
  double steps = 0;
  double passes = 0;
};

// `result` is whole at all times, so a kernel may stop the run. `report` is called after each pass.
void solve_grid(const GridTask& task, double most_numbers, int threads,
                const std::function<void()>& report, GridResult& result);

}  // namespace penaltypath::grid

#endif  // PENALTYPATH_GRID_SOLVE_GRID_H_
