// The null-space form, equation (11) of Zhou and Lange (2015), where each row is a variable or a
// difference of two.
//
// Independent rows of that kind make a forest, and their null space Z has the indicator of each
// group of tied variables as a column. So only Z'AZ is factored, and the multipliers are sums over
// subtrees. With g groups a pivot costs O(g^2 + variables + rows) and at most two products with A,
// which may be singular. Memory is O(g^2 + variables + rows).
//
// Most pivots come in pairs that swap one edge of a tree for another. The second of such a pair
// needs no product, and leaves the factor as it was before the first.
#ifndef PENALTYPATH_LINEAR_DEBLUR_FOREST_BASIS_H_
#define PENALTYPATH_LINEAR_DEBLUR_FOREST_BASIS_H_

#include <vector>

#include "linalg/updated_cholesky.h"
#include "linear/basis.h"
#include "linear/deblur/tied_groups.h"
#include "path/options.h"

namespace penaltypath {

class ForestBasis final : public Basis {
 public:
  ForestBasis(const ScaledProblem& problem, const Options& options);

  bool rebuild(const std::vector<Index>& rows) override;
  void solve(const Vector& force, const Vector& target, Motion& out) override;
  bool probe(Index row, Motion& out) override;
  void flip(Index row) override;
  bool exchange(Index leaving, Index entering) override;

 private:
  // The direction u that raises a subtree, `branch`, by one relative to the rest of its group, with
  // the least u'Au.
  struct Opening {
    Index row = -1;
    std::vector<int> branch;
    Vector u;
    Vector gradient;
    Vector above;  // R^-T Z'A times the branch's indicator.
    double curvature = 0;
  };

  Index column_of(int root) const;
  Vector factor_column(Index j) const;
  void multiply(const Vector& u, Vector& out) const;
  Vector group_sums(const Vector& v) const;
  Vector minimise(Vector pull, Vector& u) const;
  double squared_length(const Vector& u) const;
  void write(const Vector& u, const Vector& force, Motion& out);
  bool open(Index row);
  bool probe_basic(Index row, Motion& out);
  bool probe_nonbasic(Index row, Motion& out);
  bool mends_cut(Index row) const;
  void cut(Index row);
  void settle_cut();
  void link(Index row);
  void remove_column(Index j);

  const ScaledProblem& problem_;
  const Options& options_;
  TiedGroups groups_;
  // The roots other than the ground, in the order of the factor's columns.
  std::vector<int> columns_;
  UpdatedCholesky reduced_;
  Opening opening_;
  // After a cut, until the next operation: the root from which the last column's group was cut,
  // whose own column is still the indicator of both.
  int parted_ = -1;
  // These have an entry for the ground, as those of an Opening do.
  Vector u_;
  Vector gradient_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_DEBLUR_FOREST_BASIS_H_
