// The conversion of a synthesis model's design, for the bindings of both engines.
#ifndef PENALTYPATH_CONVERT_DICTIONARY_H_
#define PENALTYPATH_CONVERT_DICTIONARY_H_

#include <Rcpp.h>

#include "problem/design.h"

namespace penaltypath {

// The design times the dictionary of `loss`, if that has the fields `differences` and `channels`.
// Otherwise the design itself.
std::unique_ptr<Design> with_dictionary(std::unique_ptr<Design> design, const Rcpp::List& loss);

}  // namespace penaltypath

#endif  // PENALTYPATH_CONVERT_DICTIONARY_H_
