// With Z a basis of the face, and Z'J' = Q T for an orthonormal Q and an upper triangular T, the
// factor is of Z'HZ + gamma QQ'. That is positive definite exactly when H is so on the directions
// that every active row leaves free.
#include <algorithm>
#include <cmath>
#include <utility>

#include "linalg/kernels.h"
#include "linalg/updated_cholesky.h"
#include "smooth/face.h"
#include "smooth/kkt.h"

namespace penaltypath {
namespace {

// A squared pivot below this share of the matrix's size is rounding error.
constexpr double kLeastPivot = 64 * kEpsilon;
// An update whose squared pivot is below this share of its diagonal entry is left to fresh factors.
constexpr double kSafeUpdate = 1e-8;
// A curved row depends on others if every entry of what they leave is below this share of its
// terms. Rows that only touch are met where that share is the root of rounding error.
constexpr double kDependentShare = 1e-9;

class DenseKkt final : public Kkt {
 public:
  DenseKkt(const Program& program, Vector unit, const Options& options, Watch& watch)
      : face_(program, std::move(unit), options, watch),
        threads_(options.threads),
        reduced_(program.variables()),
        schur_(program.variables()) {}

  bool seat(const std::vector<Index>& affine, const std::vector<Index>& curved) override {
    const std::optional<FaceChange> change = face_.seat(affine);
    ready_ = ready_ && change && curved.empty() && curved_.empty() && follow(*change);
    curved_ = curved;
    return change.has_value();
  }

  void project(Vector& x) const override { face_.project(x); }
  void close(const std::vector<Index>& links, Vector& x) const override { face_.close(links, x); }
  Vector opening(const Vector& rise) const override { return face_.opening(rise); }
  void balance(Vector gradient, Eigen::Ref<Vector> multipliers) const override {
    face_.balance(std::move(gradient), multipliers);
  }

  bool factor(Hessian hessian, const Vector& curvature, double ridge) override {
    ready_ = false;
    hessian_ = std::move(hessian);
    if (!orthogonalise_curved()) return false;
    Matrix reduced = face_.reduce(hessian_);
    double own_size = 0;
    for (Index k = 0; k < face_.groups().size(); ++k) {
      const double scale = face_.groups().scale(k);
      face_.groups().for_each(
          k, [&](Index j) { own_size = std::max(own_size, curvature[j] * scale * scale); });
    }
    size_ = std::max(own_size, max_abs(Vector(reduced.diagonal())));
    if (size_ == 0) size_ = 1;
    reduced.diagonal().array() += ridge * size_;
    if (!curved_.empty()) kernels::add_abt(q_, q_, size_, reduced, threads_);
    ready_ = reduced.allFinite() && reduced_.factor(std::move(reduced), threads_) &&
             has_clear_pivots(own_size) && factor_coupling();
    return ready_;
  }

  double factor_cost() const override { return face_.reduction_cost(); }
  bool ready() const override { return ready_; }
  void discard() override { ready_ = false; }
  const Hessian& hessian() const override { return hessian_; }

  void amend(const std::shared_ptr<const Expansion>& blocks) override { hessian_.blocks = blocks; }

  KktStep solve(const Vector& force, const Vector& target) const override {
    Vector u = face_.reduce(force);
    Vector multipliers = Vector::Zero(target.size());
    if (!ready_) return {face_.expand(u), std::move(multipliers)};
    reduced_.solve_transposed(u.data());
    if (target.size() > 0) {
      Vector wanted = target;
      kernels::solve_upper_transposed(t_, wanted.data());
      kernels::transposed_product(coupling_, u.data(), multipliers.data());
      multipliers -= wanted;
      schur_.solve_transposed(multipliers.data());
      schur_.solve(multipliers.data());
      kernels::add_product(coupling_, -1, multipliers.data(), u.data());
      // The term gamma QQ' has carried part of the force.
      multipliers += size_ * wanted;
      kernels::solve_upper(t_, multipliers.data());
    }
    reduced_.solve(u.data());
    return {face_.expand(u), std::move(multipliers)};
  }

