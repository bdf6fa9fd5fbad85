// The minimiser of a smooth program at one rho, from any point of its domain.
//
// Each damped Newton step minimises the objective's quadratic model plus the penalties on the
// linearised rows. The linear engine solves that, and so settles every tie and flat direction. As
// soon as its basis is the right one, the segment's own corrector finishes the work.
#ifndef PENALTYPATH_SMOOTH_MINIMISE_H_
#define PENALTYPATH_SMOOTH_MINIMISE_H_

#include <memory>
#include <vector>

#include "smooth/segment.h"

namespace penaltypath {

// A point of the path, with the segment that it lies on.
struct Position {
  std::unique_ptr<Segment> segment;
  CurvePoint point;
  // False where the segment's equations are singular, so that the point has no rates.
  bool regular = true;
};

struct Minimum {
  // "infeasible" if the hard rows cannot hold, and "unbounded" if the minimum is not attained.
  Ending ending;
  Position position;
};

inline Ending no_minimiser() { return {Status::unbounded, "the objective has no minimiser"}; }

// `guess` is a point's y or only its x, and `seats` may be empty. The point has t = direction *
// rho. An infinite rho makes every row hard, and gives a point at a finite rho that is past every
// knot.
Minimum minimise(Program& program, double rho, double direction, const Vector& guess,
                 const std::vector<Place>& seats, const Options& options, Watch& watch);

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_MINIMISE_H_
