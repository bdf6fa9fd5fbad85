// Reads smooth functions and programs from the lists that R/engine-smooth.R makes. What they
// return borrows the matrices in those lists.
#ifndef PENALTYPATH_CONVERT_SMOOTH_H_
#define PENALTYPATH_CONVERT_SMOOTH_H_

#include <memory>

#include "convert.h"
#include "problem/predictor_loss.h"
#include "smooth/program.h"

namespace penaltypath {

// A copy of a double vector of this size. read_optional() also takes NULL, and gives no entries.
Vector read_vector(SEXP object, Index size);
Vector read_optional(SEXP object, Index size);

// The loss of the linear predictors in what core_function() makes of a regression.
std::unique_ptr<PredictorLoss> read_predictor_loss(const Rcpp::List& spec);

// From what core_function() makes, for n variables.
std::unique_ptr<SmoothFunction> read_function(const Rcpp::List& spec, Index n, int threads);

// From what core_program() makes.
Program build_program(const Rcpp::List& spec, int threads);

}  // namespace penaltypath

#endif  // PENALTYPATH_CONVERT_SMOOTH_H_
