#include "norms/block.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "norms/dependence.h"

namespace penaltypath {

Blocks::Blocks(const Rows& rows, std::vector<Block> blocks, double rank_tol)
    : blocks_(std::move(blocks)) {
  if (blocks_.empty()) return;
  owner_.assign(rows.size(), -1);
  for (Index g = 0; g < size(); ++g) {
    for (const Index i : blocks_[g]) owner_[i] = g;
  }
  std::vector<Index> live;
  for (Index i = 0; i < rows.size(); ++i) {
    if (!rows.price(i).is_free()) live.push_back(i);
  }
  may_depend_.assign(rows.size(), 0);
  Echelon echelon(rows, rank_tol);
  for (const std::vector<Index>& set : linked_sets(rows, *this, live)) {
    const bool independent = std::all_of(set.begin(), set.end(), [&](Index i) {
      return echelon.add(i) == Echelon::Relation::independent;
    });
    if (independent) continue;
    for (const Index i : set) may_depend_[i] = 1;
    dependent_rows_.insert(dependent_rows_.end(), set.begin(), set.end());
  }
  std::sort(dependent_rows_.begin(), dependent_rows_.end());
}

double block_norm(const Block& block, const VectorView& values) {
  // Outside this range the squares may have overflowed, or lost digits to underflow.
  constexpr double kSafeSquare = 1e280;
  const double squares = block_dot(block, values, values);
  if (squares < kSafeSquare && squares > 1 / kSafeSquare) return std::sqrt(squares);
  double norm = 0;
  if (std::all_of(block.begin(), block.end(), [&](Index i) { return values[i] == 0; })) return 0;
  for (const Index i : block) norm = std::hypot(norm, values[i]);
  return norm;
}

}  // namespace penaltypath
