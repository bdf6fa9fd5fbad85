// The linear engine's entry point, which chooses a back end and checks its result.
//
// A path is traced in doubles, with screening where that pays. If the problem is small or graded
// (grading.h), the path is then audited. One that fails is traced again: in doubles with iterative
// refinement and then with other scaling, and then in multiple precision. If the problem is too
// large for that, the path is cut back to the part that passed, with the status "numerical".
#ifndef PENALTYPATH_LINEAR_ENGINE_H_
#define PENALTYPATH_LINEAR_ENGINE_H_

#include <optional>

#include "linear/trace.h"
#include "problem/squares.h"

namespace penaltypath {

// Both throw InputError if the hard rows conflict.
LinearPath trace_quadratic(const Columns& a, const Vector& b, const Rows& rows,
                           const BasisState& start, const Options& options);

struct SquaresPath {
  LinearPath path;
  // What gives the intercept. If there is one and this is empty, it is the nodes' last variable.
  std::optional<Centring> centring;
  // Whether it has dwarfed rows (lost_data.h) and is too large to trace in multiple precision.
  bool normwise = false;
};

SquaresPath trace_squares(const SquaresData& data, const Rows& rows, const BasisState& start,
                          const Options& options);

// As solve_in_doubles(). A small or graded problem is audited and, if it fails and is not too
// large, solved again in multiple precision. A caller that needs a guarantee must still check.
LinearSolution solve_linear(const Quadratic& loss, const Rows& rows, double rho,
                            const BasisState& start, const Options& options, Watch& watch);

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_ENGINE_H_
