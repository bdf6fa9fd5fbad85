// A smooth convex program: an objective, affine rows, and curved rows h(x) <= 0.
//
// Rows are numbered affine first and curved next. After them every variable has an anchor, a row of
// weight zero that can hold it where it is. As in the linear engine, anchors pin down the
// directions in which nothing changes.
//
// The objective may be f0 + rho f1. Then f1 is a *summand*: a curved row whose multiplier is always
// rho times its weight, whatever the sign of f1. It has no margins, and so no events.
//
// Some affine rows may be priced together, by the Euclidean norm of a block; see norms/block.h.
#ifndef PENALTYPATH_SMOOTH_PROGRAM_H_
#define PENALTYPATH_SMOOTH_PROGRAM_H_

#include <array>
#include <memory>
#include <utility>
#include <vector>

#include "norms/block.h"
#include "path/homotopy.h"
#include "problem/rows.h"
#include "problem/smooth_function.h"

namespace penaltypath {

struct CurvedRow {
  std::shared_ptr<const SmoothFunction> function;
  double weight = 1;
  bool summand = false;
};

// The program's functions at one point.
struct Local {
  Vector x;
  std::unique_ptr<Expansion> objective;
  // Null for a row of weight zero.
  std::vector<std::unique_ptr<Expansion>> curved;
};

// The Hessian of equation (8) of Zhou and Lange: the objective's, plus each curved row's times its
// multiplier, plus that of the open `blocks` if it is not null.
struct Hessian {
  std::shared_ptr<const Local> local;
  Vector multipliers;
  std::shared_ptr<const Expansion> blocks = nullptr;

  Vector times(const Vector& v) const;
  Matrix block(const Groups& groups) const;
  // Only if the program's traits say `sparse_hessian`.
  std::vector<MatrixEntry> entries() const;
};

// A row coefficient * (x[head] - x[tail]) - rhs. A unit row's tail is the number of variables,
// which stands for a variable that is always zero. Any other row's head is negative.
struct Link {
  Index head = -1;
  Index tail = -1;
  double coefficient = 0;
};

struct Work {
  double evaluations = 0;
  double factorisations = 0;
  double quadratic_programs = 0;
};

class Program {
 public:
  Program(std::shared_ptr<const SmoothFunction> objective, Rows affine,
          std::vector<CurvedRow> curved, Blocks blocks = {});
  // A program with the same curved rows.
  Program without_blocks(std::shared_ptr<const SmoothFunction> objective, Rows affine) const {
    return {std::move(objective), std::move(affine), curved_};
  }

  Index variables() const { return affine_.variables(); }
  const std::shared_ptr<const SmoothFunction>& objective() const { return objective_; }
  const Rows& affine() const { return affine_; }
  const Blocks& blocks() const { return blocks_; }
  Index first_curved() const { return affine_.size(); }
  Index curved_rows() const { return static_cast<Index>(curved_.size()); }
  const SmoothFunction& curved_function(Index j) const { return *curved_[j].function; }
  // The rows before the anchors, and all of them.
  Index own_rows() const { return first_curved() + curved_rows(); }
  Index rows() const { return own_rows() + variables(); }
  bool is_curved(Index i) const { return i >= first_curved() && i < own_rows(); }
  bool is_summand(Index i) const { return is_curved(i) && curved_[i - first_curved()].summand; }

  const Price& price(Index i) const { return prices_[i]; }
  // The multipliers' limits along the path, with t = rho. No row may be soft.
  const Homotopy& path() const { return path_; }
  // Whether some limit is neither zero nor infinite at rho = 0, as in a kinked loss.
  bool has_fixed_limits() const { return has_fixed_limits_; }
  // Whether the row has a price that rises with rho.
  bool is_priced(Index i) const { return prices_[i].weight > 0 && !prices_[i].hard(); }
  const Link& link(Index i) const { return links_[i]; }
  double rhs(Index i) const { return i < first_curved() ? affine_.rhs(i) : 0; }
  // Whether the objective is known to have a constant Hessian.
  bool has_quadratic_objective() const { return quadratic_; }
  void note_quadratic_objective() { quadratic_ = true; }
  // Those of the functions together.
  const FunctionTraits& traits() const { return traits_; }
  // Two fixed vectors as long as x and the multipliers, of scattered signs and sizes near one.
  const std::array<Vector, 2>& scattered_signs() const { return signs_; }
  Work& work() { return work_; }

  // Null outside the domain. Asking again for the last point costs nothing.
  std::shared_ptr<const Local> evaluate(const Vector& x);
  // The last point evaluated, or null.
  const std::shared_ptr<const Local>& latest() const { return last_; }

  // Row i's residual, and its derivative along v.
  double residual(const Local& local, Index i) const;
  double slope(const Local& local, Index i, const Vector& v) const;

  // The rows' gradients times these multipliers, one for each row, summed.
  Vector row_force(const Local& local, const VectorView& multipliers) const;

  // The Hessian for these multipliers, one for each row.
  Hessian hessian(std::shared_ptr<const Local> local, const VectorView& multipliers) const;

 private:
  std::shared_ptr<const SmoothFunction> objective_;
  Rows affine_;
  std::vector<CurvedRow> curved_;
  Blocks blocks_;
  std::vector<Price> prices_;
  Homotopy path_;
  bool has_fixed_limits_ = false;
  bool quadratic_ = false;
  std::vector<Link> links_;
  FunctionTraits traits_;
  std::array<Vector, 2> signs_;
  std::shared_ptr<const Local> last_;
  Work work_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_PROGRAM_H_
