// Rows at zero that are linearly dependent, so that their multipliers are not unique.
//
// They stay at zero for as long as *some* multipliers with the right sum A'lambda are within their
// balls and limits. That holds exactly when, for every direction z,
//
//   rho * price(z) - lambda'A z >= 0,
//
// where price(z) is the rate at which the set's penalties rise along z. The least value, over
// directions of one size, is the set's one margin. Where it reaches zero, the direction that gives
// it says which rows and blocks leave.
#ifndef PENALTYPATH_NORMS_DEPENDENT_SET_H_
#define PENALTYPATH_NORMS_DEPENDENT_SET_H_

#include <memory>
#include <vector>

#include "norms/ball_program.h"
#include "norms/block.h"
#include "norms/dependence.h"

namespace penaltypath {

// In every method `lambda` has an entry for each row of the program, and any values with the right
// sum will do.
class DependentSet {
 public:
  // `members` is in increasing order. The rows and blocks must outlive the set.
  DependentSet(const Rows& rows, const Blocks& blocks, std::vector<Index> members, double rank_tol);

  const std::vector<Index>& members() const { return members_; }
  // Whether every row is a hard equality, so that none can ever leave.
  bool is_fixed() const { return program_ == nullptr; }

  // Renews the direction, unless multipliers can be shown for which its margin is nearly the least.
  // So the margin has the right sign everywhere, and its value is accurate near zero.
  void update(const VectorView& lambda, double rho);
  // The margin in that direction, its rate for these rates of both, and a bound on its error.
  double margin(const VectorView& lambda, double rho) const;
  double margin_rate(const VectorView& lambda, double rho) const;
  double noise(const VectorView& errors, double rho) const;

  // At a zero of the margin: A z for the rows that leave, and exactly zero for all others.
  Vector departure(const VectorView& lambda, double rho);
  // Replaces the multipliers, but for those of hard equalities, by ones that are furthest within
  // their limits.
  void centre(Eigen::Ref<Vector> lambda, double rho);

 private:
  // A block, or one other row. Its multipliers over rho * weight are within `radius` of `middle`.
  struct Part {
    std::vector<Index> rows;
    double weight;
    double middle;
    double radius;
    // Those two depend on the point for a hard inequality, and on rho for a row with fixed limits.
    Price price;
    // The largest entry of its matrix in the ball program.
    double size = 0;

    bool is_steady() const { return !price.hard() && price.fixed.lower == price.fixed.upper; }
  };

  // Settles each part's weight, and returns that times its largest entry.
  std::vector<double> weigh_parts(const Echelon& echelon);
  void set_limits(double rho, double ample);
  double working_rho(const VectorView& lambda, double rho) const;
  Vector shares(const VectorView& lambda, double rho) const;
  void solve(const VectorView& lambda, double rho, bool exact);
  // Calls visit(part, the place of its first row in the ball program's vectors).
  template <class Visitor>
  void for_each_part(Visitor visit) const {
    Index at = 0;
    for (const Part& part : parts_) {
      visit(part, at);
      at += static_cast<Index>(part.rows.size());
    }
  }

  Index program_rows_;
  std::vector<Index> members_;
  std::vector<Part> parts_;
  Index size_ = 0;
  // A typical weight, which gives the margin the units of a multiplier.
  double weight_ = 1;
  std::unique_ptr<BallProgram> program_;
  bool solved_ = false;
  double doubt_ = 0;
  // The upper limit of hard inequalities in the last solve.
  double ample_ = 1;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_NORMS_DEPENDENT_SET_H_
