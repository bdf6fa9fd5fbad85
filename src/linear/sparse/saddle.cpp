#include "linear/sparse/saddle.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>
#include <utility>

namespace penaltypath {
namespace {

// The weight of the first block row in the choice of pivots. Pivots on H would form A H^-1 A', and
// square the rows' condition number. With a weight near A's least singular value, the error grows
// only as that number itself (Bjorck, 1967). This one is 1e-10, the default `rank_tol`, as a power
// of two.
constexpr double kForceWeight = 0x1p-33;
// Refinement ends at this backward error, or when it stops gaining.
constexpr double kSolved = 32 * kEpsilon;
constexpr int kMostSolves = 4;

// A fixed pseudo-random right-hand side, which is unlikely to miss a small singular vector.
Vector scattered(Index size) {
  std::minstd_rand stream;  // NOLINT(cert-msc32-c,cert-msc51-cpp): results must be repeatable.
  Vector result(size);
  for (Index k = 0; k < size; ++k) {
    result[k] = 2.0 * static_cast<double>(stream()) / std::minstd_rand::modulus - 1;
  }
  return result;
}

}  // namespace

bool Saddle::factor(const std::vector<Index>& position, const std::vector<MatrixEntry>& h,
                    const SparseRows& a) {
  h_ = h;
  a_ = a;
  variable_slot_.assign(position.size(), 0);
  row_slot_.assign(a.size(), 0);
  if (!find_pins() || !assign_slots(position)) return false;
  assemble();
  return lu_.factor();
}

bool Saddle::find_pins() {
  pins_.clear();
  bool independent = true;
  for (Index i = 0; i < a_.size(); ++i) {
    if (a_.count(i) != 1) continue;
    a_.for_each(i, [&](Index j, double u) {
      independent = independent && u != 0 && variable_slot_[j] == 0;
      variable_slot_[j] = row_slot_[i] = -1;
      pins_.push_back({j, i, u});
    });
  }
  return independent;
}

// A counting sort by position, in which a row follows the variable at its middle.
bool Saddle::assign_slots(const std::vector<Index>& position) {
  const auto n = static_cast<Index>(position.size());
  next_slot_.assign(n + 1, 0);
  for (Index i = 0; i < a_.size(); ++i) {
    if (row_slot_[i] < 0) continue;
    Index first = n;
    Index last = -1;
    a_.for_each(i, [&](Index j, double /*u*/) {
      if (variable_slot_[j] < 0) return;
      first = std::min(first, position[j]);
      last = std::max(last, position[j]);
    });
    if (last < 0) return false;
    row_slot_[i] = (first + last) / 2;
    ++next_slot_[row_slot_[i] + 1];
  }
  for (Index j = 0; j < n; ++j) next_slot_[position[j] + 1] += variable_slot_[j] < 0 ? 0 : 1;
  std::partial_sum(next_slot_.begin(), next_slot_.end(), next_slot_.begin());
  unknowns_ = next_slot_[n];
  for (Index j = 0; j < n; ++j) {
    if (variable_slot_[j] >= 0) variable_slot_[j] = next_slot_[position[j]]++;
  }
  for (Index& slot : row_slot_) {
    if (slot >= 0) slot = next_slot_[slot]++;
  }
  return true;
}

void Saddle::assemble() {
  const auto for_each_entry = [&](auto of_h, auto of_a) {
    for (const MatrixEntry& entry : h_) {
      const Index i = variable_slot_[entry.row];
      const Index j = variable_slot_[entry.column];
      if (i >= 0 && j >= 0) of_h(i, j, entry.value);
    }
    for (Index i = 0; i < a_.size(); ++i) {
      a_.for_each(i, [&](Index j, double u) {
        if (variable_slot_[j] >= 0) of_a(row_slot_[i], variable_slot_[j], u);
      });
    }
  };
  Index width = 0;
  const auto widen = [&](Index i, Index j, double /*value*/) {
    width = std::max(width, std::abs(i - j));
  };
  for_each_entry(widen, widen);
  lu_.reset(unknowns_, width);
  for_each_entry([&](Index i, Index j, double value) { lu_.add(i, j, kForceWeight * value); },
                 [&](Index i, Index j, double u) {
                   lu_.add(i, j, u);
                   lu_.add(j, i, kForceWeight * u);
                 });
}

// Adds the solution for what is left of the force and the target.
void Saddle::correct(Vector& x, Vector& m) const {
  work_.resize(unknowns_);
  for (Index j = 0; j < x.size(); ++j) {
    if (variable_slot_[j] >= 0) work_[variable_slot_[j]] = kForceWeight * force_left_[j];
  }
  for (Index i = 0; i < m.size(); ++i) {
    if (row_slot_[i] >= 0) work_[row_slot_[i]] = target_left_[i];
  }
  lu_.solve(work_.data());
  for (Index j = 0; j < x.size(); ++j) {
    if (variable_slot_[j] >= 0) x[j] += work_[variable_slot_[j]];
  }
  for (Index i = 0; i < m.size(); ++i) {
    if (row_slot_[i] >= 0) m[i] += work_[row_slot_[i]];
  }
}

// Returns the backward error: in each block, the largest residual over the largest term.
double Saddle::find_residuals(const Vector& x, const Vector& m) const {
  force_left_ = force_;
  target_left_ = target_;
  double force_size = max_abs(force_);
  for (const MatrixEntry& entry : h_) force_left_[entry.row] -= entry.value * x[entry.column];
  for (Index i = 0; i < a_.size(); ++i) {
    if (row_slot_[i] < 0) continue;
    double sum = 0;
    a_.for_each(i, [&](Index j, double u) {
      sum += u * x[j];
      force_left_[j] -= u * m[i];
    });
    target_left_[i] -= sum;
  }
  for (const Pin& pin : pins_) target_left_[pin.row] = 0;
  double force_error = 0;
  for (Index j = 0; j < x.size(); ++j) {
    if (variable_slot_[j] >= 0) force_error = std::max(force_error, std::abs(force_left_[j]));
  }
  // An x that should be zero holds only the rounding error of the first block, and is not judged
  // against itself.
  force_size = std::max(force_size, max_abs(m));
  const double x_size = std::max(max_abs(x), kEpsilon * force_size);
  if (x_size == 0) return 0;
  return std::max(force_error / std::max(force_size, x_size), max_abs(target_left_) / x_size);
}

void Saddle::solve(Vector& x, Vector& m) const {
  force_ = force_left_ = x;
  target_ = target_left_ = m;
  x.setZero();
  m.setZero();
  for (const Pin& pin : pins_) x[pin.variable] = target_[pin.row] / pin.coefficient;
  if (!pins_.empty() && !x.isZero(0)) find_residuals(x, m);
  double error = kInfinity;
  for (int solves = 0; solves < kMostSolves && error > kSolved; ++solves) {
    correct(x, m);
    const double before = std::exchange(error, find_residuals(x, m));
    if (!(error < before / 4)) break;
  }
  for (const Pin& pin : pins_) m[pin.row] = force_left_[pin.variable] / pin.coefficient;
}

double Saddle::gain_from_force() const {
  Vector x = scattered(static_cast<Index>(variable_slot_.size()));
  Vector m = Vector::Zero(a_.size());
  solve(x, m);
  return x.allFinite() ? x.norm() : kInfinity;
}

double Saddle::gain_from_target() const {
  Vector x = Vector::Zero(static_cast<Index>(variable_slot_.size()));
  Vector m = scattered(a_.size());
  solve(x, m);
  return x.allFinite() ? x.norm() : kInfinity;
}

}  // namespace penaltypath
