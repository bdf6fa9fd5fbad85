// The linear engine's factors for a sparse A and rows that lie in a narrow band, in some order of
// the variables. A may be singular. Each pivot factors the basis afresh, in O(n width^2).
#ifndef PENALTYPATH_LINEAR_SPARSE_BAND_BASIS_H_
#define PENALTYPATH_LINEAR_SPARSE_BAND_BASIS_H_

#include <memory>
#include <vector>

#include "linear/basis.h"
#include "linear/scaled_problem.h"
#include "linear/trace.h"

namespace penaltypath {

// Whether A is sparse, no back end has been named, and the band is narrow enough to pay.
bool suits_band_basis(const Quadratic& loss, const Rows& rows, const Options& options);
inline bool suits_band_basis(const ScaledProblem& problem, const Options& options) {
  return suits_band_basis(problem.loss(), problem.rows(), options);
}

// The loss must have a matrix().
std::unique_ptr<Basis> make_band_basis(const ScaledProblem& problem, const Options& options);

// A start that saves a pivot for each variable: of the rows that are `on` in `sides`, a subset that
// is independent because each begins at a variable of its own. With no `sides`, the equalities are
// taken to be on if they are hard, or if rho is positive.
BasisState echelon_start(const Rows& rows, BasisState sides, double rho);

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_SPARSE_BAND_BASIS_H_
