// The design of the synthesis model, Example 4.7 of Zhou and Lange (2015): K B, where B =
// (V'V)^-1 V' and V stacks the differences over an image's edges on the last pixel of each channel.
//
// Its variables are one atom for each edge, and then one level for each channel. The last columns
// of B are constant images and have no price, so the atoms may be centred within their channel
// without changing the path. That keeps their lengths alike.
//
// B is never formed: a product is one solve with the sparse Cholesky factor of V'V.
#ifndef PENALTYPATH_PROBLEM_DICTIONARY_H_
#define PENALTYPATH_PROBLEM_DICTIONARY_H_

#include <memory>

#include "problem/design.h"

namespace penaltypath {

// `differences` has a row for each edge. The pixels fall into `channels` runs of equal length, and
// the edges must connect each of these. `blur` is K.
std::unique_ptr<Design> make_dictionary(std::unique_ptr<Design> blur, const Columns& differences,
                                        Index channels);

}  // namespace penaltypath

#endif  // PENALTYPATH_PROBLEM_DICTIONARY_H_
