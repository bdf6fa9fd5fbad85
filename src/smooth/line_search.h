// The line search of minimise(), on an exact penalty function, and the damping that it adjusts
// (Levenberg and Marquardt). It also gathers the evidence that a minimum is not attained.
#ifndef PENALTYPATH_SMOOTH_LINE_SEARCH_H_
#define PENALTYPATH_SMOOTH_LINE_SEARCH_H_

#include <functional>
#include <memory>

#include "path/options.h"
#include "smooth/program.h"
#include "smooth/scales.h"

namespace penaltypath {

// Damping of one allows a step of about the point's own size. It starts at Marquardt's usual value.
inline constexpr double kFirstDamping = 1e-3;
// A step is short below this share of the point's size, where the quadratic model is good to about
// 1e-6.
inline constexpr double kShortStep = 1e-3;
// A residual is clearly not zero above this share of its terms, which is certify()'s default
// tolerance.
inline constexpr double kClearResidual = 1e-7;

// An iterate of Newton's method, with the sizes of its terms and of its variables.
struct NewtonIterate {
  std::shared_ptr<const Local> local;
  Vector multipliers;
  Terms terms;
  Vector reach;
};

class LineSearch {
 public:
  // Gives the second-order correction of a trial point that has left the curved rows' tangents.
  using Correction = std::function<std::shared_ptr<const Local>(const Local&)>;

  // Starts from `at.local`, which the searches then move.
  LineSearch(Program& program, double rho, const Options& options, NewtonIterate& at);

  // Searches along `step`, and adjusts the damping. Returns false if there is no minimiser.
  bool advance(const Vector& step, const Correction& correction);
  // Whether the objective falls for ever along the variables whose gradient is over half the sum of
  // its absolute terms. Where those are close to underflow the damping stops every step, so
  // advance() cannot tell.
  bool recedes_downhill();

  double damping() const { return damping_; }
  void raise_damping();
  // The sizes of the variables at the start, and how many times those they have moved.
  const Vector& first_reach() const { return first_reach_; }
  double distance_gone() const;
  bool has_long_steps() const;
  // Whether the last few steps were below `tie_tol`, and whether many have gained nothing at a
  // point where the loss is saturated.
  bool is_still() const;
  bool is_futile() const;
  // Whether steps that gained nothing have been seen to lead downhill.
  bool is_receding() const { return receding_; }
  // Whether a term of the Lagrangian is too small to be seen beside the others.
  bool is_saturated() const;

 private:
  bool is_hard(Index i) const { return program_.price(i).upper(rho_) == kInfinity; }
  double violation(Index i, double residual) const;
  double merit(const Local& local, const Vector* step = nullptr) const;
  double set_prices();
  int clear_sign(const Local& local, Index i) const;
  bool breaks_hard_rows(const Local& local) const;
  Vector clear_residual(const Local& local) const;
  double slope(const Local& local, const Vector& step) const;
  bool recedes(Vector step);
  bool extend(Vector step, double gain);

  Program& program_;
  double rho_;
  const Options& options_;
  NewtonIterate& at_;

  Vector origin_;
  Vector first_reach_;
  Vector prices_;
  double damping_ = 0;
  Vector last_step_;
  int idle_steps_ = 0;
  int still_steps_ = 0;
  int futile_steps_ = 0;
  bool receding_ = false;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_LINE_SEARCH_H_
