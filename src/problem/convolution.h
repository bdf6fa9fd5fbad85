// Blur by a kernel, with the image mirrored at its borders, as a design that holds no matrix.
//
// A product takes one pass over the image for each nonzero entry of the kernel. A kernel of rank
// one, such as a Gaussian, is applied as a column and then as a row.
#ifndef PENALTYPATH_PROBLEM_CONVOLUTION_H_
#define PENALTYPATH_PROBLEM_CONVOLUTION_H_

#include <memory>
#include <vector>

#include "problem/design.h"

namespace penaltypath {

// diag(root_weight) K, for channels of `height` by `width` pixels. `root_weight` and
// `squared_norms` have an entry for each pixel of each channel. The kernel's centre is at half its
// size, counting from zero and rounding down.
std::unique_ptr<Design> make_convolution(const MatrixView& kernel, Index height, Index width,
                                         Vector root_weight, Vector squared_norms);

// Writes the same convolution out, for one channel, as compressed sparse columns. Taps that the
// mirror sends to one pixel share an entry. The pixels times the nonzero taps must fit in an int.
class Convolver {
 public:
  Convolver(const MatrixView& kernel, Index height, Index width);

  std::vector<int> column_starts() const;
  void fill(std::vector<int> start, int* index, double* value) const;

 private:
  struct Tap {
    Index down;
    Index across;
    double weight;
  };

  // Calls visit(row, column, weight, whether the entry is new), in order of row.
  template <class Visitor>
  void for_each(Visitor visit) const;

  Index height_;
  Index width_;
  std::vector<Tap> taps_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_PROBLEM_CONVOLUTION_H_
