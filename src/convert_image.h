// The conversion of an image's design, for the bindings of both engines.
#ifndef PENALTYPATH_CONVERT_IMAGE_H_
#define PENALTYPATH_CONVERT_IMAGE_H_

#include <Rcpp.h>

#include "problem/design.h"

namespace penaltypath {

// `design` is diag(root_weight) X for the X of `loss`; an empty `root_weight` stands for ones.
// For the loss of an image, which has `dims`, a `kernel` is applied in place of X and `differences`
// put the dictionary before it. Any other loss gets `design` back.
std::unique_ptr<Design> with_image_operators(std::unique_ptr<Design> design, Vector root_weight,
                                             const Rcpp::List& loss);

}  // namespace penaltypath

#endif  // PENALTYPATH_CONVERT_IMAGE_H_
