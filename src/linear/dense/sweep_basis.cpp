#include "linear/dense/sweep_basis.h"

#include <algorithm>
#include <utility>

#include "path/watch.h"

namespace penaltypath {
namespace {

// A sweep's update has entries up to max|column|^2 / pivot, and its rounding errors are in
// proportion. Beyond this it would cost half the digits, more than refinement can be relied on to
// restore.
constexpr double kLargestGrowth = 1e8;

}  // namespace

SweepBasis::SweepBasis(const ScaledProblem& problem, const Options& options)
    : problem_(problem), rows_(problem.rows()), options_(options), tableau_(options.threads) {
  Index order = problem.variables();
  for (Index i = 0; i < rows_.size(); ++i) {
    slot_.push_back(rows_.unit_variable(i) >= 0 ? rows_.unit_variable(i) : order++);
  }
  require_memory(static_cast<double>(order) * static_cast<double>(order), options);
  input_ = Vector::Zero(order);
}

bool SweepBasis::contains(Index row) const {
  const Index k = slot_[row];
  return k < problem_.variables() ? fixed_by_[k] == row : tableau_.swept(k);
}

void SweepBasis::fill_tableau() {
  Matrix& m = tableau_.reset(input_.size());
  const Vector& scale = problem_.column_scale();
  for (Index j = 0; j < problem_.variables(); ++j) {
    problem_.loss().matrix()->for_each(j, [&](Index i, double value) {
      if (i >= j) m(i, j) = scale[i] * value * scale[j];
    });
  }
  for (const Index i : problem_.general_rows()) {
    rows_.for_each(i, [&](Index j, double value) { m(slot_[i], j) = value; });
  }
  nullity_ = 0;
}

// Reads column k, and says whether it is safe to sweep on. A sweep that enlarges the null space of
// the basis has a positive pivot, and one that shrinks it has a negative pivot.
bool SweepBasis::load_pivot(Index k) {
  tableau_.column(k, column_);
  const bool frees = (k < problem_.variables()) != tableau_.swept(k);
  const double pivot = frees ? column_[k] : -column_[k];
  const double largest = std::max(max_abs(column_), 1.0);
  return (frees || nullity_ > 0) && pivot * kLargestGrowth > largest * largest;
}

void SweepBasis::sweep(Index k) {
  nullity_ += column_[k] > 0 ? 1 : -1;
  tableau_.sweep(k, column_);
}

bool SweepBasis::rebuild(const std::vector<Index>& rows) {
  const Index n = problem_.variables();
  fixed_by_.assign(n, -1);
  std::vector<Index> slots;
  for (const Index row : rows) {
    if (slot_[row] >= n) {
      slots.push_back(slot_[row]);
    } else if (std::exchange(fixed_by_[slot_[row]], row) >= 0) {
      return false;
    }
  }
  for (Index j = 0; j < n; ++j) {
    if (fixed_by_[j] < 0) slots.push_back(j);
  }
  std::sort(slots.begin(), slots.end());
  fill_tableau();
  for (const Index k : slots) {
    if (!load_pivot(k)) return false;
    sweep(k);
  }
  return true;
}

// Turns the tableau's input and output into a motion, taking no force to act on fixed variables.
void SweepBasis::read(const Vector& input, const Vector& output, Motion& out) const {
  const Index n = problem_.variables();
  out.x.resize(n);
  out.residual.resize(rows_.size());
  out.multiplier.resize(rows_.size());
  for (Index j = 0; j < n; ++j) out.x[j] = fixed_by_[j] < 0 ? -output[j] : input[j];
  for (Index i = 0; i < rows_.size(); ++i) {
    const Index k = slot_[i];
    if (k < n) {
      const double coefficient = rows_.unit_coefficient(i);
      out.residual[i] = coefficient * out.x[k];
      out.multiplier[i] = fixed_by_[k] == i ? -output[k] / coefficient : 0;
    } else {
      out.residual[i] = tableau_.swept(k) ? input[k] : output[k];
      out.multiplier[i] = tableau_.swept(k) ? -output[k] : input[k];
    }
  }
}

void SweepBasis::solve(const Vector& force, const Vector& target, Motion& out) {
  const Index n = problem_.variables();
  Vector input = Vector::Zero(input_.size());
  for (Index i = 0; i < rows_.size(); ++i) {
    if (contains(i)) input[slot_[i]] = target[i] / (slot_[i] < n ? rows_.unit_coefficient(i) : 1);
  }
  // At a vertex x depends on the targets alone, so it is read without the force and its rounding
  // error.
  Motion from_targets;
  if (nullity_ == 0) read(input, tableau_.times(input), from_targets);
  for (Index j = 0; j < n; ++j) {
    if (fixed_by_[j] < 0) input[j] = force[j];
  }
  Vector output = tableau_.times(input);
  for (Index j = 0; j < n; ++j) {
    if (fixed_by_[j] >= 0) output[j] -= force[j];
  }
  read(input, output, out);
  if (nullity_ == 0) {
    out.x.swap(from_targets.x);
    out.residual.swap(from_targets.residual);
  }
}

bool SweepBasis::is_dependent(Index row, const Motion& motion) const {
  Vector remainder = Vector::Zero(problem_.variables());
  rows_.add_to(row, 1, remainder.data());
  for (Index i = 0; i < rows_.size(); ++i) {
    if (i != row && motion.multiplier[i] != 0) {
      rows_.add_to(i, motion.multiplier[i], remainder.data());
    }
  }
  return remainder.norm() <= options_.rank_tol;
}

bool SweepBasis::probe(Index row, Motion& out) {
  const Index k = slot_[row];
  const bool unit = k < problem_.variables();
  const bool basic = contains(row);
  bool safe = false;
  if (unit && !basic && fixed_by_[k] >= 0) {
    output_ = rows_.unit_coefficient(row) * Vector::Unit(input_.size(), k);
  } else {
    safe = load_pivot(k);
    input_[k] = 1;
    if (unit) input_[k] = basic ? 1 / rows_.unit_coefficient(row) : -rows_.unit_coefficient(row);
    output_ = input_[k] * column_;
  }
  read(input_, output_, out);
  input_[k] = 0;
  if (!basic) out.multiplier[row] = 1;
  if (safe) return true;
  if (basic || !is_dependent(row, out)) throw UnsafePivot();
  out.x.setZero();
  out.residual.setZero();
  return false;
}

void SweepBasis::flip(Index row) {
  const Index k = slot_[row];
  if (k < problem_.variables()) fixed_by_[k] = fixed_by_[k] == row ? -1 : row;
  sweep(k);
}

bool SweepBasis::exchange(Index leaving, Index entering) {
  Motion unused;
  for (const Index row : {leaving, entering}) {
    if (!probe(row, unused)) return false;
    flip(row);
  }
  return true;
}

}  // namespace penaltypath
