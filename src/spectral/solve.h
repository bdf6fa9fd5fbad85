// Reading X from a traced path, whose nodes hold only multipliers.
#ifndef PENALTYPATH_SPECTRAL_SOLVE_H_
#define PENALTYPATH_SPECTRAL_SOLVE_H_

#include <vector>

#include "path/record.h"
#include "path/watch.h"
#include "spectral/program.h"

namespace penaltypath::spectral {

struct Reading {
  Point point;
  // Whether it meets the tolerance that the path was traced to.
  bool accurate = true;
};

// The minimiser at a finite rho, from the nodes of a finished record, of which there must be one.
// Cost: a few iterations of the corrector, or an interior-point solve if they fail.
Reading solve_spectral(const Program& program, const Schedule& schedule,
                       const std::vector<Node>& nodes, bool downward, double rho, Watch& watch);

}  // namespace penaltypath::spectral

#endif  // PENALTYPATH_SPECTRAL_SOLVE_H_
