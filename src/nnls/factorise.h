// Minimises |X - V W|^2 over V >= 0 and W >= 0 by alternating nonnegative least squares, equations
// (17) and (18) of Zhou and Lange (2015).
//
// An iteration solves for V and then for W, each from the zeros that it had before. Each solve is
// against the other factor F extrapolated to max(0, F + beta (F - its last value)), which saves
// most of the iterations. If the loss would rise, the iteration is done again with beta = 0. A
// component that is all zero starts again from the largest positive residual.
// Invariant: W is the exact solution for V, and the loss never rises.
// Cost: O(rank * stored entries + (rows + columns) * rank^3) an iteration.
#ifndef PENALTYPATH_NNLS_FACTORISE_H_
#define PENALTYPATH_NNLS_FACTORISE_H_

#include <vector>

#include "linalg/types.h"
#include "path/watch.h"

namespace penaltypath::nnls {

struct Factorisation {
  Ending ending;
  Matrix v;
  Matrix w;  // NaN in places if the run ended before the first solve did.
  std::vector<double> loss;
  double total;  // The sum of the squares of X.
};

// The run is complete once a few iterations in a row each gain at most `tol` times the loss, or
// rounding stops all gain.
struct Convergence {
  double max_iterations;
  double tol;
};

// `transposed` is X', and `v` is the start.
Factorisation factorise(const Columns& x, const Columns& transposed, const MatrixView& v,
                        Convergence convergence, const Options& options);

}  // namespace penaltypath::nnls

#endif  // PENALTYPATH_NNLS_FACTORISE_H_
