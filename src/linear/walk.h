// The one loop of the piecewise-linear engine: a parametric active-set method.
//
// A walk increases the parameter t of a homotopy (path/homotopy.h), and pivots to keep its basis
// optimal. Between pivots every quantity is affine in t, by equation (9) of Zhou and Lange (2015).
#ifndef PENALTYPATH_LINEAR_WALK_H_
#define PENALTYPATH_LINEAR_WALK_H_

#include <cmath>
#include <optional>

#include "path/record.h"
#include "path/status.h"
#include "path/ties.h"
#include "path/watch.h"

namespace penaltypath {

// What the loop asks of a back end.
class ActiveSet {
 public:
  virtual ~ActiveSet() = default;

  virtual double t() const = 0;
  // What the record calls t. The default suits the path, where t is rho or -rho.
  virtual double parameter(double t) const { return std::abs(t); }

  // Chooses the next pivot and returns its t: exactly t() for a tie, and `end` if none is due
  // before that. `end` may be infinite.
  virtual double next_pivot(double end, TieRule rule) = 0;

  // Writes the rows' sides on the segment from t() to `next`, starting the record if need be.
  virtual void open_segment(double next, Record& record) = 0;

  // Moves to t = next. Writes any points that it stores to `record`, unless that is null.
  virtual void advance(double next, Record* record) = 0;

  // Carries out the chosen pivot and notes each change of state with `guard`.
  // Returns an ending if the walk cannot go on.
  virtual std::optional<Ending> pivot(TieGuard& guard) = 0;

  // Rounding has made the pivots cycle. Returns false if there is no remedy left.
  virtual bool recover() { return false; }
};

inline Ending lost_accuracy() {
  return {Status::numerical, "rounding error grew past `drift_tol`"};
}

// Walks from set.t() to `end`. Pivots of length zero leave no trace in `record`, which may be null.
Ending walk(ActiveSet& set, double end, Record* record, Watch& watch);

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_WALK_H_
