// Finds a first optimal basis, by the same pivots that follow the path: phases one and two, each as
// a homotopy.
//
// Any basis is optimal for some right-hand sides and some linear term. One leg takes those
// right-hand sides to the true ones, and a second does the same for the linear term. The first
// fails only if the hard rows are infeasible, and the second only if the problem is unbounded.
// Nothing of the invented data is left at the end.
#ifndef PENALTYPATH_LINEAR_START_H_
#define PENALTYPATH_LINEAR_START_H_

#include <vector>

#include "linear/iterate.h"
#include "linear/trace.h"
#include "path/watch.h"

namespace penaltypath {

class Starter {
 public:
  Starter(Iterate& iterate, BasisFactory factory, Watch& watch);

  // Installs the basis nearest to `state`. If that is empty it takes the anchors or, where rho = 0
  // is wanted `at_zero` and is known to be the loss's own minimum, the empty basis.
  void seat(const BasisState& state, bool at_zero = false);

  // After a loss of accuracy: goes back to these places and this point, on fresh factors of the
  // safest kind. From the second time on, walks check every pivot against the data.
  void reseat(const std::vector<Place>& places, Motion point);
  // Factors these places afresh, for a loss that has changed.
  void refactor(const std::vector<Place>& places) { seat_places(places); }
  bool careful() const { return reseats_ > 1 || factor_options_.care != Care::normal; }

  // Makes the iterate optimal at a finite rho.
  Ending reach(double rho);

  // Leaves the iterate on the downward path, at a rho of at least `least` beyond every knot.
  Ending reach_tail(double least);

 private:
  enum class Goal { feasible, optimal };

  void seat_places(const std::vector<Place>& places);
  Ending reach(const Leg& leg, Goal goal);
  Ending try_to_reach(const Leg& leg, Goal goal);
  Vector invent_multipliers() const;
  Vector invent_rhs() const;
  Ending reach_least_violation();
  double last_knot_bound();

  Iterate& iterate_;
  BasisFactory factory_;
  Watch& watch_;
  Options factor_options_;
  int reseats_ = 0;
  // Set if reseat() was stopped, which leaves the iterate without factors.
  std::optional<Ending> stopped_;
};

inline InputError conflicting_hard_rows() {
  return InputError(
      "The `hard` terms, with any rows of infinite weight, cannot all hold at once.\n"
      "Relax them, or price them instead.");
}

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_START_H_
