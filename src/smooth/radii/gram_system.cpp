// Each priced variable is scaled so that its row has the weight one. The objective is then
// x'Hx / 2 + q'x, and an open cell has x = tau lambda, with tau = s / rho. The unknowns are the
// radii and, for each variable in use, its lambda or else its free value. The equations are
//
//   lambda + H x + q = 0,   ||lambda_g|| = rho,
//
// with no lambda for a free variable. Let u be the direction of an open cell's lambda, P = I - u
// u', and S = tau^1/2 P + c u u', where c is the cell's unit. Then the step in x is S w, where
//
//   (S H S + P) w = -S residual + c u (||lambda|| - rho).
//
// That matrix stays regular at tau = 0, so a cell that opens only adds a border to its factor.
#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "linalg/kernels.h"
#include "smooth/radii/grouping.h"
#include "smooth/radii/system.h"

namespace penaltypath {
namespace {

// The step in lambda is P w / tau^1/2, unless tau^1/2 is below this share of c. It then comes from
// the step in x.
constexpr double kLeastRoot = 1e-3;

// y += A x for a symmetric A. Each panel of its upper triangle is used twice while it is in the
// nearest cache, which halves the memory that is read.
void add_symmetric_product(const MatrixView& a, const Vector& x, Vector& y) {
  constexpr Index kWidth = 8;
  Eigen::Matrix<double, kWidth, 1> below;
  for (Index first = 0; first < a.cols(); first += kWidth) {
    const Index width = std::min(kWidth, a.cols() - first);
    kernels::add_product(a.block(0, first, first + width, width), 1, &x[first], y.data());
    kernels::transposed_product(a.block(0, first, first, width), x.data(), below.data());
    y.segment(first, width) += below.head(width);
  }
}

class GramSystem final : public RadialSystem {
 public:
  GramSystem(const Expansion& origin, Grouping grouping, int threads)
      : grouping_(std::move(grouping)),
        threads_(threads),
        cells_(grouping_.size()),
        free_(static_cast<Index>(grouping_.free().size())),
        scale_(Vector::Ones(origin.gradient.size())),
        unit_(cells_),
        variables_(scale_.size()),
        position_(scale_.size()) {
    const Index p = scale_.size();
    for (Index g = 0; g < cells_; ++g) {
      grouping_.for_each(g, [&](Index j, double scale) { scale_[j] = scale; });
    }
    hessian_.resize(p, p);
    Vector direction = Vector::Zero(p);
    Vector column(p);
    for (Index j = 0; j < p; ++j) {
      variables_[j] = position_[j] = j;
      column.setZero();
      direction[j] = scale_[j];
      origin.add_times(1, direction, column);
      direction[j] = 0;
      hessian_.col(j) = scale_.cwiseProduct(column);
    }
    linear_ = scale_.cwiseProduct(origin.gradient);
    terms_ = linear_.cwiseAbs();
    for (Index g = 0; g < cells_; ++g) {
      double sum = 0;
      grouping_.for_each(g, [&](Index j, double /*scale*/) { sum += hessian_(j, j); });
      unit_[g] = std::sqrt(static_cast<double>(grouping_.width(g)) / sum);
    }
    factor_.resize(p, p);
    for (Index k = 0; k < free_; ++k) bring(grouping_.free()[k], k);
  }

  const std::vector<Block>& cells() const override { return grouping_.cells(); }
  Vector unknowns(const Vector& x) const override {
    Vector y(cells_ + x.size());
    y << Vector::Zero(cells_), -linear_;
    for (Index j = 0; j < x.size(); ++j) {
      if (x[j] == 0) continue;
      for (Index k = 0; k < x.size(); ++k) {
        y[cells_ + variables_[k]] -= x[j] / scale_[j] * hessian_(k, position_[j]);
      }
    }
    for (const Index j : grouping_.free()) y[cells_ + j] = x[j];
    return y;
  }
  double least_rho(double first) const override { return kLeastGroupedRho * first; }

