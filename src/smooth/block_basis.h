// The choice of a basis where Euclidean blocks may depend on each other or on other rows.
#ifndef PENALTYPATH_SMOOTH_BLOCK_BASIS_H_
#define PENALTYPATH_SMOOTH_BLOCK_BASIS_H_

#include <vector>

#include "path/place.h"
#include "smooth/program.h"

namespace penaltypath {

// Makes a basis of the rows that are basic or held, and holds the rest of them, and any other rows
// and blocks that they force to be zero. Returns false if they cannot all be zero.
bool choose_basis(const Program& program, double rank_tol, std::vector<Place>& seats);

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_BLOCK_BASIS_H_
