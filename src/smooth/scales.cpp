#include "smooth/scales.h"

#include <algorithm>
#include <cmath>

namespace penaltypath {
namespace {

// Rounding error spreads between variables, so no scale is less than this share of the largest.
constexpr double kSpreadShare = 1e-3;

// Calls visit(variable, size of the row's gradient there).
template <class Visitor>
void for_each_size(const Program& program, const Local& local, Index i, Visitor visit) {
  if (i < program.first_curved()) {
    program.affine().for_each(i, [&](Index j, double value) { visit(j, std::abs(value)); });
  } else if (i >= program.own_rows()) {
    visit(i - program.own_rows(), 1.0);
  } else if (const auto& row = local.curved[i - program.first_curved()]) {
    for (Index j = 0; j < local.x.size(); ++j) visit(j, row->gradient_size[j]);
  }
}

// Sets the scales of the variables, and returns the size of the smooth functions' gradients.
Vector measure_variables(const Local& local, const VectorView& multipliers, Scales& scales) {
  const auto length_of = [](const Vector& size, const Vector& curvature) -> Vector {
    return (curvature.array() > 0).select(size.cwiseQuotient(curvature), 0.0);
  };
  Vector force = local.objective->gradient_size;
  scales.curvature = local.objective->curvature;
  Vector longest = length_of(force, scales.curvature);
  for (Index k = 0; k < multipliers.size(); ++k) {
    const auto& row = local.curved[k];
    if (!row) continue;
    force += std::abs(multipliers[k]) * row->gradient_size;
    scales.curvature += std::abs(multipliers[k]) * row->curvature;
    longest = longest.cwiseMax(length_of(row->gradient_size, row->curvature));
  }
  // A slight multiplier on the only curved function would otherwise make the length enormous.
  const Vector length = (scales.curvature.array() > 0)
                            .select(length_of(force, scales.curvature).cwiseMin(longest), longest);
  scales.reach = local.x.cwiseAbs() + length;
  const double widest = max_abs(scales.reach) > 0 ? max_abs(scales.reach) : 1;
  scales.reach = (length.array() > 0).select(scales.reach, widest);

  const Vector stiffness = scales.curvature.cwiseMax(force.cwiseQuotient(scales.reach)).cwiseSqrt();
  scales.extent = max_abs(scales.reach.cwiseProduct(stiffness));
  if (scales.extent == 0) scales.extent = 1;
  scales.unit =
      (stiffness.array() > 0).select(stiffness.cwiseInverse(), scales.reach / scales.extent);
  scales.reach =
      scales.reach.cwiseMax((kSpreadShare * scales.extent * scales.unit).cwiseMin(widest));
  scales.unit = scales.unit.cwiseMin(scales.reach / (kSpreadShare * scales.extent));
  return force;
}

}  // namespace

Scales measure(const Program& program, const Local& local, const VectorView& multipliers) {
  Scales scales;
  Vector force = measure_variables(
      local, multipliers.segment(program.first_curved(), program.curved_rows()), scales);
  for (Index i = 0; i < program.first_curved(); ++i) {
    if (multipliers[i] == 0) continue;
    for_each_size(program, local, i,
                  [&](Index j, double size) { force[j] += std::abs(multipliers[i]) * size; });
  }
  force.array() *= scales.unit.array();
  scales.force = max_abs(force) > 0 ? max_abs(force) : scales.extent;
  scales.objective_force = max_abs(local.objective->gradient_size.cwiseProduct(scales.unit));
  force = force.cwiseMax(kSpreadShare * scales.force);

  scales.residual.resize(program.rows());
  scales.multiplier.resize(program.rows());
  for (Index i = 0; i < program.rows(); ++i) {
    double terms = std::abs(program.rhs(i));
    double pull = 0;
    double squares = 0;
    for_each_size(program, local, i, [&](Index j, double size) {
      const double entry = size * scales.unit[j];
      terms += size * scales.reach[j];
      pull += entry * force[j];
      squares += entry * entry;
    });
    if (program.is_curved(i) && program.price(i).weight > 0) {
      terms += local.curved[i - program.first_curved()]->value_size;
    }
    scales.residual[i] = terms;
    scales.multiplier[i] = squares > 0 ? pull / squares : 0;
  }
  return scales;
}

}  // namespace penaltypath
