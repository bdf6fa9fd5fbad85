// Whether a problem is graded: whether parts of it differ by many orders of magnitude in a way that
// no choice of units removes. The test is itself independent of the units.
#ifndef PENALTYPATH_LINEAR_GRADING_H_
#define PENALTYPATH_LINEAR_GRADING_H_

#include <utility>

#include "problem/rows.h"
#include "problem/squares.h"

namespace penaltypath {

// Looks at the problem in the units that make the diagonal of A, and each row, of length one. If it
// is not graded, an error that is small beside the largest of its kind is small beside each.
bool is_graded(const Vector& diagonal, const Vector& linear, const Rows& rows);

// The diagonal of X'X and the vector X'y, for a dense X once it is centred and weighted.
std::pair<Vector, Vector> centred_products(const SquaresData& data, const Centring& centring);

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_GRADING_H_
