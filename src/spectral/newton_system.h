// Newton's equations for the optimality conditions of program.h, reduced to the m multipliers.
//
// Every linearisation of PZ = 0 used here acts entry by entry in some orthonormal basis Q:
//
//   dP = -Omega o G  and  dZ = G + eps dP,  where  G = F + sum_i dlambda_i A_i - eps dt I
//
// for the entrywise product o, and F is the residual in the definition of Z. That leaves, with
// dX = dP - dt I,
//
//   tr(A_i dX) - D_i dlambda_i = -f_i,    tr dZ - d dt = -f_0.
//
// Their matrix, H_ij = sum_kl Omega_kl (Q'A_iQ)_kl (Q'A_jQ)_kl, is the dual function's generalised
// Hessian. It is B'B for a B with a row for each Omega_kl > 0, and is factored by Cholesky or, when
// that would lose too much, by a pivoted QR of B. A row that depends on others keeps its
// multiplier.
//
// For sparse A_i, the part of H where Omega is constant is summed entry by entry instead.
//
// Cost: for a block of order n whose Omega is zero outside r rows and columns, factor() takes O(nr)
// for each nonzero column of an A_i and O(m^2 nr) for H; solve() takes O(n^3 + m^2).
#ifndef PENALTYPATH_SPECTRAL_NEWTON_SYSTEM_H_
#define PENALTYPATH_SPECTRAL_NEWTON_SYSTEM_H_

#include <vector>

#include "spectral/decompositions.h"
#include "spectral/program.h"

namespace penaltypath::spectral {

struct Linearisation {
  double eps = 0;
  Vector basis;             // Q, packed
  Vector weights;           // Omega, packed
  Vector shares;            // 1 - eps Omega, packed and worked out without cancellation
  std::vector<Index> rank;  // r, for each block
  // Whether Omega is 1 / eps throughout its leading r rows and columns.
  bool flat = false;
  // D and d. An infinite one holds its lambda_i, or t, where it is.
  Vector row_damping;
  double shift_damping = 0;
  // The size of Z over that of X.
  double ratio = 1;
};

struct Residuals {
  Vector slack;      // Q'FQ
  Vector rows;       // f_i
  double trace = 0;  // f_0
};

struct NewtonStep {
  Vector force;  // Q'GQ
  Vector x;
  Vector lambda;
  double shift = 0;
  double trace = 0;  // tr dZ
};

class NewtonSystem {
 public:
  explicit NewtonSystem(const Program& program) : program_(program) {}

  void factor(Linearisation model);
  NewtonStep solve(const Residuals& residuals) const;

  const Linearisation& model() const { return model_; }
  double factorisations() const { return factorisations_; }

 private:
  // B, in the workspace, and the scale of the rounding error in each of its columns.
  struct Root {
    Eigen::Map<Matrix> matrix;
    Vector noise;
  };

  void prepare_border();
  bool factor_by_cholesky();
  void add_flat_part(const Block& block, Index rank, Vector& noise);
  void factor_by_qr();
  // Leaves out the leading `skipped[b]` rows and columns of each block's Omega.
  Root fill_root(const std::vector<Index>& skipped);
  Vector solve_reduced(const Vector& rhs) const;
  void apply_force(NewtonStep& step) const;

  const Program& program_;
  Linearisation model_;
  // The rows whose multipliers move, and each row's place among them or -1.
  std::vector<Index> moving_;
  std::vector<Index> place_;
  std::vector<double> workspace_;
  ColumnFactor factor_;
  int passes_ = 2;
  // dt borders H with the column g and the corner -gamma. The factor is of H + omega gg', which is
  // regular wherever the bordered matrix is.
  Vector border_;
  Vector solved_border_;
  double corner_ = 0;
  double omega_ = 0;
  double factorisations_ = 0;
};

}  // namespace penaltypath::spectral

#endif  // PENALTYPATH_SPECTRAL_NEWTON_SYSTEM_H_