  void prepare_opening(Index g, double rho, Vector& y) override {
    move_to(rho, y);
    const Vector lambda = multipliers(g);
    Index k = 0;
    grouping_.for_each(g, [&](Index j, double /*scale*/) { y[cells_ + j] = lambda[k++]; });
  }

  void seat(const std::vector<Index>& open) override {
    const Index kept = grouping_.seat(open);
    Index at = grouping_.first(kept);
    for (Index k = kept; k < grouping_.count(); ++k) {
      grouping_.for_each(grouping_.open(k), [&](Index j, double /*scale*/) { bring(j, at++); });
    }
    factored_cells_ = std::min(factored_cells_, kept);
  }

  bool move_to(double rho, const Vector& y) override {
    rho_ = rho;
    radius_ = y.head(cells_);
    lambda_ = x_ = in_use(y);
    pull_.resize(grouping_.count());
    for (Index k = 0; k < grouping_.count(); ++k) {
      pull_[k] = grouping_.part(lambda_, k).norm();
      grouping_.part(x_, k) *= tau(k);
    }
    lambda_.head(free_).setZero();
    find_scales();
    return x_.allFinite() && (pull_.array() > 0).all();
  }

  const RadialScales& scales() const override { return scales_; }

  bool factor(bool afresh) override {
    const bool serves = !afresh && std::abs(rho_ - factored_rho_) <= kFactorRange * rho_;
    const double rho = std::exchange(factored_rho_, 0);
    freeze(serves ? factored_cells_ : 0);
    if (!(serves ? extend_factor() : renew_factor())) return false;
    factored_cells_ = grouping_.count();
    factored_rho_ = serves ? rho : rho_;
    return true;
  }

  Vector newton_step() const override {
    Vector residual = lambda_;
    for (Index k = 0; k < used(); ++k) residual[k] += linear_[variables_[k]];
    add_symmetric_product(block(), x_, residual);
    return solve(residual, pull_.array() - rho_);
  }

  Vector rate_step(const Vector& rate) const override {
    Vector residual = in_use(rate);
    residual.head(free_).setZero();
    Vector gaps(grouping_.count());
    for (Index k = 0; k < gaps.size(); ++k) {
      gaps[k] = grouping_.part(lambda_, k).dot(grouping_.part(residual, k)) / pull_[k] - 1;
    }
    add_symmetric_product(block(), motion(rate, 1), residual);
    return solve(residual, gaps);
  }

  Vector multipliers(Index g) const override { return -cell_product(g, x_, 1); }

  double pull_change(Index g, const Vector& dy, double drho) const override {
    return -multipliers(g).normalized().dot(cell_product(g, motion(dy, drho), 0));
  }

  CellPulls pulls(const Vector& rate) override {
    const Vector velocity = motion(rate, 1);
    CellPulls result{Vector::Zero(cells_), Vector::Zero(cells_), cell_terms_};
    for (Index g = 0; g < cells_; ++g) {
      if (radius_[g] > 0) continue;
      const Vector gradient = cell_product(g, x_, 1);
      result.value[g] = gradient.norm();
      result.rate[g] = gradient.normalized().dot(cell_product(g, velocity, 0));
    }
    return result;
  }

  Vector coefficients() const override {
    Vector x = Vector::Zero(scale_.size());
    for (Index k = 0; k < used(); ++k) x[variables_[k]] = scale_[variables_[k]] * x_[k];
    return x;
  }

 private:
  Index used() const { return grouping_.used(); }
  double tau(Index k) const { return radius_[grouping_.open(k)] / rho_; }
  MatrixView block() const { return hessian_.topLeftCorner(used(), used()); }

  // From a vector like y to one for the variables in use.
  Vector in_use(const Vector& y) const {
    Vector result(used());
    for (Index k = 0; k < used(); ++k) result[k] = y[cells_ + variables_[k]];
    return result;
  }

  // Moves a variable to place k, by a symmetric exchange.
  void bring(Index variable, Index k) {
    const Index from = position_[variable];
    if (from == k) return;
    hessian_.col(k).swap(hessian_.col(from));
    hessian_.row(k).swap(hessian_.row(from));
    std::swap(variables_[k], variables_[from]);
    position_[variables_[from]] = from;
    position_[variable] = k;
  }

