// Some of a regression's variables, with a copy of their centred columns X_W. An intercept's column
// is all ones. Sparse columns stay sparse. Products take many vectors at once, and so run at the
// speed of arithmetic and not that of memory.
#ifndef PENALTYPATH_SMOOTH_LASSO_WORKING_SET_H_
#define PENALTYPATH_SMOOTH_LASSO_WORKING_SET_H_

#include <vector>

#include "path/options.h"
#include "smooth/lasso/lasso.h"

namespace penaltypath {

class WorkingSet {
 public:
  explicit WorkingSet(const Lasso& lasso);

  // Changes to these variables. Only the columns of new ones are copied.
  void assign(const std::vector<Index>& wanted);
  // The variables, in the order of the vectors below.
  const std::vector<Index>& variables() const { return variables_; }
  Index size() const { return static_cast<Index>(variables_.size()); }
  bool holds(Index variable) const { return held_[variable] != 0; }
  // The set's entries of a vector that has one for every variable.
  Vector gather(const VectorView& all) const;
  void scatter(const Vector& own, Eigen::Ref<Vector> all) const;
  // Whether its Hessian is within `max_memory`.
  bool fits(const Options& options) const;

  // eta = offset + X_W x, for each column of x.
  void predict(const MatrixView& x, Eigen::Ref<Matrix> eta) const;
  Vector predictors(const Vector& x) const;
  // R'X_W, from variable `first` of the set on.
  Matrix correlate(const MatrixView& r, Index first = 0) const;
  // |X_W|'v.
  Vector term_sizes(const Vector& v) const;
  // Writes the lower triangle of X_W' W X_W, for the Hessian W of `losses`. `scratch` has a row for
  // each predictor.
  void hessian(const PredictorExpansion& losses, Matrix& scratch, Matrix& lower) const;
  // Gives back the memory of the dense columns, and holds no variable.
  void clear();

 private:
  // The columns that act on one block of predictors.
  struct Part {
    Index first = 0;
    std::vector<Index> variables;
    // Dense columns, with room to spare. Or else sparse ones, less `shift`.
    Matrix dense;
    SparseRows sparse;
    Vector shift;

    Index size() const { return static_cast<Index>(variables.size()); }
  };

  Index block_of(Index variable) const;
  // The column of the design, or -1 for an intercept.
  Index column_of(Index variable) const;
  void copy_column(Index column, Eigen::Ref<Vector> to) const;
  // A dense part's columns, among which its variable k is slot(part, k).
  MatrixView columns(const Part& part) const;
  Index slot(const Part& part, Index k) const;
  void add_part(const Part& part, const MatrixView& x, Eigen::Ref<Matrix> eta) const;
  void correlate_part(const Part& part, const MatrixView& r, Eigen::Ref<Matrix> out) const;
  void assign_dense(Part& part, const std::vector<Index>& fresh);
  void assign_sparse(Part& part, const std::vector<Index>& fresh);

  const Lasso& lasso_;
  const Columns& x_;
  int threads_;
  std::vector<Part> parts_;
  // The ones and all the centred columns, once the parts' own copies would take more room.
  Matrix shared_;
  std::vector<Index> variables_;
  std::vector<char> held_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_LASSO_WORKING_SET_H_
