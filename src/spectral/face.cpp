#include "spectral/face.h"

#include <algorithm>

#include "spectral/decompositions.h"

namespace penaltypath::spectral {
namespace {

// A margin stays at zero if neither it nor its change over the length of rho is this many times its
// noise.
constexpr double kClearMargin = 100;

// An interior point cannot tell which of a scaled residual and its multiplier's scaled slack is
// zero if both are below this. Where both vanish, each falls only like the root of the duality gap.
constexpr double kAmbiguous = 1e-5;

// A node's `x` holds t, whether t is free, the rows' sides and the ranks.
constexpr Index kHeader = 2;

void require_node(bool holds) {
  if (!holds) throw InputError("The fit or its data are damaged.\nFit the path again.");
}

Vector to_dense(const SparseVector& sparse, Index size) {
  Vector dense = Vector::Zero(size);
  for (std::size_t k = 0; k < sparse.index.size(); ++k) {
    require_node(sparse.index[k] >= 0 && sparse.index[k] < size && std::isfinite(sparse.value[k]));
    dense[sparse.index[k]] = sparse.value[k];
  }
  return dense;
}

Vector node_numbers(const Program& program, const Node& node) {
  return to_dense(node.x, kHeader + program.rows() + static_cast<Index>(program.blocks().size()));
}

}  // namespace

double balance(const Point& point, const Sizes& sizes) {
  return std::max(point.eps, std::min(point.rho, sizes.dual) / sizes.primal);
}

Face nearest_face(const Program& program, const Point& point, const Face& before) {
  const Sizes sizes = program.sizes(point);
  const Vector residual = program.traces(point.x) - program.rhs();
  const Vector z = program.slack(point);
  const bool known = !before.rank.empty();
  const auto is_bound = [&](double excess, double multiplier, bool was) {
    const double room = 1 - std::abs(multiplier) / point.rho;
    return known && std::max(excess, room) < kAmbiguous ? was : excess > room;
  };
  Face face;
  for (Index i = 0; i < program.rows(); ++i) {
    const bool bound = is_bound(std::abs(residual[i]) / sizes.rows[i], point.lambda[i],
                                known && before.rows[i] != Side::on);
    const Side sign = point.lambda[i] > 0 ? Side::above : Side::below;
    face.rows.push_back(bound ? sign : Side::on);
  }
  face.shifted = is_bound(point.shift / sizes.primal, z.dot(program.identity()), before.shifted);
  const Vector split = balance(point, sizes) * (point.x + point.shift * program.identity()) - z;
  for (const Block& block : program.blocks()) {
    face.rank.push_back((eigenvalues(block.of(split)).array() > 0).count());
  }
  return face;
}

std::vector<Side> visible_sides(const Program& program, const Face& face, const Margins& margins,
                                double rho, const std::vector<Side>& before) {
  const auto idle = [&](Index k) {
    return margins.value.size() > 0 &&
           margins.value[k] + rho * std::abs(margins.rate[k]) <= kClearMargin * margins.noise[k];
  };
  const auto was = [&](Index row, Side side) { return !before.empty() && before[row] == side; };
  const Index m = program.rows();
  std::vector<Side> sides = face.rows;
  for (Index i = 0; i < m; ++i) {
    if (idle(i) && !was(i, sides[i])) sides[i] = Side::on;
  }

  Index least = 0;
  Index most = 0;
  Index first = shift_margin(program) + 1;
  for (std::size_t b = 0; b < face.rank.size(); ++b) {
    const Index n = program.blocks()[b].size;
    least += n - face.rank[b];
    for (Index k = 0; k < n; ++k) most += static_cast<Index>(k >= face.rank[b] || idle(first + k));
    first += n;
  }
  Index held = most;
  if (!before.empty()) {
    held = std::count_if(before.begin() + m, before.end(), [](Side s) { return s != Side::below; });
    held = std::clamp(held, least, most);
  }
  sides.resize(m + held, Side::on);
  sides.resize(m + program.order(), Side::below);
  if (face.shifted && (!idle(shift_margin(program)) || was(m, Side::above))) sides[m] = Side::above;
  return sides;
}

Node write_node(const Point& point, const Face& face) {
  std::vector<double> numbers{point.shift, static_cast<double>(face.shifted)};
  for (const Side side : face.rows) numbers.push_back(static_cast<double>(side));
  for (const Index rank : face.rank) numbers.push_back(static_cast<double>(rank));
  return {point.rho, SparseVector::from_dense(numbers.data(), static_cast<Index>(numbers.size())),
          SparseVector::from_dense(point.lambda.data(), point.lambda.size())};
}

Point read_point(const Program& program, const Schedule& schedule, const Node& node) {
  return {node.rho, schedule.at(node.rho), Vector(), to_dense(node.multipliers, program.rows()),
          node_numbers(program, node)[0]};
}

Face read_face(const Program& program, const Node& node) {
  const Vector numbers = node_numbers(program, node);
  Face face;
  face.shifted = numbers[1] != 0;
  for (Index i = 0; i < program.rows(); ++i) {
    require_node(std::abs(numbers[kHeader + i]) <= 1);
    face.rows.push_back(static_cast<Side>(static_cast<int>(numbers[kHeader + i])));
  }
  Index k = kHeader + program.rows();
  for (const Block& block : program.blocks()) {
    require_node(numbers[k] >= 0 && numbers[k] <= static_cast<double>(block.size));
    face.rank.push_back(static_cast<Index>(numbers[k++]));
  }
  return face;
}

}  // namespace penaltypath::spectral
