#include "smooth/stages/bundles.h"

#include <algorithm>
#include <boost/pending/disjoint_sets.hpp>
#include <cmath>

namespace penaltypath {
namespace {

SparseRows find_cells(const Program& program) {
  const Rows& rows = program.affine();
  std::vector<int> uses(program.variables(), 0);
  for (Index i = 0; i < rows.size(); ++i) {
    if (!rows.price(i).is_free()) rows.for_each(i, [&](Index j, double /*value*/) { ++uses[j]; });
  }
  const auto is_member = [&](Index i) {
    const Price& price = rows.price(i);
    const Index j = rows.unit_variable(i);
    return j >= 0 && uses[j] == 1 && rows.rhs(i) == 0 && program.is_priced(i) && price.equality &&
           price.skew == 0 && price.fixed.lower == price.fixed.upper;
  };
  SparseRows cells;
  for (Index i = 0; i < rows.size(); ++i) {
    const Index g = program.blocks().of(i);
    if (g >= 0 && program.blocks()[g].front() != i) continue;
    const Block members = g >= 0 ? program.blocks()[g] : Block{i};
    if (!std::all_of(members.begin(), members.end(), is_member)) continue;
    for (const Index k : members) {
      cells.add(rows.unit_variable(k), 1 / (rows.unit_coefficient(k) * rows.price(k).weight));
    }
    cells.end_row();
  }
  return cells;
}

}  // namespace

Bundles::Bundles(const Program& program, const Regression& regression)
    : bundle_(program.variables(), -1), cells_(find_cells(program)) {
  // The intercepts count as one more column, which is joined to all that must stay in.
  const Index staying = regression.columns().cols;
  const auto column = [&](Index j) {
    return j < regression.first ? staying : (j - regression.first) % staying;
  };
  boost::disjoint_sets_with_storage<> sets(staying + 1);
  std::vector<char> in_cell(program.variables(), 0);
  for (Index k = 0; k < cells_.size(); ++k) {
    Index last = -1;
    cells_.for_each(k, [&](Index j, double /*value*/) {
      in_cell[j] = 1;
      if (last >= 0) sets.union_set(column(last), column(j));
      last = j;
    });
  }
  for (Index j = 0; j < program.variables(); ++j) {
    if (in_cell[j] == 0) sets.union_set(staying, column(j));
  }
  std::vector<Index> number(staying + 1, -1);
  for (Index j = 0; j < program.variables(); ++j) {
    const auto root = sets.find_set(column(j));
    if (root == sets.find_set(staying)) continue;
    if (number[root] < 0) number[root] = size_++;
    bundle_[j] = number[root];
  }
}

Vector Bundles::pulls(const Vector& gradient) const {
  Vector squares = Vector::Zero(size_);
  for (Index k = 0; k < cells_.size(); ++k) {
    double sum = 0;
    Index bundle = -1;
    cells_.for_each(k, [&](Index j, double factor) {
      sum += (factor * gradient[j]) * (factor * gradient[j]);
      bundle = bundle_[j];
    });
    if (bundle >= 0) squares[bundle] = std::max(squares[bundle], sum);
  }
  return squares.cwiseSqrt();
}

}  // namespace penaltypath
