#include "smooth/recession.h"

#include <cmath>
#include <vector>

#include "linear/engine.h"

namespace penaltypath {
namespace {

// The cone in units that do not depend on the data's: in each column the targets' largest entry is
// one (or, if they have none, the other rows'), and then each row has unit length.
class ScaledCone {
 public:
  ScaledCone(const Columns& u, Index targets, Index inequalities)
      : u_(u), unit_(u.cols), length_(Vector::Zero(u.rows)) {
    for (Index j = 0; j < u.cols; ++j) {
      double largest = 0;
      double other = 0;
      u.for_each(j, [&](Index i, double value) {
        double& most = i < targets ? largest : other;
        most = std::fmax(most, std::abs(value));
      });
      if (largest == 0) largest = other > 0 ? other : 1;
      unit_[j] = 1 / largest;
      u.for_each(j, [&](Index i, double value) { length_[i] += std::pow(value / largest, 2); });
    }
    length_ = (length_.array() > 0).select(length_.cwiseSqrt(), 1.0);
    for (Index i = 0; i < u.rows; ++i) prices_.push_back({kInfinity, i >= inequalities});
  }

  // The hard rows u_i'd <= -margin[i], or u_i'd = 0.
  Rows rows(const Vector& margin) const {
    Rows result(u_.cols);
    result.append(u_, 0, -margin.cwiseProduct(length_), prices_);
    result.rescale(length_.cwiseInverse(), unit_);
    return result;
  }
  const Vector& unit() const { return unit_; }

 private:
  Columns u_;
  Vector unit_;
  Vector length_;
  std::vector<Price> prices_;
};

}  // namespace

// With c minus the sum of the targets not yet found, the projection d of c on the cone has
// c'd = |d|^2. So d is zero only if no such target can be negative, and otherwise it finds one.
Vector recession_direction(const Columns& u, Index targets, Index inequalities,
                           const Options& options) {
  const Index n = u.cols;
  require_memory(2 * static_cast<double>(n * n), options);
  Watch watch(options);
  const ScaledCone cone(u, targets, inequalities);
  Vector found = Vector::Zero(u.rows);
  const Rows rows = cone.rows(found);
  for (bool more = true; more;) {
    Vector sum = Vector::Zero(n);
    for (Index i = 0; i < targets; ++i) rows.add_to(i, 1 - found[i], sum.data());
    const double noise = options.drift_tol * std::fmax(sum.norm(), 1);
    const LinearSolution projection =
        solve_linear(*make_quadratic(Matrix::Identity(n, n), sum), rows, 0, {}, options, watch);
    more = false;
    for (Index i = 0; i < targets && projection.ending.complete(); ++i) {
      if (found[i] > 0 || rows.dot(i, projection.x.data()) >= -noise) continue;
      found[i] = 1;
      more = true;
    }
  }
  if (found.isZero()) return Vector::Zero(n);

  // The d of least 1-norm that clears all of those by one.
  Rows program = cone.rows(found);
  for (Index j = 0; j < n; ++j) program.append_unit(j, 1, 0, {1, true});
  const LinearSolution least = solve_linear(*make_quadratic(Matrix::Zero(n, n), Vector::Zero(n)),
                                            program, 1, {}, options, watch);
  if (!least.ending.complete()) return Vector::Zero(n);
  return (least.x.array().abs() > options.tie_tol * max_abs(least.x))
      .select(least.x.cwiseProduct(cone.unit()), 0.0);
}

}  // namespace penaltypath
