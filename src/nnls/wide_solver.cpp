#include "nnls/wide_solver.h"

#include <algorithm>
#include <cmath>

#include "path/ratio_test.h"

namespace penaltypath::nnls {
namespace {

// What is put down to rounding. It leaves 50 of Wide's digits for the normal equations to lose.
constexpr double kWideRounding = 1e-100;
// Where they lose more, this error in their right-hand side is what a coefficient must exceed.
constexpr double kEquationRounding = 1e-145;

}  // namespace

Wide WideSolver::dot(Index j, const Vector& v) const {
  Wide sum = 0;
  x_.for_each(j, [&](Index i, double value) {
    if (v[i] != 0) sum += Wide{value} * v[i];
  });
  return sum;
}

Vector WideSolver::column(Index j) const {
  Vector result = Vector::Zero(x_.rows);
  x_.for_each(j, [&](Index i, double value) { result[i] = value; });
  return result;
}

// The coefficients on the members of a vector whose products with them are `cross`.
WideSolver::Numbers WideSolver::regress(Numbers cross) const {
  for (std::size_t k = 0; k < cross.size(); ++k) {
    for (std::size_t c = 0; c < k; ++c) cross[k] -= members_[k].factor[c] * cross[c];
  }
  for (std::size_t k = 0; k < cross.size(); ++k) cross[k] /= members_[k].factor[k];
  for (std::size_t k = cross.size(); k-- > 0;) {
    for (std::size_t c = 0; c < k; ++c) cross[c] -= members_[k].factor[c] * cross[k];
  }
  return cross;
}

WideSolver::Misfit WideSolver::misfit(const Vector& target, const Numbers& b) const {
  Misfit result{{target.data(), target.data() + target.size()}, target.cwiseAbs()};
  for (std::size_t k = 0; k < b.size() && !stop_(); ++k) {
    const auto rounded = static_cast<double>(b[k]);
    x_.for_each(members_[k].column, [&](Index i, double value) {
      result.value[i] -= value * b[k];
      result.size[i] += std::abs(value * rounded);
    });
  }
  return result;
}

// The products of column j with the members.
WideSolver::Numbers WideSolver::gram_row(Index j) {
  const Vector dense = column(j);
  Numbers row;
  for (const Member& member : members_) {
    const auto [entry, fresh] = gram_.try_emplace(std::minmax(j, member.column));
    if (fresh && !stop_()) entry->second = dot(member.column, dense);
    row.push_back(entry->second);
  }
  return row;
}

void WideSolver::append(Index j, const Wide& value) {
  Numbers row = gram_row(j);
  Wide pivot = dot(j, column(j));
  for (std::size_t k = 0; k < row.size(); ++k) {
    for (std::size_t c = 0; c < k; ++c) row[k] -= members_[k].factor[c] * row[c];
  }
  for (std::size_t k = 0; k < row.size(); ++k) {
    const Wide product = std::exchange(row[k], row[k] / members_[k].factor[k]);
    pivot -= product * row[k];
  }
  row.push_back(pivot);
  members_.push_back({j, value, dot(j, y_), std::move(row)});
}

// Whether some row sets column j apart from the members by more than the data's own rounding.
bool WideSolver::is_independent(Index j) {
  const Misfit rest = misfit(column(j), regress(gram_row(j)));
  for (Index i = 0; i < x_.rows; ++i) {
    if (abs(rest.value[i]) > options_.tie_tol * rest.size[i] + std::sqrt(kWideRounding))
      return true;
  }
  return false;
}

// Moves towards the fit on the members, until one reaches zero and leaves. Returns whether one did.
bool WideSolver::descend() {
  Numbers fit;
  for (const Member& member : members_) fit.push_back(member.cross);
  fit = regress(std::move(fit));
  Numbers spread;
  for (std::size_t k = 0; k < fit.size(); ++k) spread.emplace_back(std::cos(k));
  spread = regress(std::move(spread));
  const double size = max_abs(y_);
  RatioTestIn<Wide> test;
  test.reset();
  for (std::size_t k = 0; k < fit.size(); ++k) {
    // A fit that is zero but for rounding is reached by the whole step.
    const Wide zero = size * (kWideRounding + kEquationRounding * abs(spread[k]));
    const Wide slack = fit[k] < 0 ? members_[k].value : 1;
    if (fit[k] <= zero)
      test.offer(static_cast<Index>(k), -1, slack, slack - std::min<Wide>(fit[k], 0));
  }
  const auto blocker = test.first(TieRule::steepest);
  const Wide step = blocker ? blocker->step : 1;
  for (std::size_t k = 0; k < fit.size(); ++k) {
    members_[k].value = std::max<Wide>(0, (1 - step) * members_[k].value + step * fit[k]);
  }
  if (!blocker) return false;
  const std::vector<Member> later(members_.begin() + blocker->row + 1, members_.end());
  members_.resize(blocker->row);
  for (const Member& member : later) {
    if (!stop_()) append(member.column, member.value);
  }
  return true;
}

// The steepest column that can enter; -1 if there is none.
Index WideSolver::entering() {
  Numbers b;
  for (const Member& member : members_) b.push_back(member.value);
  const Misfit residual = misfit(y_, b);
  Vector slope = Vector::Zero(x_.cols);
  for (Index j = 0; j < x_.cols && !stop_(); ++j) {
    Wide sum = 0;
    x_.for_each(j, [&](Index i, double value) { sum += value * residual.value[i]; });
    slope[j] = static_cast<double>(sum);
  }
  const double zero = kWideRounding * residual.size.maxCoeff();
  for (Index j = 0; slope.maxCoeff(&j) > zero && !stop_(); slope[j] = 0) {
    if (is_independent(j)) return j;
  }
  return -1;
}

bool WideSolver::solve(const Columns& y, Index j, Eigen::Ref<Vector> b) {
  y_.setZero(y.rows);
  y.for_each(j, [&](Index i, double value) { y_[i] = value; });
  members_.clear();
  for (Index k = 0; k < b.size() && !stop_(); ++k) {
    if (b[k] > 0 && is_independent(k)) append(k, b[k]);
  }
  // The residual shortens at every step, so only rounding can bring a set of members back.
  TieGuard repeats;
  while (true) {
    while (descend()) continue;
    const Index next = entering();
    if (next < 0) break;
    append(next, 0);
    for (const Member& member : members_) repeats.note(member.column, 0, 1);
    if (repeats.cycling()) return false;
    for (const Member& member : members_) repeats.note(member.column, 1, 0);
  }
  b.setZero();
  for (const Member& member : members_) b[member.column] = static_cast<double>(member.value);
  return !stop_();
}

}  // namespace penaltypath::nnls
