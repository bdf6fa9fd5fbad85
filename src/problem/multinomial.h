// The multinomial likelihood of n observations in K classes.
#ifndef PENALTYPATH_PROBLEM_MULTINOMIAL_H_
#define PENALTYPATH_PROBLEM_MULTINOMIAL_H_

#include <memory>

#include "problem/predictor_loss.h"

namespace penaltypath {

// The sum over i and k of -w_i y_ik log(p_ik), where p_ik = exp(eta_ik) / sum_l exp(eta_il) and
// each row of y sums to one. `y`, `weights` and eta are n by K matrices, stored by columns. An
// entry of `weights` is w_i, or zero for a class that observation i cannot have.
//
// An expansion or a product with the Hessian costs O(nK). A Gram matrix of m columns that each
// touch one class costs O(n m^2), whatever K is. The loss keeps a workspace, and so serves one
// thread at a time.
std::unique_ptr<PredictorLoss> make_multinomial_loss(const Vector& y, Vector weights,
                                                     Index classes);

}  // namespace penaltypath

#endif  // PENALTYPATH_PROBLEM_MULTINOMIAL_H_