  // A cell's entries of H v + share q, for a v on the variables in use.
  Vector cell_product(Index g, const Vector& v, double share) const {
    Vector result(grouping_.width(g));
    Index k = 0;
    grouping_.for_each(g, [&](Index j, double /*scale*/) {
      result[k++] = kernels::dot(used(), &hessian_(0, position_[j]), v.data()) + share * linear_[j];
    });
    return result;
  }

  // To first order, the change in the x in use.
  Vector motion(const Vector& dy, double drho) const {
    Vector dx = in_use(dy);
    for (Index k = 0; k < grouping_.count(); ++k) {
      const double dtau = (dy[grouping_.open(k)] - tau(k) * drho) / rho_;
      grouping_.part(dx, k) = tau(k) * grouping_.part(dx, k) + dtau * grouping_.part(lambda_, k);
    }
    return dx;
  }

  // An error in the gradient of the size of its terms moves each unknown as it would in a fit
  // alone.
  void find_scales() {
    scales_ = {Vector::Zero(cells_ + scale_.size()), Vector::Zero(cells_ + scale_.size())};
    for (Index k = 0; k < free_; ++k) {
      const Index j = variables_[k];
      scales_.reach[cells_ + j] = scales_.terms[cells_ + j] =
          std::abs(x_[k]) + terms_[j] / hessian_(k, k);
    }
    if (cell_terms_.size() == 0) cell_terms_ = grouping_.norms(terms_.cwiseQuotient(scale_));
    for (Index k = 0; k < grouping_.count(); ++k) {
      const Index g = grouping_.open(k);
      const double compliance = unit_[g] * unit_[g];
      scales_.reach[g] = std::abs(radius_[g]) + rho_ * compliance;
      scales_.terms[g] = scales_.reach[g] + cell_terms_[g] * compliance;
      grouping_.for_each(g, [&](Index j, double /*scale*/) {
        scales_.reach[cells_ + j] = rho_;
        scales_.terms[cells_ + j] = rho_ + cell_terms_[g];
      });
    }
  }

  // Takes S from the present point for the open cells from `first` on.
  void freeze(Index first) {
    root_.conservativeResize(grouping_.count());
    direction_.conservativeResize(used());
    for (Index k = first; k < grouping_.count(); ++k) {
      root_[k] = std::sqrt(std::max(tau(k), 0.0));
      grouping_.part(direction_, k) = grouping_.part(lambda_, k) / pull_[k];
    }
  }

  // Overwrites the entries of v for the free variables and the first `count` open cells with S v.
  void stretch(double* v, Index count) const {
    for (Index k = 0; k < count; ++k) {
      const Index first = grouping_.first(k);
      const Index end = grouping_.first(k + 1);
      double along = 0;
      for (Index j = first; j < end; ++j) along += direction_[j] * v[j];
      along *= unit_[grouping_.open(k)] - root_[k];
      for (Index j = first; j < end; ++j) v[j] = root_[k] * v[j] + along * direction_[j];
    }
  }

  // Writes open cell k's columns of S H S + P, down to the end of its own rows.
  void write_columns(Index k) {
    const Index first = grouping_.first(k);
    const Index end = grouping_.first(k + 1);
    const VectorView u = grouping_.part(direction_, k);
    Vector along = Vector::Zero(end);
    kernels::add_product(hessian_.block(0, first, end, u.size()),
                         unit_[grouping_.open(k)] - root_[k], u.data(), along.data());
    for (Index j = first; j < end; ++j) {
      factor_.col(j).head(end) = root_[k] * hessian_.col(j).head(end) + direction_[j] * along;
      stretch(&factor_(0, j), k + 1);
      factor_.col(j).segment(first, u.size()) -= direction_[j] * u;
      factor_(j, j) += 1;
    }
  }

  // The terms need only be right to a small factor.
  void renew_terms() {
    if (rho_ > termed_rho_ / 2 && rho_ <= termed_rho_) return;
    termed_rho_ = rho_;
    for (Index j = 0; j < terms_.size(); ++j) {
      terms_[j] = std::abs(linear_[j]) +
                  hessian_.col(position_[j]).head(used()).cwiseAbs().dot(x_.cwiseAbs());
    }
    cell_terms_.resize(0);
    find_scales();
  }

