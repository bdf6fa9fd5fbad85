#include "smooth/radii/grouping.h"

#include <algorithm>
#include <iterator>
#include <utility>

#include "linalg/kernels.h"

namespace penaltypath {

std::optional<Grouping> Grouping::of(const Program& program, Index first) {
  // With fewer, the general segments take only milliseconds.
  constexpr std::size_t kLeastCells = 30;
  if (program.blocks().empty() || program.curved_rows() > 0 || program.has_fixed_limits()) {
    return std::nullopt;
  }
  const Rows& rows = program.affine();
  Grouping grouping;
  std::vector<char> priced(program.variables(), 0);
  for (Index i = 0; i < rows.size(); ++i) {
    const Price& price = rows.price(i);
    if (price.is_free()) continue;
    const Index j = rows.unit_variable(i);
    if (j < first || std::exchange(priced[j], 1) != 0 || rows.rhs(i) != 0 || price.hard() ||
        !price.equality || price.skew != 0) {
      return std::nullopt;
    }
    const Index g = program.blocks().of(i);
    if (g < 0) grouping.cells_.push_back({i});
    if (g >= 0 && program.blocks()[g].front() == i) grouping.cells_.push_back(program.blocks()[g]);
  }
  if (grouping.cells_.size() < kLeastCells) return std::nullopt;
  for (const Block& cell : grouping.cells_) {
    for (const Index i : cell) {
      grouping.members_.add(rows.unit_variable(i),
                            1 / (rows.unit_coefficient(i) * rows.price(i).weight));
    }
    grouping.members_.end_row();
  }
  for (Index j = 0; j < program.variables(); ++j) {
    if (priced[j] == 0) grouping.free_.push_back(j);
  }
  grouping.seat({});
  return grouping;
}

Vector Grouping::norms(const Vector& v) const {
  Vector squares = Vector::Zero(size());
  for (Index g = 0; g < size(); ++g) {
    for_each(g, [&](Index j, double scale) { squares[g] += (scale * v[j]) * (scale * v[j]); });
  }
  return squares.cwiseSqrt();
}

Index Grouping::seat(const std::vector<Index>& wanted) {
  std::vector<char> waiting(size(), 0);
  for (const Index g : wanted) waiting[g] = 1;
  std::vector<Index> open;
  const auto take = [&](Index g) { return std::exchange(waiting[g], 0) != 0; };
  std::copy_if(open_.begin(), open_.end(), std::back_inserter(open), take);
  std::copy_if(wanted.begin(), wanted.end(), std::back_inserter(open), take);
  const Index kept =
      std::mismatch(open.begin(), open.end(), open_.begin(), open_.end()).first - open.begin();
  open_ = std::move(open);
  first_.assign(1, static_cast<Index>(free_.size()));
  for (const Index g : open_) first_.push_back(first_.back() + width(g));
  return kept;
}

void solve_factored(const MatrixView& r, Vector& v) {
  if (v.size() == 0) return;
  kernels::solve_upper_transposed(r, v.data());
  kernels::solve_upper(r, v.data());
}

bool border_factor(Eigen::Ref<Matrix> r) {
  const Index j = r.cols() - 1;
  kernels::solve_upper_transposed(r.topLeftCorner(j, j), &r(0, j));
  const double pivot = r(j, j) - r.col(j).head(j).squaredNorm();
  if (!(pivot > kDependentPivot * r(j, j))) return false;
  r(j, j) = std::sqrt(pivot);
  return true;
}

}  // namespace penaltypath
