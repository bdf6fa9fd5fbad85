// An order of the variables in which a sparse Hessian H and sparse rows A lie in a narrow band.
#ifndef PENALTYPATH_LINEAR_SPARSE_BAND_ORDER_H_
#define PENALTYPATH_LINEAR_SPARSE_BAND_ORDER_H_

#include <vector>

#include "linalg/sparse.h"
#include "problem/rows.h"

namespace penaltypath {

// Each variable's position: the order of Cuthill and McKee (1969), unless the given one is at least
// as narrow. Costs O(entries) and a sort of each variable's new neighbours.
std::vector<Index> band_order(Index n, const std::vector<MatrixEntry>& h, const SparseRows& a);

// The greatest distance between two variables that share an entry of H or a row of A.
Index band_width(const std::vector<Index>& position, const std::vector<MatrixEntry>& h,
                 const SparseRows& a);

// Whether an event costs less on banded factors, O(n width^2), than on dense ones, O(n^2).
bool band_pays(Index n, Index width);

// Whether that is so for H and these rows, in their band_order(). Long rows are seen at once.
bool band_pays(const std::vector<MatrixEntry>& h, const Rows& rows);

// The rows as a matrix, in which those that are free are left empty.
SparseRows weighted_rows(const Rows& rows);

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_SPARSE_BAND_ORDER_H_
