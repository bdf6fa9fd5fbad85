// The columns of a wide, dense lasso: which of them may enter soon, and whether the others were
// right to stay at zero.
#ifndef PENALTYPATH_LINEAR_SCREENING_SCREEN_H_
#define PENALTYPATH_LINEAR_SCREENING_SCREEN_H_

#include <vector>

#include "problem/squares.h"

namespace penaltypath {

// Below, column j and the response are centred and multiplied by the roots of the weights. Neither
// is stored in that form: the screen reads X where it is.
class Screen {
 public:
  // `price[j]` is the penalty on |beta_j| at rho = 1. A free column has a price of zero.
  Screen(const SquaresData& data, const Centring& centring, Vector price, const Options& options);

  const Vector& response() const { return response_; }
  Matrix gather(const std::vector<Index>& columns) const;

  // `residuals` has a column for each `rho`, which decrease. Returns how many of them, from the
  // first, meet |x_j'r| <= rho price_j for every j outside `working`. A product with a sample of
  // the residuals, and the Cauchy-Schwarz bound for those between, clear most columns.
  Index check(const Matrix& residuals, const Vector& rho, const std::vector<Index>& working);

  // In increasing order: the columns `kept`, the free ones, and the `extra` others that came
  // nearest to their limits in the last check, or went furthest past them.
  std::vector<Index> choose(const std::vector<Index>& kept, Index extra) const;

 private:
  const SquaresData& data_;
  const Options& options_;
  Vector means_;
  Vector root_weight_;
  Vector response_;
  Vector price_;
  Vector lengths_;
  Vector urgency_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_SCREENING_SCREEN_H_
