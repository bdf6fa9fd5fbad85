#include "linear/deblur/trace_deblur.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "linear/deblur/forest_basis.h"

namespace penaltypath {
namespace {

// Rounding lets the pixels of one region differ by up to this share of the largest.
constexpr double kRegionRounding = 64 * kEpsilon;

// Keeps a spanning forest of the active rows as the basis. Any limit will do for the others.
BasisState spanning_forest(const Rows& rows, std::vector<Side> sides) {
  std::vector<Index> leader(rows.variables());
  std::iota(leader.begin(), leader.end(), 0);
  for (Index i = 0; i < rows.size(); ++i) {
    if (sides[i] != Side::on) continue;
    Index joined = -1;
    sides[i] = Side::below;
    rows.for_each(i, [&](Index v, double /*value*/) {
      while (leader[v] != v) v = leader[v] = leader[leader[v]];
      if (joined >= 0 && joined != v) {
        leader[v] = joined;
        sides[i] = Side::on;
      }
      joined = v;
    });
  }
  return sides;
}

// Whether the last node lies inside the segment of x that runs on to rho.
bool is_passed_through(const Record& record, double rho) {
  const std::vector<Node>& nodes = record.nodes();
  if (nodes.size() < 2) return false;
  const double last = nodes.back().rho;
  if (last == rho || last == nodes[nodes.size() - 2].rho) return false;
  const std::vector<Change>& changes = record.changes();
  const auto earlier = std::find_if(changes.rbegin(), changes.rend(),
                                    [&](const Change& change) { return change.rho != rho; });
  return earlier == changes.rend() || earlier->rho != last;
}

void store_steps(double rho, const Vector& x, Record& record) {
  if (is_passed_through(record, rho)) record.drop_last_node();
  Node node{rho, {}, {}};
  const double least = kRegionRounding * max_abs(x);
  double level = 0;
  for (int j = 0; j < x.size(); ++j) {
    if (std::abs(x[j] - level) <= least) continue;
    node.x.index.push_back(j);
    node.x.value.push_back(x[j] - level);
    level = x[j];
  }
  record.add_node(std::move(node));
}

std::unique_ptr<Basis> make_forest_basis(const ScaledProblem& problem, const Options& options) {
  return std::make_unique<ForestBasis>(problem, options);
}

}  // namespace

LinearPath trace_deblur(const Quadratic& loss, Rows rows, std::vector<Side> sides,
                        const Options& options) {
  if (sides.empty()) sides.assign(rows.size(), Side::on);
  const BasisState start = spanning_forest(rows, std::move(sides));
  const BasisFactory factory =
      options.backend == Backend::automatic ? make_forest_basis : BasisFactory();
  return trace_linear(loss, std::move(rows), start, options, factory, store_steps);
}

Denoising equivalent_denoising(const Quadratic& loss, const Columns& blur, Matrix steps) {
  Vector row_sums = Vector::Zero(blur.rows);
  Vector column_sums = Vector::Zero(blur.cols);
  for (Index j = 0; j < blur.cols; ++j) {
    blur.for_each(j, [&](Index i, double value) {
      row_sums[i] += std::abs(value);
      column_sums[j] += std::abs(value);
    });
  }
  const double bound = max_abs(row_sums) * max_abs(column_sums);
  Denoising result{std::move(steps), bound > 0 ? bound : 1};
  Vector gradient(loss.size());
  for (Index k = 0; k < result.values.cols(); ++k) {
    double* x = result.values.col(k).data();
    std::partial_sum(x, x + loss.size(), x);
    loss.gradient(x, gradient.data());
    result.values.col(k) -= gradient / result.weight;
  }
  return result;
}

}  // namespace penaltypath