 private:
  // A block that is nearly closed is far stiffer than the functions, whose size is `own_size`. Its
  // rounding errors reach only the pivots of its own variables.
  bool has_clear_pivots(double own_size) const {
    if (reduced_.least_pivot() > std::sqrt(kLeastPivot * size_)) return true;
    if (!hessian_.blocks || !curved_.empty() || own_size == 0) return false;
    const Vector roots = face_.reduce_sizes(hessian_.blocks->curvature.cwiseSqrt());
    for (Index k = 0; k < roots.size(); ++k) {
      const double pivot = reduced_.column(k)[k];
      if (!(pivot * pivot > kLeastPivot * (own_size + roots[k] * roots[k]))) return false;
    }
    return true;
  }

  // Gram-Schmidt, repeated while it cancels: one flat variable may dominate every row.
  bool orthogonalise_curved() {
    const auto count = static_cast<Index>(curved_.size());
    if (count > face_.dimension()) return false;
    q_.resize(face_.dimension(), count);
    t_.setZero(count, count);
    for (Index k = 0; k < count; ++k) {
      const Expansion& row = *hessian_.local->curved[curved_[k]];
      Vector rest = face_.reduce(row.gradient);
      Vector terms = face_.reduce_sizes(row.gradient_size);
      for (double before = kInfinity; k > 0 && rest.stableNorm() < before / 2;) {
        before = rest.stableNorm();
        const Vector along = q_.leftCols(k).transpose() * rest;
        kernels::add_product(q_.leftCols(k), -1, along.data(), rest.data());
        t_.col(k).head(k) += along;
      }
      for (Index i = 0; i < k; ++i) terms += std::abs(t_(i, k)) * q_.col(i).cwiseAbs();
      if (!(rest.array().abs() > kDependentShare * terms.array()).any()) return false;
      t_(k, k) = rest.stableNorm();
      q_.col(k) = rest / t_(k, k);
    }
    return true;
  }

  bool factor_coupling() {
    coupling_ = q_;
    if (curved_.empty()) return true;
    for (Index k = 0; k < q_.cols(); ++k) reduced_.solve_transposed(coupling_.col(k).data());
    return schur_.factor(kernels::gram(coupling_, nullptr, nullptr, threads_), threads_);
  }

  // Updates the factor in O(dimension^2) for each column of Z that came or went, if that is safe.
  bool follow(const FaceChange& change) {
    const auto lost = static_cast<Index>(change.removed.size());
    const Index d = face_.dimension();
    const Index gained = d - reduced_.size() + lost;
    if (!change.known || static_cast<double>(lost + gained) > factor_cost()) return false;
    if (change.rotations) reduced_.rotate_and_remove_last(*change.rotations);
    std::for_each(change.removed.rbegin(), change.removed.rend(),
                  [this](Index k) { reduced_.remove(k); });
    for (Index k = reduced_.size(); k < d; ++k) {
      Vector column = face_.reduce(hessian_.times(face_.expand(Vector::Unit(d, k))));
      reduced_.solve_transposed(column.data());
      const double pivot = column[k] - column.head(k).squaredNorm();
      if (!(pivot > kSafeUpdate * std::max(column[k], size_))) return false;
      reduced_.append(column.head(k), std::sqrt(pivot));
    }
    return true;
  }

  Face face_;
  int threads_;
  std::vector<Index> curved_;
  bool ready_ = false;
  Hessian hessian_;
  // The size of Z'HZ, which is also gamma.
  double size_ = 1;
  UpdatedCholesky reduced_;
  Matrix q_;
  Matrix t_;
  // R^-T Q, and the factor of its Gram matrix.
  Matrix coupling_;
  UpdatedCholesky schur_;
};

}  // namespace

std::unique_ptr<Kkt> make_dense_kkt(const Program& program, Vector unit, const Options& options,
                                    Watch& watch) {
  return std::make_unique<DenseKkt>(program, std::move(unit), options, watch);
}

}  // namespace penaltypath
