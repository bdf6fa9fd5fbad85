// The variables outside the working set: which to take in, and proof that the rest stay at zero.
//
// Such a variable has the gradient g_j = x_j'r, for the loss's slopes r. Along a window, r(rho) is
// its chord plus some e(rho), so by Cauchy-Schwarz
//
//   |g_j| / rho <= max(its values at the window's ends) + |x_j| max(|e| / rho).
//
// That costs one product with the whole design, and clears most variables. The others are
// multiplied by the slopes at every point, and the same bound is used on each segment.
#ifndef PENALTYPATH_SMOOTH_LASSO_SCREEN_H_
#define PENALTYPATH_SMOOTH_LASSO_SCREEN_H_

#include <vector>

#include "smooth/lasso/window.h"

namespace penaltypath {

class Screen {
 public:
  explicit Screen(const Lasso& lasso);

  // The path has reached rho, where the loss has this gradient.
  void move_to(double rho, Vector gradient);

  // The rho by which `most` variables of sign zero are forecast to enter; `end` if that is greater.
  double horizon(const Vector& sign, double end, Index most) const;
  // The priced variables of sign zero that are likeliest to enter by `end`, for a window of about
  // `most` events. They include any that are at their bound, or have lately cut a window short.
  std::vector<Index> candidates(const Vector& sign, double end, Index most);

  // How many of the window's segments hold for every variable. Moves to the end of those. The
  // window must end above zero.
  std::size_t check(const WorkingSet& set, const std::vector<LassoPoint>& points,
                    std::vector<Sighting>& sightings);

  // Gives back the workspace, once no variable is left outside.
  void retire() { batch_.clear(); }

 private:
  // The gradient at rho, if it goes on along its last chord.
  Vector forecast(double rho) const;
  std::size_t check_closely(const std::vector<Index>& suspects,
                            const std::vector<LassoPoint>& points, const Matrix& slopes,
                            const std::vector<Sighting>& sightings);

  const Lasso& lasso_;
  WorkingSet batch_;
  // Each variable's |x_j|, and the reciprocal of its weight; zero if it is free or held.
  Vector norm_;
  Vector inverse_weight_;
  double rho_ = 0;
  double earlier_rho_ = 0;
  Vector gradient_;
  Vector earlier_gradient_;
  std::vector<Index> intruders_;
  // The least |g| / (rho weight) at which a variable is ranked as a candidate.
  double cutoff_ = 0;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_LASSO_SCREEN_H_
