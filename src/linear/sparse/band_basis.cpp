#include "linear/sparse/band_basis.h"

#include <algorithm>
#include <utility>

#include "linear/flat_direction.h"
#include "linear/sparse/band_order.h"
#include "linear/sparse/saddle.h"

namespace penaltypath {
namespace {

// Rounding gives a singular matrix an inverse of about 1 / epsilon, which is some 400 times this. A
// basis with a larger inverse is built one pivot at a time.
constexpr double kLargestGain = 1e13;

std::vector<MatrixEntry> entries_of(const Columns& a) {
  std::vector<MatrixEntry> entries;
  for (Index j = 0; j < a.cols; ++j) {
    a.for_each(j, [&](Index i, double value) {
      if (value != 0) entries.push_back({i, j, value});
    });
  }
  return entries;
}

class BandBasis final : public Basis {
 public:
  BandBasis(const ScaledProblem& problem, const Options& options)
      : problem_(problem),
        rows_(problem.rows()),
        rank_tol_(options.rank_tol),
        hessian_(entries_of(*problem.loss().matrix())),
        position_(band_order(problem.variables(), hessian_, weighted_rows(rows_))) {
    const Vector& scale = problem.column_scale();
    for (MatrixEntry& entry : hessian_) entry.value *= scale[entry.row] * scale[entry.column];
  }

  bool rebuild(const std::vector<Index>& rows) override {
    basic_ = rows;
    std::sort(basic_.begin(), basic_.end());
    return refactor() && saddle_.gain_from_force() < kLargestGain &&
           saddle_.gain_from_target() < kLargestGain;
  }

  void solve(const Vector& force, const Vector& target, Motion& out) override {
    out.x = force;
    on_basis_.resize(size());
    for (Index k = 0; k < size(); ++k) on_basis_[k] = target[basic_[k]];
    solve_in_place(out);
  }

  bool probe(Index row, Motion& out) override {
    const auto place = std::lower_bound(basic_.begin(), basic_.end(), row);
    const bool basic = place != basic_.end() && *place == row;
    out.x.setZero(problem_.variables());
    on_basis_.setZero(size());
    if (basic) {
      on_basis_[place - basic_.begin()] = 1;
    } else {
      rows_.add_to(row, -1, out.x.data());
    }
    solve_in_place(out);
    for (const Index i : basic_) out.residual[i] = i == row ? 1 : 0;
    // The change in the row's own multiplier, or residual, is -x'Ax, which has no cancellation when
    // it is found that way.
    double curvature = 0;
    for (const MatrixEntry& entry : hessian_) {
      curvature += entry.value * out.x[entry.row] * out.x[entry.column];
    }
    return basic ? finish_opening(row, curvature, out) : finish_push(row, curvature, out);
  }

  void flip(Index row) override {
    toggle(row);
    if (!refactor()) throw UnsafePivot();
  }

  bool exchange(Index leaving, Index entering) override {
    toggle(leaving);
    toggle(entering);
    return refactor();
  }

 private:
  Index size() const { return static_cast<Index>(basic_.size()); }

  void toggle(Index row) {
    const auto place = std::lower_bound(basic_.begin(), basic_.end(), row);
    if (place != basic_.end() && *place == row) {
      basic_.erase(place);
    } else {
      basic_.insert(place, row);
    }
  }

  bool refactor() {
    basic_rows_.clear();
    for (const Index i : basic_) {
      rows_.for_each(i, [&](Index j, double u) { basic_rows_.add(j, u); });
      basic_rows_.end_row();
    }
    return saddle_.factor(position_, hessian_, basic_rows_);
  }

  // For the force in out.x, and the targets in `on_basis_`.
  void solve_in_place(Motion& out) {
    saddle_.solve(out.x, on_basis_);
    out.multiplier.setZero(rows_.size());
    for (Index k = 0; k < size(); ++k) out.multiplier[basic_[k]] = on_basis_[k];
    problem_.rows_times(out.x, out.residual);
  }

  bool finish_opening(Index row, double curvature, Motion& out) const {
    out.multiplier[row] = -std::max(curvature, 0.0);
    return curvature > rank_tol_ * rank_tol_ * out.x.squaredNorm() +
                           kMatrixRounding * out.x.cwiseAbs2().dot(problem_.diagonal());
  }

  // The root of the curvature is about the row's distance from the span of the basis. For a
  // dependent row m'U_B, rounding makes that about kEpsilon |m|.
  bool finish_push(Index row, double curvature, Motion& out) const {
    const double noise = rank_tol_ + 16 * kEpsilon * on_basis_.norm();
    const bool independent = curvature > noise * noise;
    out.multiplier[row] = 1;
    if (independent) {
      out.residual[row] = -curvature;
    } else {
      out.x.setZero();
      out.residual.setZero();
    }
    return independent;
  }

  const ScaledProblem& problem_;
  const Rows& rows_;
  double rank_tol_;
  std::vector<MatrixEntry> hessian_;
  std::vector<Index> position_;
  // In increasing order, with their rows of U and a value for each.
  std::vector<Index> basic_;
  SparseRows basic_rows_;
  Vector on_basis_;
  Saddle saddle_;
};

}  // namespace

bool suits_band_basis(const Quadratic& loss, const Rows& rows, const Options& options) {
  const Columns* a = loss.matrix();
  return options.backend == Backend::automatic && a != nullptr && !a->is_dense() &&
         band_pays(loss.size(), 0) && band_pays(entries_of(*a), rows);
}

std::unique_ptr<Basis> make_band_basis(const ScaledProblem& problem, const Options& options) {
  return std::make_unique<BandBasis>(problem, options);
}

// Of the rows that begin at one variable, the shortest is taken: it is the best conditioned.
BasisState echelon_start(const Rows& rows, BasisState sides, double rho) {
  for (auto i = static_cast<Index>(sides.size()); i < rows.size(); ++i) {
    const Price& price = rows.price(i);
    sides.push_back(price.equality && price.upper(rho) > 0 ? Side::on : Side::below);
  }
  const SparseRows entries = weighted_rows(rows);
  const std::vector<Index> position = band_order(rows.variables(), {}, entries);
  std::vector<Index> chosen(rows.variables() + 1, -1);
  for (Index i = 0; i < rows.size(); ++i) {
    if (sides[i] != Side::on) continue;
    sides[i] = Side::below;
    Index first = rows.variables();
    entries.for_each(i, [&](Index j, double /*u*/) { first = std::min(first, position[j]); });
    if (chosen[first] < 0 || entries.count(i) < entries.count(chosen[first])) chosen[first] = i;
  }
  // The last entry has the empty rows.
  chosen.pop_back();
  for (const Index i : chosen) {
    if (i >= 0) sides[i] = Side::on;
  }
  return sides;
}

}  // namespace penaltypath
