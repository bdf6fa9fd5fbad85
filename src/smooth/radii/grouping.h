// Lasso and group terms that do not overlap, as the cells of system.h.
#ifndef PENALTYPATH_SMOOTH_RADII_GROUPING_H_
#define PENALTYPATH_SMOOTH_RADII_GROUPING_H_

#include <optional>
#include <vector>

#include "smooth/program.h"

namespace penaltypath {

// Below this share of the first knot, a gradient may be too small to be told from its error.
inline constexpr double kLeastGroupedRho = 1e-4;
// A column depends on earlier ones if its squared pivot is below this share of its square.
inline constexpr double kDependentPivot = 1e-9;
// An iteration on old factors leaves about the share of the error by which rho has moved since they
// were made. Beyond this share, new ones cost less than the iterations that they save.
inline constexpr double kFactorRange = 0.04;

// The variables *in use* are the free ones, and then those of the open cells in order of entry.
class Grouping {
 public:
  // Nothing if the program has any other row, or no block, or so few cells that the general segment
  // is as quick. The variables before `first` must be free.
  static std::optional<Grouping> of(const Program& program, Index first);

  const std::vector<Block>& cells() const { return cells_; }
  Index size() const { return members_.size(); }
  Index width(Index g) const { return members_.count(g); }
  // Calls visit(variable, 1 / (coefficient weight)) for each row of a cell.
  template <class Visitor>
  void for_each(Index g, Visitor visit) const {
    members_.for_each(g, visit);
  }
  // The norm over each cell of a vector with an entry for each variable, times those factors.
  Vector norms(const Vector& v) const;
  const std::vector<Index>& free() const { return free_; }

  // Changes to these open cells. Returns how many of the first ones have kept their places.
  Index seat(const std::vector<Index>& wanted);
  Index count() const { return static_cast<Index>(open_.size()); }
  Index open(Index k) const { return open_[k]; }
  // Where open cell k starts among the variables in use, and their number.
  Index first(Index k) const { return first_[k]; }
  Index used() const { return first_.back(); }
  // Open cell k's entries of a vector that has one for each of those.
  template <class Values>
  auto part(Values& values, Index k) const -> decltype(values.segment(0, 0)) {
    return values.segment(first_[k], first_[k + 1] - first_[k]);
  }

 private:
  std::vector<Block> cells_;
  SparseRows members_;
  std::vector<Index> free_;
  std::vector<Index> open_;
  std::vector<Index> first_;
};

// Overwrites v with (R'R)^-1 v, for an upper triangular R.
void solve_factored(const MatrixView& r, Vector& v);

// All but the last column of `r` are a Cholesky factor. Turns that column from the matrix's own
// into the factor's. Returns false if it depends on the others.
bool border_factor(Eigen::Ref<Matrix> r);

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_RADII_GROUPING_H_