  bool renew_factor() {
    renew_terms();
    factor_.topLeftCorner(free_, free_) = hessian_.topLeftCorner(free_, free_);
    for (Index k = 0; k < grouping_.count(); ++k) write_columns(k);
    return kernels::cholesky(factor_.topLeftCorner(used(), used()), kDependentPivot, threads_);
  }

  // Borders the factor with the cells that it lacks, a column at a time.
  bool extend_factor() {
    for (Index k = factored_cells_; k < grouping_.count(); ++k) {
      write_columns(k);
      for (Index j = grouping_.first(k); j < grouping_.first(k + 1); ++j) {
        if (!border_factor(factor_.topLeftCorner(j + 1, j + 1))) return false;
      }
    }
    return true;
  }

  // The change in y that removes these residuals, and these gaps between the pulls and rho.
  Vector solve(const Vector& residual, const Vector& gaps) const {
    Vector w = -residual;
    for (Index k = 0; k < gaps.size(); ++k) {
      grouping_.part(w, k) += gaps[k] * grouping_.part(direction_, k);
    }
    stretch(w.data(), gaps.size());
    solve_factored(factor_.topLeftCorner(used(), used()), w);
    Vector dx = w;
    stretch(dx.data(), gaps.size());
    Vector step = Vector::Zero(cells_ + scale_.size());
    for (Index k = 0; k < gaps.size(); ++k) {
      const Index g = grouping_.open(k);
      const VectorView u = grouping_.part(direction_, k);
      Eigen::Ref<Vector> turn = grouping_.part(w, k);
      step[g] = rho_ * (unit_[g] * u.dot(turn) + root_[k] * root_[k] * gaps[k]) / pull_[k];
      if (root_[k] > kLeastRoot * unit_[g]) {
        turn /= root_[k];
      } else {
        kernels::transposed_product(hessian_.block(0, grouping_.first(k), used(), u.size()),
                                    dx.data(), turn.data());
        turn = -turn - grouping_.part(residual, k);
      }
      turn -= (u.dot(turn) + gaps[k]) * u;
    }
    for (Index k = 0; k < used(); ++k) step[cells_ + variables_[k]] = w[k];
    return step;
  }

  Grouping grouping_;
  int threads_;
  Index cells_;
  Index free_;
  Vector scale_;
  Vector linear_;
  // Each cell's c, which is one over the root of its mean curvature.
  Vector unit_;

  // The variables, with those in use first; each one's place among them; and H in that order.
  std::vector<Index> variables_;
  std::vector<Index> position_;
  Matrix hessian_;

  double rho_ = 0;
  Vector radius_;
  Vector lambda_;
  Vector x_;
  Vector pull_;
  RadialScales scales_;

  // At a recent rho: |q| + |H| |x|, and its norm over each cell.
  double termed_rho_ = 0;
  Vector terms_;
  Vector cell_terms_;
  // The factor covers so many open cells, with this tau^1/2 for each and these directions u.
  double factored_rho_ = 0;
  Index factored_cells_ = 0;
  Vector root_;
  Vector direction_;
  Matrix factor_;
};

}  // namespace

std::unique_ptr<RadialSystem> make_gram_system(Program& program, const Options& options) {
  // The Hessian and the factor.
  constexpr double kMatrices = 2;
  const auto order = static_cast<double>(program.variables());
  if (!program.has_quadratic_objective() || program.objective()->regression() != nullptr ||
      program.traits().sparse_hessian ||
      kMatrices * order * order * sizeof(double) > options.max_memory) {
    return nullptr;
  }
  std::optional<Grouping> grouping = Grouping::of(program, 0);
  const auto origin = grouping ? program.evaluate(Vector::Zero(program.variables())) : nullptr;
  if (!origin) return nullptr;
  return std::make_unique<GramSystem>(*origin->objective, std::move(*grouping), options.threads);
}

}  // namespace penaltypath
