// The linear engine's pivots in multiple precision: the criss-cross method of Klafszky and Terlaky,
// for unknowns with two limits. It needs no feasible start, and ends from any basis.
//
// A slack's sign is that of its value at rho or, if that is zero, of its rate along the walk. So a
// basis with no negative slack is optimal on a whole segment. Signs are exact, with one exception.
// A row that depends on the basis, or a direction that is flat, is seldom exactly so in rounded
// data. Pivots, and the slacks of such rows and directions, therefore count as zero if the rounding
// of the data could explain them. No decision depends on a choice of units.
#ifndef PENALTYPATH_LINEAR_PRECISE_CRISS_CROSS_H_
#define PENALTYPATH_LINEAR_PRECISE_CRISS_CROSS_H_

#include <optional>
#include <vector>

#include "linear/precise/precise_tableau.h"
#include "path/homotopy.h"
#include "path/place.h"
#include "path/status.h"
#include "path/ties.h"

namespace penaltypath {

// Each number in the data is taken to be right to this share of itself, which allows for a short
// computation behind it.
inline constexpr double kDataRounding = 64 * kEpsilon;

inline Ending too_large_for_precision() {
  return {Status::numerical, "it needs multiple precision, and is too large for that"};
}

class CrissCross {
 public:
  // Which of the problem's parts are in force.
  enum class Pricing { as_posed, all_hard, hard_alone };

  // `max_memory` is the most bytes that the tableau may grow to.
  CrissCross(const PosedLoss& loss, const Rows& rows, Pricing pricing, double max_memory);

  // Takes the first basis as near to these sides of the rows as single pivots can.
  void seat_near(const std::vector<Side>& sides);
  // Whether it has used more than kMostPreciseWork, or than its memory.
  bool is_exhausted() const;

  const PreciseTableau& tableau() const { return tableau_; }
  Place place(Index k) const { return places_[k]; }
  const Real& rho() const { return rho_; }
  double pivots() const { return pivots_; }

  // `direction` is 1 going up, -1 going down, and 0 to stay at rho.
  void move_to(const Real& rho, int direction);
  // Gives the priced rows their limits back. Each must be basic or have a zero multiplier.
  void restore_prices();

  // Chooses a negative slack, if there is one.
  bool choose(TieRule rule);
  // Mends the chosen slack by one pivot. Returns an ending if there is none that helps.
  std::optional<Ending> pivot(TieRule rule, TieGuard& guard);
  // After an "unbounded" ending: the larger rho at which its reason lapses, if there is one.
  std::optional<Real> end_of_ray() const;

  // The next rho at which a slack runs out, if that comes before `end`, which may be infinite.
  std::optional<Real> next_event(double end) const;

  // Whether the residual of row k, which is not basic, is zero along the whole segment.
  // Unless `closely`, only an exact zero counts.
  bool stays_zero(Index k, bool closely) const;

  // Widens the allowance for the data's rounding, or restores it. False if it is at its widest.
  bool widen_tolerance();
  void restore_tolerance();

 private:
  // The slack of unknown k against its limit, or the side of zero, with this sign.
  struct Bound {
    Index k;
    int sign;
  };

  std::optional<Line> limit(Bound bound) const;
  std::optional<Line> slack(Bound bound) const;
  bool is_void(Index k) const;
  bool is_singular(Index k) const;
  bool is_excused(Bound bound, const Line& slack) const;
  bool has_rounded_rate(Index k, const Line& slack) const;
  std::optional<Bound> blocker(TieRule rule) const;
  void seat(Bound bound, Place place, TieGuard& guard);
  void exchange(const std::vector<Bound>& bounds, TieGuard& guard);

  const Rows& rows_;
  PreciseTableau tableau_;
  // Of which only the limits are read.
  Homotopy homotopy_;
  double max_memory_;
  std::vector<Place> places_;
  Real rho_;
  int direction_ = 0;
  double tolerance_;
  double pivots_ = 0;
  Bound chosen_{0, 0};
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_PRECISE_CRISS_CROSS_H_
