#include "smooth/scales.h"

#include <algorithm>
#include <cmath>

namespace penaltypath {
namespace {

// A smaller curvature is about to underflow, and counts as none. Forces are known no better.
constexpr double kLeastCurvature = 1e-290;
// Units need only be right to a small factor, which the alternating passes reach well within this
// many.
constexpr int kBalancingPasses = 20;
// Where a kinked loss fits exactly, this share of a residual's terms stands for its typical size.
constexpr double kLeastResidual = 1e-2;

Vector quotient_or(const Vector& size, const Vector& divisor, double otherwise) {
  return (divisor.array() > 0).select(size.cwiseQuotient(divisor), otherwise);
}

// Gives each zero of `sizes` the greatest value at which it matches the other entries of a row,
// or `constant(row)`. What is left is in no row that has a size, and gets one.
template <class Constant>
Vector fill_from_rows(const Program& program, const Local& local, Vector sizes, Constant constant) {
  for (Index missing = sizes.size() + 1; (sizes.array() == 0).count() < missing;) {
    missing = (sizes.array() == 0).count();
    if (missing == 0) break;
    const Vector known = sizes;
    for (Index i = 0; i < program.own_rows(); ++i) {
      double largest = 0;
      for_each_size(program, local, i,
                    [&](Index j, double size) { largest = std::max(largest, size * known[j]); });
      if (largest == 0) largest = constant(i);
      for_each_size(program, local, i, [&](Index j, double size) {
        if (known[j] == 0) sizes[j] = std::max(sizes[j], largest / size);
      });
    }
  }
  return (sizes.array() > 0).select(sizes, 1.0);
}

// The rows with fixed limits are terms of the objective. On average they bend it as a sum of
// squares would that has the same slope at a typical residual.
void add_kinked_loss(const Program& program, const Local& local, Terms& terms) {
  Vector squares = Vector::Zero(program.variables());
  double total = 0;
  double loss = 0;
  for (Index i = 0; i < program.first_curved(); ++i) {
    const double range = program.price(i).fixed.upper - program.price(i).fixed.lower;
    if (range == 0) continue;
    total += range;
    loss += range * std::max(std::abs(program.residual(local, i)),
                             kLeastResidual * residual_terms(program, local, i));
    for_each_size(program, local, i, [&](Index j, double size) {
      terms.smooth_force[j] += range * size;
      squares[j] += range * size * size;
    });
  }
  if (loss > 0) terms.curvature += total / loss * squares;
}

}  // namespace

double residual_terms(const Program& program, const Local& local, Index i) {
  if (program.is_curved(i)) {
    const auto& row = local.curved[i - program.first_curved()];
    return row ? row->value_size : 0;
  }
  double sum = std::abs(program.rhs(i));
  for_each_size(program, local, i,
                [&](Index j, double size) { sum += size * std::abs(local.x[j]); });
  return sum;
}

Terms measure(const Program& program, const Local& local, const VectorView& multipliers) {
  Terms terms{local.objective->curvature, local.objective->gradient_size, {}, {}, {}};
  if (program.has_fixed_limits()) add_kinked_loss(program, local, terms);
  Vector longest = quotient_or(terms.smooth_force, terms.curvature, 0);
  terms.residual.setZero(program.rows());
  for (Index k = 0; k < program.curved_rows(); ++k) {
    const auto& row = local.curved[k];
    if (!row) continue;
    const double weight = std::abs(multipliers[program.first_curved() + k]);
    terms.smooth_force += weight * row->gradient_size;
    terms.curvature += weight * row->curvature;

    const Vector radius = (row->value_size * row->curvature).cwiseSqrt();
    longest = longest.cwiseMax(quotient_or(row->gradient_size + radius, row->curvature, 0));
  }
  // A slight multiplier on the only curved function would otherwise make the length enormous.
  terms.length = quotient_or(terms.smooth_force, terms.curvature, kInfinity).cwiseMin(longest);
  terms.force = terms.smooth_force + multipliers.tail(program.variables()).cwiseAbs();
  for (Index i = 0; i < program.own_rows(); ++i) {
    terms.residual[i] = residual_terms(program, local, i);
    if (program.is_curved(i) || multipliers[i] == 0) continue;
    for_each_size(program, local, i,
                  [&](Index j, double size) { terms.force[j] += size * std::abs(multipliers[i]); });
  }
  return terms;
}

// An equation whose terms are all rounding error sets no limit on an allowance.
Scales find_scales(const Program& program, const Local& local, const VectorView& multipliers,
                   const Terms& terms, const Spread& spread) {
  const auto clear = [](const Vector& size, const Vector& error) -> Vector {
    return (size.array() > kNoiseShare * error.array()).select(size, 0.0);
  };
  const auto or_infinite = [](double size) { return size > 0 ? size : kInfinity; };
  const Vector x = local.x.cwiseAbs();
  const Vector clear_x = clear(x, spread.x);
  const Vector clear_multipliers = clear(multipliers.cwiseAbs(), spread.multipliers);
  const Vector clear_smooth = clear(terms.smooth_force, spread.gradient);

  Vector clear_force = clear_smooth;
  Vector allowance = spread.x;
  for (Index i = 0; i < program.own_rows(); ++i) {
    double sum = std::abs(program.rhs(i));
    double error = 0;
    for_each_size(program, local, i, [&](Index j, double size) {
      sum += size * clear_x[j];
      error += size * spread.x[j];
      clear_force[j] += size * clear_multipliers[i];
    });
    if (program.is_curved(i) && terms.residual[i] > kNoiseShare * error) sum += terms.residual[i];
    if (sum == 0 || program.price(i).is_free()) continue;
    for_each_size(program, local, i,
                  [&](Index j, double size) { allowance[j] = std::min(allowance[j], sum / size); });
  }

  Scales scales{x, multipliers.cwiseAbs() + spread.multipliers, terms.force, terms.residual,
                multipliers.cwiseAbs()};
  for (Index j = 0; j < x.size(); ++j) {
    const bool curved = clear_smooth[j] > 0 && terms.length[j] > 0;
    scales.reach[j] += curved ? std::min(spread.x[j], terms.length[j]) : allowance[j];
    allowance[j] = std::min(allowance[j], or_infinite(clear_force[j]) / terms.curvature[j]);
    scales.force[j] += kLeastCurvature / kEpsilon + terms.curvature[j] * x[j] +
                       (clear_force[j] > 0 ? 0 : spread.gradient[j]);
  }
  for (Index i = 0; i < program.rows(); ++i) {
    double share = spread.multipliers[i];
    for_each_size(program, local, i, [&](Index j, double size) {
      scales.residual[i] += size * allowance[j];
      if (share > 0) share = std::min(share, or_infinite(clear_force[j]) / size);
    });
    if (share == 0) continue;
    scales.multiplier[i] += share;
    for_each_size(program, local, i,
                  [&](Index j, double size) { scales.force[j] += share * size; });
  }
  return scales;
}

Vector rough_reach(const Program& program, const Local& local, const Terms& terms) {
  return fill_from_rows(program, local, local.x.cwiseAbs() + terms.length,
                        [&](Index i) { return terms.residual[i]; });
}

Vector curvature_units(const Program& program, const Local& local, const Terms& terms) {
  const auto curvature = terms.curvature.array();
  if ((curvature <= kLeastCurvature).all()) return row_units(program);
  return fill_from_rows(program, local,
                        (curvature > kLeastCurvature).select(curvature.rsqrt(), 0.0),
                        [](Index /*row*/) { return 0.0; })
      .cwiseMin(1 / std::sqrt(kLeastCurvature));
}

Range pulling_price(const Program& program, const Local& local, const Terms& terms, Index i) {
  Range range;
  const double gap = std::abs(program.residual(local, i));
  const auto visit = [&](Index j, double size) {
    const double force =
        terms.smooth_force[j] > 0 ? terms.smooth_force[j] : terms.curvature[j] * gap / size;
    if (force > 0)
      range = {std::min(range.least, force / size), std::max(range.most, force / size)};
  };
  if (!program.is_curved(i)) {
    for_each_size(program, local, i, visit);
    return range;
  }
  const Expansion& row = *local.curved[i - program.first_curved()];
  for (Index j = 0; j < local.x.size(); ++j) {
    const double size = row.gradient_size[j] + std::sqrt(gap * row.curvature[j]);
    if (!program.is_summand(i)) {
      if (size > 0) visit(j, size);
    } else if (row.curvature[j] > 0 && terms.curvature[j] > 0) {
      // A summand's gradient shrinks with x, and balances at every rho. Its curvature does not.
      const double price = terms.curvature[j] / row.curvature[j];
      range = {std::min(range.least, price), std::max(range.most, price)};
    }
  }
  return range;
}

Vector row_units(const Program& program) {
  const Rows& rows = program.affine();
  Vector logs = Vector::Zero(program.variables());
  for (int pass = 0; pass < kBalancingPasses; ++pass) {
    Vector excess = Vector::Zero(logs.size());
    Vector count = Vector::Zero(logs.size());
    for (Index i = 0; i < rows.size(); ++i) {
      if (rows.unit_variable(i) >= 0) continue;
      double sum = 0;
      double entries = 0;
      rows.for_each(i, [&](Index j, double value) {
        const double size = std::log(std::abs(value)) + logs[j];
        excess[j] += size;
        sum += size;
        ++count[j];
        ++entries;
      });
      rows.for_each(i, [&](Index j, double /*value*/) { excess[j] -= sum / entries; });
    }
    logs -= quotient_or(excess, count, 0);
  }
  return logs.array().exp();
}

}  // namespace penaltypath
