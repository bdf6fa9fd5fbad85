// Cox's partial likelihood.
#ifndef PENALTYPATH_PROBLEM_COX_H_
#define PENALTYPATH_PROBLEM_COX_H_

#include <memory>
#include <vector>

#include "problem/predictor_loss.h"
#include "problem/risk_sets.h"

namespace penaltypath {

// At one event time, let d subjects of total weight W fail, and let D and A be the sums of
// w exp(eta) over them and over the others at risk. By Efron's rule that time adds
//
//   (W / d) sum_k log(A + (k / d) D) - sum_i w_i eta_i,   for k = 1, ..., d and the failures i,
//
// and by Breslow's k = d throughout. A constant is taken off so that the infimum is zero. A subject
// of weight zero must be at risk at no time.
//
// An expansion or a product with the Hessian costs one pass over the unions of risk_sets.h, and a
// Gram matrix is that of a row for each union. No eta is too large or too small. The loss keeps a
// workspace, and so serves one thread at a time.
std::unique_ptr<PredictorLoss> make_cox_loss(const std::vector<Subject>& subjects, int times,
                                             Vector weights, bool efron);

}  // namespace penaltypath

#endif  // PENALTYPATH_PROBLEM_COX_H_
