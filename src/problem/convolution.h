// Blur by a kernel, with the image mirrored at its borders, as a design that holds no matrix.
//
// A product takes one pass over the image for each nonzero entry of the kernel. A kernel of rank
// one, such as a Gaussian, is applied as a column and then as a row.
#ifndef PENALTYPATH_PROBLEM_CONVOLUTION_H_
#define PENALTYPATH_PROBLEM_CONVOLUTION_H_

#include <memory>

#include "problem/design.h"

namespace penaltypath {

// diag(root_weight) K, for channels of `height` by `width` pixels. `root_weight` and
// `squared_norms` have an entry for each pixel of each channel. The kernel's centre is at half its
// size, counting from zero and rounding down.
std::unique_ptr<Design> make_convolution(const MatrixView& kernel, Index height, Index width,
                                         Vector root_weight, Vector squared_norms);

}  // namespace penaltypath

#endif  // PENALTYPATH_PROBLEM_CONVOLUTION_H_
