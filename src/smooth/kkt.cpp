#include "smooth/kkt.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "linalg/kernels.h"

namespace penaltypath {
namespace {

// A squared pivot below this share of the matrix's size is rounding error.
constexpr double kLeastPivot = 64 * kEpsilon;
// An update whose squared pivot is below this share of its diagonal entry is left to fresh factors.
constexpr double kSafeUpdate = 1e-8;

}  // namespace

Kkt::Kkt(const Face& face, int threads)
    : face_(face), threads_(threads), reduced_(face.unit().size()), schur_(face.unit().size()) {}

bool Kkt::factor(Hessian hessian, const std::vector<Index>& active, const Vector& curvature) {
  ready_ = false;
  hessian_ = std::move(hessian);
  const auto count = static_cast<Index>(active.size());
  if (count > face_.dimension()) return false;
  Matrix reduced = face_.reduce(hessian_);
  const Vector diagonal = reduced.diagonal();
  size_ = max_abs(diagonal);
  for (Index k = 0; k < face_.groups().size(); ++k) {
    const double scale = face_.groups().scale(k);
    face_.groups().for_each(
        k, [&](Index j) { size_ = std::max(size_, curvature[j] * scale * scale); });
  }
  if (size_ == 0) size_ = 1;

  rows_.resize(face_.dimension(), count);
  lengths_.resize(count);
  for (Index k = 0; k < count; ++k) {
    const Vector& gradient = hessian_.local->curved[active[k]]->gradient;
    lengths_[k] = gradient.cwiseProduct(face_.unit()).norm();
    if (lengths_[k] == 0) return false;
    rows_.col(k) = face_.reduce(gradient) / lengths_[k];
  }
  if (count > 0) kernels::add_abt(rows_, rows_, size_, reduced, threads_);
  ready_ = reduced.allFinite() && reduced_.factor(std::move(reduced), threads_) &&
           reduced_.least_pivot() > std::sqrt(kLeastPivot * size_) && factor_coupling();
  return ready_;
}

bool Kkt::factor_coupling() {
  coupling_ = rows_;
  if (rows_.cols() == 0) return true;
  for (Index k = 0; k < coupling_.cols(); ++k) reduced_.solve_transposed(coupling_.col(k).data());
  return schur_.factor(kernels::gram(coupling_, nullptr, nullptr, threads_), threads_) &&
         schur_.least_pivot() > std::sqrt(kLeastPivot / size_);
}

void Kkt::follow(const FaceChange& change) {
  const auto lost = static_cast<Index>(change.removed.size());
  const Index gained = face_.dimension() - reduced_.size() + lost;
  ready_ = ready_ && change.known && rows_.cols() == 0 &&
           static_cast<double>(lost + gained) <= face_.reduction_cost();
  if (!ready_) return;
  if (change.rotations) reduced_.rotate_and_remove_last(*change.rotations);
  std::for_each(change.removed.rbegin(), change.removed.rend(),
                [this](Index k) { reduced_.remove(k); });
  for (Index k = reduced_.size(); ready_ && k < face_.dimension(); ++k) {
    Vector column = face_.reduce(hessian_.times(face_.expand(Vector::Unit(face_.dimension(), k))));
    reduced_.solve_transposed(column.data());
    const double pivot = column[k] - column.head(k).squaredNorm();
    ready_ = pivot > kSafeUpdate * std::max(column[k], size_);
    if (ready_) reduced_.append(column.head(k), std::sqrt(pivot));
  }
}

KktStep Kkt::solve(const Vector& force, const Vector& target) const {
  Vector u = face_.reduce(force);
  reduced_.solve_transposed(u.data());
  Vector multipliers(target.size());
  if (target.size() > 0) {
    const Vector wanted = target.cwiseQuotient(lengths_);
    kernels::transposed_product(coupling_, u.data(), multipliers.data());
    multipliers -= wanted;
    schur_.solve_transposed(multipliers.data());
    schur_.solve(multipliers.data());
    kernels::add_product(coupling_, -1, multipliers.data(), u.data());
    // The term gamma C'C has carried part of the force.
    multipliers = (multipliers + size_ * wanted).cwiseQuotient(lengths_);
  }
  reduced_.solve(u.data());
  return {face_.expand(u), std::move(multipliers)};
}

}  // namespace penaltypath
