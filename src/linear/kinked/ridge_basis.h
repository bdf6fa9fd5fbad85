// Factors of a basis that serve while the ridge of a kinked loss changes.
//
// Let K0 be the basis's matrix for the ridge at the last rebuild(), and let the ridge have grown by
// the diagonal D since. A solution x0 with K0 becomes the true one through x = x0 - P D x, where P
// is the block of K0^-1 that takes forces to x. If |D| is at most the share q of the old ridge,
// iterating that gains a factor q each time. With k free variables an iteration costs O(k^2), so
// a solve or a pivot stays O(np + k^2).
#ifndef PENALTYPATH_LINEAR_KINKED_RIDGE_BASIS_H_
#define PENALTYPATH_LINEAR_KINKED_RIDGE_BASIS_H_

#include <memory>

#include "linear/basis.h"
#include "linear/kinked/kinked_model.h"
#include "linear/scaled_problem.h"

namespace penaltypath {

// The largest q for which the factors are good to rounding error. Rebuilding them that often makes
// about 24 factorisations for each factor of ten in rho, however many events it holds.
inline constexpr double kMostRidgeChange = 0.1;

// `loss` is the problem's, and must outlive the factors.
std::unique_ptr<Basis> make_ridge_basis(KinkedLoss& loss, const ScaledProblem& problem,
                                        const Options& options);

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_KINKED_RIDGE_BASIS_H_
