#include "smooth/block_basis.h"

#include <algorithm>

#include "norms/dependence.h"

namespace penaltypath {

// Hard equalities come first, since they never leave. Then come bounds and differences, which the
// face meets exactly and at no cost. Otherwise the present basis is kept.
bool choose_basis(const Program& program, double rank_tol, std::vector<Place>& seats) {
  const Blocks& blocks = program.blocks();
  if (blocks.empty()) return true;
  constexpr int kOutside = 5;
  const auto rank = [&](Index i) {
    if (program.price(i).hard() && program.price(i).equality) return 0;
    if (side_of(seats[i]) != Side::on) return kOutside;
    return (program.link(i).head >= 0 ? 1 : 3) + (seats[i] == Place::basic ? 0 : 1);
  };
  std::vector<Index> order = blocks.dependent_rows();
  std::stable_sort(order.begin(), order.end(), [&](Index a, Index b) { return rank(a) < rank(b); });
  Echelon echelon(program.affine(), rank_tol);
  const auto implied = [&](Index i) { return echelon.relation(i) == Echelon::Relation::implied; };
  for (const Index i : order) {
    if (rank(i) < kOutside) {
      const Echelon::Relation relation = echelon.add(i);
      if (relation == Echelon::Relation::constant) return false;
      seats[i] = relation == Echelon::Relation::independent ? Place::basic : Place::held;
    } else if (blocks.of(i) < 0 && implied(i)) {
      seats[i] = Place::held;
    }
  }
  for (Index g = 0; g < blocks.size(); ++g) {
    const Block& block = blocks[g];
    if (!blocks.may_depend(block.front())) {
      for (const Index i : block)
        seats[i] = side_of(seats[i]) == Side::on ? Place::basic : Place::upper;
    } else if (side_of(seats[block.front()]) != Side::on &&
               std::all_of(block.begin(), block.end(), implied)) {
      for (const Index i : block) seats[i] = Place::held;
    }
  }
  return true;
}

}  // namespace penaltypath
