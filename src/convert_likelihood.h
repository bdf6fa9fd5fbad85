// Reads the losses that couple their linear predictors.
#ifndef PENALTYPATH_CONVERT_LIKELIHOOD_H_
#define PENALTYPATH_CONVERT_LIKELIHOOD_H_

#include <memory>

#include "convert.h"
#include "problem/predictor_loss.h"

namespace penaltypath {

// From what core_function() makes of a loss that names its `likelihood`.
std::unique_ptr<PredictorLoss> read_likelihood(const Rcpp::List& spec);

}  // namespace penaltypath

#endif  // PENALTYPATH_CONVERT_LIKELIHOOD_H_
