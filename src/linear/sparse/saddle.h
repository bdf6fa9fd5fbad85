// Solves with a saddle-point matrix that is banded in a given order of the variables:
//
//   [ H  A' ] [ x ]   [ force  ]
//   [ A  0  ] [ m ] = [ target ]
//
// H may be singular, indefinite or unsymmetric. A row of A with one entry fixes its variable, which
// is then exact. Each other multiplier is placed among the variables of its row, and the whole is
// factored by elimination. H's entries and the rows' lengths should be scaled to near one.
//
// Cost: O(N width^2) to factor and O(N width) to solve, for N variables and rows.
#ifndef PENALTYPATH_LINEAR_SPARSE_SADDLE_H_
#define PENALTYPATH_LINEAR_SPARSE_SADDLE_H_

#include <vector>

#include "linalg/sparse.h"
#include "linear/sparse/band_lu.h"

namespace penaltypath {

class Saddle {
 public:
  // `position` is from band_order(). Returns false if elimination finds the matrix singular, which
  // rounding may hide: the two gains below tell.
  bool factor(const std::vector<Index>& position, const std::vector<MatrixEntry>& h,
              const SparseRows& a);

  // Replaces the force and the target by x and m, with iterative refinement.
  void solve(Vector& x, Vector& m) const;

  // Estimates of the norms of two blocks of the inverse, at the cost of a solve each. With H = I
  // the second is one over the least singular value of A. The first is one over the least
  // curvature on the null space of A.
  double gain_from_force() const;
  double gain_from_target() const;

 private:
  struct Pin {
    Index variable;
    Index row;
    double coefficient;
  };

  bool find_pins();
  bool assign_slots(const std::vector<Index>& position);
  void assemble();
  void correct(Vector& x, Vector& m) const;
  double find_residuals(const Vector& x, const Vector& m) const;

  std::vector<MatrixEntry> h_;
  SparseRows a_;
  std::vector<Pin> pins_;
  // The places of the variables and the multipliers among the unknowns; negative where pinned.
  std::vector<Index> variable_slot_;
  std::vector<Index> row_slot_;
  std::vector<Index> next_slot_;
  Index unknowns_ = 0;
  BandLu lu_;

  mutable Vector force_, target_;
  mutable Vector force_left_, target_left_;
  mutable Vector work_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_SPARSE_SADDLE_H_
