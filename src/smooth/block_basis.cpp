#include "smooth/block_basis.h"

#include <algorithm>
#include <cmath>
#include <tuple>

#include "norms/dependence.h"

namespace penaltypath {

namespace {

// The grade of each dependent row's pull. A hard row is of the first.
std::vector<int> row_grades(const Program& program) {
  Vector pulls = Vector::Zero(program.first_curved());
  for (const Index i : program.blocks().dependent_rows()) {
    if (program.price(i).hard()) continue;
    program.affine().for_each(i, [&](Index /*j*/, double value) {
      pulls[i] = std::max(pulls[i], program.price(i).weight * std::abs(value));
    });
  }
  const double hardest = max_abs(pulls);
  std::vector<int> grades(pulls.size());
  for (Index i = 0; i < pulls.size(); ++i) grades[i] = grade_of(pulls[i], hardest);
  return grades;
}

// Hard equalities come first, since they never leave. A light row must not carry a heavy one's
// multiplier, so the rest go by grade. Within one come bounds and differences, which the face meets
// exactly and at no cost. Otherwise the present basis is kept.
bool seat_in_order(const Program& program, const std::vector<int>& grades, double rank_tol,
                   std::vector<Place>& seats) {
  const Blocks& blocks = program.blocks();
  constexpr int kOutside = 5;
  const auto rank = [&](Index i) {
    if (program.price(i).hard() && program.price(i).equality) return 0;
    if (side_of(seats[i]) != Side::on) return kOutside;
    return (program.link(i).head >= 0 ? 1 : 3) + (seats[i] == Place::basic ? 0 : 1);
  };
  std::vector<Index> order = blocks.dependent_rows();
  const auto key = [&](Index i) { return std::tuple(rank(i) == kOutside, grades[i], rank(i)); };
  std::stable_sort(order.begin(), order.end(), [&](Index a, Index b) { return key(a) < key(b); });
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

}  // namespace

// A light row that closes brings with it the rows that it implies, which may have a better claim.
bool choose_basis(const Program& program, double rank_tol, std::vector<Place>& seats) {
  if (program.blocks().empty()) return true;
  const std::vector<int> grades = row_grades(program);
  const bool graded = *std::max_element(grades.begin(), grades.end()) > 0;
  return seat_in_order(program, grades, rank_tol, seats) &&
         (!graded || seat_in_order(program, grades, rank_tol, seats));
}

}  // namespace penaltypath
