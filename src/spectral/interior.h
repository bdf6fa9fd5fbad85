// The minimiser at one rho, with no starting point given, by a primal-dual interior-point method
// with the scaling of Nesterov and Todd and the corrector of Mehrotra.
//
// For rho > 0 the penalised problem and its dual both have strictly feasible points, whatever the
// constraints, so the method converges where a face cannot be guessed. It runs until rounding stops
// it, which takes 15 to 50 factorisations.
#ifndef PENALTYPATH_SPECTRAL_INTERIOR_H_
#define PENALTYPATH_SPECTRAL_INTERIOR_H_

#include "path/watch.h"
#include "spectral/program.h"

namespace penaltypath::spectral {

struct InteriorSolution {
  Point point;
  // The largest scaled residual of the optimality conditions.
  double error = kInfinity;
  double iterations = 0;

  bool on_path() const;
};

// `size` is a guess at the largest entry of X. The best point so far is returned if `watch` is due.
InteriorSolution solve_interior(const Program& program, double rho, double eps, double size,
                                Watch& watch);

}  // namespace penaltypath::spectral

#endif  // PENALTYPATH_SPECTRAL_INTERIOR_H_
