// The piecewise-linear path of a quadratic loss with affine rows.
#ifndef PENALTYPATH_LINEAR_TRACE_H_
#define PENALTYPATH_LINEAR_TRACE_H_

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "linear/basis.h"
#include "linear/path_writer.h"
#include "linear/scaled_problem.h"
#include "path/record.h"
#include "path/watch.h"

namespace penaltypath {

// Makes the factors for a problem. An empty factory chooses among the banded, sweep and null-space
// ones.
using BasisFactory = std::function<std::unique_ptr<Basis>(const ScaledProblem&, const Options&)>;

// Each row's place at a point: `on` for a row of the basis, otherwise the limit that its multiplier
// is held at. It may run on past the rows, and lets a later call start where this one ended.
using BasisState = std::vector<Side>;

struct LinearPath {
  Record record;
  BasisState state;
  // The rho below which there is no minimiser, if the range asked for goes lower.
  std::optional<double> floor;
  // The values of rho at which x jumps.
  std::vector<double> jumps;
  // For an infeasible problem, the rows whose multipliers grow without limit.
  std::vector<int> conflict;
};

// Traces the range in `options`, from `start` if that is not empty. Nodes hold x, and the
// multipliers of active rows other than unit rows, unless a `node_writer` is given.
// If the hard rows conflict, the ending is "infeasible" and the record is empty.
LinearPath trace_linear(const Quadratic& loss, Rows rows, const BasisState& start,
                        const Options& options, const BasisFactory& factory = {},
                        const NodeWriter& node_writer = {});

struct LinearSolution {
  Ending ending;
  Vector x;
  Vector multipliers;
  BasisState state;
  // The rows of the basis. An added anchor on variable j is listed as the number of rows plus j.
  std::vector<Index> basis;
};

// The minimiser at one rho. The ending is "infeasible" if the hard rows conflict and "unbounded" if
// there is no minimiser. A `start` near the answer saves most of the work.
LinearSolution solve_in_doubles(const Quadratic& loss, Rows rows, double rho,
                                const BasisState& start, const Options& options, Watch& watch,
                                const BasisFactory& factory = {});

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_TRACE_H_
