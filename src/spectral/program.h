// The semidefinite program  min tr(CX)  subject to  tr(A_i X) = b_i,  X >= 0,  and its penalty
//
//   tr(CX) + eps(rho) |X|^2 / 2 + rho sum_i |tr(A_i X) - b_i| + rho max(0, -nu_1(X)).
//
// Here nu_1 is the least eigenvalue, and the term in eps is called the ridge. Write X = P - tI,
// where t = max(0, -nu_1(X)), and Z = C + sum_i lambda_i A_i + eps X. Then X is the minimiser at
// rho exactly when, for some lambda,
//
//   P >= 0, Z >= 0 and PZ = 0;   tr Z <= rho, with equality if t > 0;
//   |lambda_i| <= rho, and lambda_i = rho sign(tr(A_i X) - b_i) where that residual is not zero.
//
// None of this needs nu_1 to be simple. A block-diagonal matrix is held "packed": its blocks end to
// end in one vector, each in full and by columns.
#ifndef PENALTYPATH_SPECTRAL_PROGRAM_H_
#define PENALTYPATH_SPECTRAL_PROGRAM_H_

#include <algorithm>
#include <cmath>
#include <vector>

#include "linalg/types.h"
#include "spectral/dependence.h"

namespace penaltypath::spectral {

// eps(rho) = initial * exp(-decay * rho).
struct Schedule {
  double initial = 1;
  double decay = 1;

  double at(double rho) const { return initial * std::exp(-decay * rho); }
};

struct Point {
  double rho = 0;
  double eps = 1;
  Vector x;
  Vector lambda;
  double shift = 0;  // t
};

// The nonzero entries of one A_i within one block, by columns.
struct Slice {
  struct Entry {
    int row;
    int col;
    double value;
  };
  Index constraint = 0;
  double norm = 0;
  std::vector<Entry> entries;
};

struct Block {
  Index size = 0;
  Index offset = 0;
  std::vector<Slice> slices;

  Eigen::Map<Matrix> of(Vector& packed) const { return {packed.data() + offset, size, size}; }
  Eigen::Map<const Matrix> of(const Vector& packed) const {
    return {packed.data() + offset, size, size};
  }
};

// The sizes of the terms that the optimality conditions sum at a point. Residuals are measured
// against these.
struct Sizes {
  double primal = 0;  // an entry of X
  double dual = 0;    // an entry of Z
  Vector rows;        // tr(A_i X) - b_i
};

// The user's blocks are split wherever no matrix links two parts, which leaves the minimiser as it
// is. So a diagonal block becomes blocks of order one.
class Program {
 public:
  // `cost` and the columns of `constraints` are symmetric, and packed in blocks of the given
  // orders.
  Program(const std::vector<Index>& orders, const VectorView& cost, const Columns& constraints,
          const VectorView& rhs);

  const std::vector<Block>& blocks() const { return blocks_; }
  Index order() const { return order_; }
  Index rows() const { return rhs_.size(); }
  const Vector& cost() const { return cost_; }
  const Vector& rhs() const { return rhs_; }
  const Vector& identity() const { return identity_; }
  // Frobenius norms of the A_i.
  const Vector& row_norms() const { return row_norms_; }
  const Dependence& dependence() const { return dependence_; }
  // Sizes for X and C that the data suggest, never zero.
  double primal_unit() const { return primal_unit_; }
  double dual_unit() const { return dual_unit_; }
  // The least size for X that any one equality suggests, never zero.
  double finest_unit() const { return finest_unit_; }

  // The vector of tr(A_i X), and sum_i lambda_i A_i. Both cost one pass over the nonzero entries.
  Vector traces(const Vector& x) const;
  Vector combination(const Vector& lambda) const;
  // Z.
  Vector slack(const Point& point) const;
  Sizes sizes(const Point& point) const;
  // Q'AQ, block by block.
  Vector rotated(const Vector& basis, const Vector& packed) const;
  // Of all the blocks, in no order.
  Vector spectrum(const Vector& packed) const;

  // The same constraints with C = 0, and the same matrices with b = 0.
  Program without_cost() const;
  Program without_rhs() const;

  // To and from the user's packing.
  Vector to_user(const Vector& packed) const;
  Vector from_user(const VectorView& user) const;

 private:
  void lay_out(const std::vector<Index>& orders, const VectorView& cost,
               const Columns& constraints);
  void read_constraints(const Columns& constraints);
  void choose_units();
  Matrix gram() const;

  std::vector<Block> blocks_;
  std::vector<Index> user_position_;
  Index user_size_ = 0;
  Index order_ = 0;
  Vector cost_;
  Vector rhs_;
  Vector identity_;
  Vector row_norms_;
  Dependence dependence_;
  double primal_unit_ = 1;
  double dual_unit_ = 1;
  double finest_unit_ = 1;
};

// The size of X at rho = 0 or at the end, whichever the data suggest is larger.
inline double starting_size(const Program& program, const Schedule& schedule) {
  return std::max(program.primal_unit(), program.dual_unit() / schedule.initial);
}

// AB, A'B, AB', and the congruences Q'AQ and QAQ'.
Matrix product(const MatrixView& a, const MatrixView& b);
Matrix inner_product(const MatrixView& a, const MatrixView& b);
Matrix outer_product(const MatrixView& a, const MatrixView& b);
Matrix into_basis(const MatrixView& q, const MatrixView& a);
Matrix out_of_basis(const MatrixView& q, const MatrixView& a);

}  // namespace penaltypath::spectral

#endif  // PENALTYPATH_SPECTRAL_PROGRAM_H_
