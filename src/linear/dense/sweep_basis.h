// The sweep operator on [A U'; U 0], for the rows U that are not unit rows. A variable is swept
// while it is free, and such a row while it is in the basis. With N variables and rows in all, a
// pivot costs N^2 flops and the tableau N^2 numbers.
//
// A tableau holds an inverse, and its error grows with the square of the rows' condition number.
// probe() throws UnsafePivot at a pivot too small to trust, such as any that a singular A brings.
#ifndef PENALTYPATH_LINEAR_DENSE_SWEEP_BASIS_H_
#define PENALTYPATH_LINEAR_DENSE_SWEEP_BASIS_H_

#include <vector>

#include "linalg/tableau.h"
#include "linear/basis.h"
#include "linear/scaled_problem.h"
#include "path/options.h"

namespace penaltypath {

class SweepBasis final : public Basis {
 public:
  // The problem's loss must hold A as a matrix.
  SweepBasis(const ScaledProblem& problem, const Options& options);

  bool rebuild(const std::vector<Index>& rows) override;
  void solve(const Vector& force, const Vector& target, Motion& out) override;
  bool probe(Index row, Motion& out) override;
  void flip(Index row) override;
  bool exchange(Index leaving, Index entering) override;

 private:
  bool contains(Index row) const;
  void fill_tableau();
  bool load_pivot(Index k);
  void sweep(Index k);
  void read(const Vector& input, const Vector& output, Motion& out) const;
  bool is_dependent(Index row, const Motion& motion) const;

  const ScaledProblem& problem_;
  const Rows& rows_;
  const Options& options_;
  Tableau tableau_;
  std::vector<Index> slot_;      // For each row, its index in the tableau; a unit row's variable.
  std::vector<Index> fixed_by_;  // For each variable, the unit row that fixes it, or -1.
  Index nullity_ = 0;
  Vector column_;
  Vector input_;
  Vector output_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_DENSE_SWEEP_BASIS_H_
