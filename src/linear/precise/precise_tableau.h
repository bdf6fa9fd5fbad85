// The optimality conditions as a linear complementarity problem, swept in multiple precision.
//
// The unknowns are y = (x, lambda), and w = [A U'; U -C] y + (b, -d) holds the gradient of the
// Lagrangian and the rows' residuals. An unknown is swept while its w is held at zero; otherwise y
// itself is held, at a limit or at zero. What is held is its *input*, and the other of the two its
// *output*: -y if it is swept and w if not. Then d(output) = T d(input) for the symmetric tableau
// T. Inputs and outputs are lines in rho. With N unknowns, a sweep costs up to N^2 / 2 products.
#ifndef PENALTYPATH_LINEAR_PRECISE_PRECISE_TABLEAU_H_
#define PENALTYPATH_LINEAR_PRECISE_PRECISE_TABLEAU_H_

#include <memory>
#include <vector>

#include "linear/precise/posed_loss.h"
#include "linear/precise/precise_loss.h"
#include "problem/rows.h"

namespace penaltypath {

class PreciseTableau {
 public:
  // Nothing is swept, and y is zero.
  PreciseTableau(const PosedLoss& loss, const Rows& rows);

  Index size() const { return static_cast<Index>(swept_.size()); }
  Index variables() const { return variables_; }
  bool swept(Index k) const { return swept_[k] != 0; }
  const Real& entry(Index k, Index l) const { return entries_(k, l); }
  const Line& output(Index k) const { return output_[k]; }
  Line unknown(Index k) const { return swept(k) ? -output_[k] : input_[k]; }

  // Whether sweeping k would let x move more freely. T is positive semidefinite on the unknowns for
  // which that is so, and negative semidefinite on the rest.
  bool frees(Index k) const { return (k < variables_) != swept(k); }

  // Sweeps one or two unknowns, or undoes their sweeps. Their block of T must be nonsingular.
  // The point stays where it is.
  void sweep(const std::vector<Index>& block);
  void set_input(Index k, const Line& input);

  // The products spent on sweeps so far, and the memory in use.
  double work() const { return work_; }
  double bytes() const { return entries_.bytes(); }

  // Makes b zero. Nothing may have been swept.
  void drop_linear_term();

  // The change in y for a unit change in the input of k.
  Reals motion(Index k) const;
  Reals point(const Real& rho) const;
  Reals rates() const;

  // Whether `amount`, the output of k at y = `point`, could be zero for data that differ from these
  // by `share` of each number. This is Skeel's bound |motion|'(|K||point| + |(b, d)|), so it
  // depends on no choice of units. A point that is a rate or a motion has no `constant` part.
  bool is_rounding(const Real& amount, Index k, const Reals& point, bool constant,
                   double share) const;

 private:
  std::unique_ptr<PreciseLoss> loss_;
  const Rows& rows_;
  Index variables_;
  RealTriangle entries_;
  std::vector<char> swept_;
  std::vector<Line> input_;
  std::vector<Line> output_;
  double work_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_PRECISE_PRECISE_TABLEAU_H_
