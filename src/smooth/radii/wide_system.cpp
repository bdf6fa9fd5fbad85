// Write B_g for the columns of cell g, each over its row's coefficient and weight, F for the free
// columns, and tau = s / rho. The unknowns are the radii s, the free coefficients b, and minus the
// loss's slopes, z. The equations are
//
//   z + slope(offset + F b + sum_g tau_g B_g B_g'z) = 0,   F'z = 0,   ||B_g'z|| = rho.
//
// With W the loss's Hessian, their Jacobian is the saddle matrix [K V; V' 0], where
//
//   K = I + A A',   A = W^1/2 [tau_g^1/2 B_g],   V = W^1/2 [F, B_g u_g],
//
// and u_g is the direction of B_g'z. It is solved by factors of K and of V'K^-1 V. While A has
// fewer columns than rows, that of K is replaced by one of I + A'A, through Woodbury's identity.
#include <algorithm>
#include <cmath>
#include <optional>
#include <typeinfo>
#include <utility>

#include "linalg/kernels.h"
#include "problem/glm.h"
#include "smooth/radii/grouping.h"
#include "smooth/radii/system.h"

namespace penaltypath {
namespace {

// The factors take a curvature to be at least this share of the greatest, so that W^-1/2 exists.
constexpr double kLeastWeight = 1e-12;
// No step is longer than this share of the rho at its end. The shorter the steps, the fewer the
// cells whose rates are needed.
constexpr double kLongestShare = 0.1;
// A pull within this share of rho is worked out from centred columns.
constexpr double kNearKnot = 1e-3;
// The width of the panels in a triangular solve for many vectors.
constexpr Index kPanel = 24;
// Bordering a factor is quicker than making it again for up to this many columns.
constexpr Index kMostBordered = 4;
// A wider cell keeps its Frobenius norm, since its Gram matrix would cost more than it saves.
constexpr Index kWidestGram = 24;

// Overwrites each row v' of `rows` with (R^-T v)', for an upper triangular R.
void solve_rows(const Matrix& r, Matrix& rows) {
  for (Index first = 0; first < r.cols() && rows.size() > 0; first += kPanel) {
    const Index width = std::min(kPanel, r.cols() - first);
    kernels::add_ab(rows.leftCols(first), r.block(0, first, first, width), -1,
                    rows.middleCols(first, width));
    for (Index j = first; j < first + width; ++j) {
      kernels::add_product(rows.middleCols(first, j - first), -1, &r(first, j), &rows(0, j));
      rows.col(j) *= 1 / r(j, j);
    }
  }
}

class WideSystem final : public RadialSystem {
 public:
  WideSystem(const Regression& regression, Grouping grouping, int threads)
      : regression_(regression),
        grouping_(std::move(grouping)),
        threads_(threads),
        n_(regression.columns().rows),
        cells_(grouping_.size()),
        free_(static_cast<Index>(grouping_.free().size())),
        length_(grouping_.norms(regression.column_lengths())),
        gain_(length_),
        columns_(n_, free_),
        pulled_(Vector::Zero(n_)),
        known_pull_(Vector::Zero(cells_)),
        pull_error_(known_pull_),
        gradient_(regression.ridge.size()) {
    for (Index k = 0; k < free_; ++k) copy_column(grouping_.free()[k], 1, columns_.col(k));
    for (Index g = 0; g < cells_ && regression.columns().is_dense(); ++g) tighten_gain(g);
  }

  const std::vector<Block>& cells() const override { return grouping_.cells(); }
  double least_rho(double first) const override { return kLeastGroupedRho * first; }

  double longest_step(double rho) const override { return rho - rho / (1 + kLongestShare); }

  Vector unknowns(const Vector& x) const override {
    Vector y = Vector::Zero(cells_ + free_ + n_);
    for (Index k = 0; k < free_; ++k) y[cells_ + k] = x[grouping_.free()[k]];
    Vector eta = regression_.data.offset;
    Vector column(n_);
    for (Index j = 0; j < x.size(); ++j) {
      if (x[j] == 0) continue;
      copy_column(j, x[j], column);
      eta += column;
    }
    regression_.loss.slopes(eta);
    y.tail(n_) = -eta;
    return y;
  }

  void seat(const std::vector<Index>& open) override {
    const Index kept = grouping_.seat(open);
    if (grouping_.used() > columns_.cols()) columns_.conservativeResize(n_, 2 * grouping_.used());
    for (Index k = kept; k < grouping_.count(); ++k) {
      Index at = grouping_.first(k);
      grouping_.for_each(grouping_.open(k),
                         [&](Index j, double scale) { copy_column(j, scale, columns_.col(at++)); });
    }
    coupled_ = std::min(coupled_, free_ + kept);
  }

  bool move_to(double rho, const Vector& y) override {
    rho_ = rho;
    y_ = y;
    lambda_ = correlate(y.tail(n_));
    Vector x = lambda_;
    x.head(free_) = y.segment(cells_, free_);
    pull_.resize(grouping_.count());
    for (Index k = 0; k < grouping_.count(); ++k) {
      pull_[k] = grouping_.part(lambda_, k).norm();
      grouping_.part(x, k) *= y[grouping_.open(k)] / rho;
    }
    losses_ = regression_.loss.expand(regression_.data.offset + combine(x));
    const PredictorExpansion& losses = *losses_;
    const double curvature = losses.curvature.mean();
    if (!std::isfinite(losses.value.sum() + losses.size.sum() + curvature) || !(curvature > 0) ||
        typeid(losses) != typeid(PredictorExpansion)) {
      return false;
    }
    find_scales(curvature);
    return (pull_.array() > 0).all();
  }

  const RadialScales& scales() const override { return scales_; }

  bool factor(bool afresh) override {
    if (afresh || !(std::abs(rho_ - factored_rho_) <= kFactorRange * rho_)) {
      coupled_ = 0;
      factored_rho_ = 0;
      if (!factor_ridge()) return false;
      factored_rho_ = rho_;
    }
    const Index order = free_ + grouping_.count();
    if (order > n_) return false;
    const bool borders = coupled_ > 0 && order - coupled_ <= kMostBordered;
    const bool regular = borders ? extend_coupling(order) : factor_coupling(order);
    coupled_ = regular ? order : 0;
    return regular;
  }

  Vector newton_step() const override {
    Vector gaps(free_ + grouping_.count());
    gaps << lambda_.head(free_), pull_.array() - rho_;
    return solve(y_.tail(n_) + losses_->slope, gaps);
  }

  Vector rate_step(const Vector& rate) const override {
    Vector growth = correlate(rate.tail(n_));
    Vector gaps(free_ + grouping_.count());
    gaps.head(free_) = growth.head(free_);
    growth.head(free_) = rate.segment(cells_, free_);
    for (Index k = 0; k < grouping_.count(); ++k) {
      const double tau = y_[grouping_.open(k)] / rho_;
      gaps[free_ + k] = grouping_.part(lambda_, k).dot(grouping_.part(growth, k)) / pull_[k] - 1;
      grouping_.part(growth, k) =
          tau * grouping_.part(growth, k) +
          (rate[grouping_.open(k)] - tau) / rho_ * grouping_.part(lambda_, k);
    }
    return solve(rate.tail(n_) + losses_->times(combine(growth)), gaps);
  }

  Vector multipliers(Index g) const override { return cell_products(g, y_.tail(n_)); }

  double pull_change(Index g, const Vector& dy, double /*drho*/) const override {
    return multipliers(g).normalized().dot(cell_products(g, dy.tail(n_)));
  }

  // Write dz/drho = alpha z + rest. A pull's rate is alpha times itself, give or take ||B_g||
  // ||rest||. Over a step h, that error lowers a cubic by less than an error h / 3 times as great
  // in the value.
  CellPulls pulls(const Vector& rate) override {
    carry_pulls();
    const Vector& z = pulled_;
    const double alpha = z.squaredNorm() > 0 ? z.dot(rate.tail(n_)) / z.squaredNorm() : 0;
    const Vector rest = rate.tail(n_) - alpha * z;
    const double horizon = kLongestShare * rho_;
    const double stray = horizon / 3 * rest.norm();
    const auto doubt = [&](Index g) {
      return stray * gain_[g] + (1 + horizon / 3 * std::abs(alpha)) * pull_error_[g];
    };
    const auto is_far = [&](Index g) {
      return rho_ - known_pull_[g] > doubt(g) + horizon * std::abs(1 - alpha * known_pull_[g]);
    };
    const double z_sum = z.sum();
    const double rest_sum = rest.sum();
    CellPulls result{Vector::Zero(cells_), Vector::Zero(cells_), losses_->size.norm() * length_};
    for (Index g = 0; g < cells_; ++g) {
      if (y_[g] > 0) continue;
      if (pull_error_[g] > 0 && !is_far(g)) measure_pull(g, z_sum);
      const double pull = known_pull_[g];
      result.value[g] = pull;
      result.rate[g] = alpha * pull;
      if (is_far(g)) {
        result.value[g] += doubt(g);
      } else if (pull > 0) {
        grouping_.for_each(g, [&](Index j, double scale) {
          result.rate[g] += scale * gradient_[j] / pull * scale * product(j, rest, rest_sum);
        });
        // Centring after the product may have cost digits that a knot needs.
        if (pull > (1 - kNearKnot) * rho_) result.value[g] = multipliers(g).norm();
      }
    }
    return result;
  }

  Vector coefficients() const override {
    Vector x = Vector::Zero(regression_.ridge.size());
    for (Index k = 0; k < free_; ++k) x[grouping_.free()[k]] = y_[cells_ + k];
    for (Index k = 0; k < grouping_.count(); ++k) {
      Index at = grouping_.first(k);
      grouping_.for_each(grouping_.open(k), [&](Index j, double scale) {
        x[j] = scale * y_[grouping_.open(k)] / rho_ * lambda_[at++];
      });
    }
    return x;
  }

 private:
  // Gershgorin's bound on the largest eigenvalue of B_g'B_g.
  void tighten_gain(Index g) {
    const Index width = grouping_.width(g);
    if (width == 1 || width > kWidestGram) return;
    Matrix part(n_, width);
    Index k = 0;
    grouping_.for_each(g, [&](Index j, double scale) { copy_column(j, scale, part.col(k++)); });
    Vector products(width);
    double largest = 0;
    for (k = 0; k < width; ++k) {
      kernels::transposed_product(part, &part(0, k), products.data());
      largest = std::max(largest, products.lpNorm<1>());
    }
    gain_[g] = std::min(gain_[g], std::sqrt(largest));
  }

  // If z = beta z_0 + e, each pull is |beta| times that at z_0, to within ||B_g|| ||e||. So a cell
  // that is far from opening is seldom multiplied by z.
  void carry_pulls() {
    const VectorView z = y_.tail(n_);
    if (pulled_ == z) return;
    const double squares = pulled_.squaredNorm();
    const double beta = squares > 0 ? z.dot(pulled_) / squares : 0;
    // The rounding of e must not make an error zero.
    const double stray = (z - beta * pulled_).norm() + kEpsilon * z.norm();
    known_pull_ *= std::abs(beta);
    pull_error_ = std::abs(beta) * pull_error_ + stray * gain_;
    if (!(std::abs(beta) > 0)) pull_error_.setConstant(kInfinity);
    pulled_ = z;
  }

  void measure_pull(Index g, double z_sum) {
    double squares = 0;
    grouping_.for_each(g, [&](Index j, double scale) {
      gradient_[j] = product(j, pulled_, z_sum);
      squares += std::pow(scale * gradient_[j], 2);
    });
    known_pull_[g] = std::sqrt(squares);
    pull_error_[g] = 0;
  }

  // A priced variable's centred column times v, whose entries have this sum.
  double product(Index variable, const Vector& v, double sum) const {
    const Index j = variable - regression_.first;
    const Columns& x = regression_.columns();
    double result = -regression_.centre(j) * sum;
    if (x.is_dense()) return result + kernels::dot(n_, x.dense().col(j).data(), v.data());
    x.for_each(j, [&](Index i, double value) { result += value * v[i]; });
    return result;
  }

  void copy_column(Index variable, double scale, Eigen::Ref<Vector> out) const {
    const Index j = variable - regression_.first;
    const Columns& x = regression_.columns();
    if (j < 0) {
      out.setConstant(scale);
    } else if (x.is_dense()) {
      out = scale * (x.dense().col(j).array() - regression_.centre(j));
    } else {
      out.setConstant(-regression_.centre(j));
      x.for_each(j, [&](Index i, double value) { out[i] += value; });
      out *= scale;
    }
  }

  // B_g'v.
  Vector cell_products(Index g, const VectorView& v) const {
    Vector products(grouping_.width(g));
    Vector column(n_);
    Index k = 0;
    grouping_.for_each(g, [&](Index j, double scale) {
      copy_column(j, scale, column);
      products[k++] = column.dot(v);
    });
    return products;
  }

  // [F B]'v, and [F B] x.
  Vector correlate(const VectorView& v) const {
    Vector result(grouping_.used());
    kernels::transposed_product(columns_.leftCols(grouping_.used()), v.data(), result.data());
    return result;
  }
  Vector combine(const Vector& x) const {
    Vector result = Vector::Zero(n_);
    kernels::add_product(columns_.leftCols(grouping_.used()), 1, x.data(), result.data());
    return result;
  }

  // An error in z of the size of its terms moves each unknown as it would in a fit by itself.
  void find_scales(double curvature) {
    const double size = losses_->size.norm();
    scales_ = {Vector::Zero(y_.size()), Vector::Zero(y_.size())};
    for (Index k = 0; k < grouping_.count(); ++k) {
      const Index g = grouping_.open(k);
      const double compliance =
          static_cast<double>(grouping_.width(g)) / (curvature * length_[g] * length_[g]);
      scales_.reach[g] = std::abs(y_[g]) + rho_ * compliance;
      scales_.terms[g] = scales_.reach[g] + size * length_[g] * compliance;
    }
    for (Index k = 0; k < free_; ++k) {
      scales_.reach[cells_ + k] = scales_.terms[cells_ + k] =
          std::abs(y_[cells_ + k]) + size / (curvature * columns_.col(k).norm());
    }
    scales_.reach.tail(n_).setConstant(max_abs(y_.tail(n_)));
    scales_.terms.tail(n_).setConstant(max_abs(losses_->size));
  }

  bool is_woodbury() const { return ridge_.cols() < n_; }

  bool factor_ridge() {
    const Vector& curvature = losses_->curvature;
    root_ = curvature.cwiseMax(kLeastWeight * curvature.maxCoeff()).cwiseSqrt();
    ridge_.resize(n_, grouping_.used() - free_);
    for (Index k = 0; k < grouping_.count(); ++k) {
      const double root = std::sqrt(std::max(y_[grouping_.open(k)], 0.0) / rho_);
      for (Index j = grouping_.first(k); j < grouping_.first(k + 1); ++j) {
        ridge_.col(j - free_) = root * root_.cwiseProduct(columns_.col(j));
      }
    }
    if (is_woodbury()) {
      factor_ = kernels::gram(ridge_, nullptr, nullptr, threads_);
    } else {
      factor_.setZero(n_, n_);
      kernels::add_abt_lower(ridge_, ridge_, 1, factor_, threads_);
      factor_.triangularView<Eigen::StrictlyUpper>() = factor_.transpose();
    }
    factor_.diagonal().array() += 1;
    return kernels::cholesky(factor_, 0, threads_);
  }

  // Column k of V.
  void write_border(Index k) {
    if (k < free_) {
      border_.col(k) = columns_.col(k);
    } else {
      const Index first = grouping_.first(k - free_);
      border_.col(k).setZero();
      kernels::add_product(columns_.middleCols(first, grouping_.first(k - free_ + 1) - first),
                           1 / pull_[k - free_], &lambda_[first], &border_(0, k));
    }
    border_.col(k).array() *= root_.array();
  }

  bool factor_coupling(Index order) {
    border_.resize(n_, order);
    for (Index k = 0; k < order; ++k) write_border(k);
    Matrix half;
    if (is_woodbury()) {
      coupling_ = kernels::gram(border_, nullptr, nullptr, threads_);
      half.setZero(order, ridge_.cols());
      kernels::add_atb(border_, ridge_, 1, half, threads_);
    } else {
      coupling_.setZero(order, order);
      half = border_.transpose();
    }
    solve_rows(factor_, half);
    kernels::add_abt_lower(half, half, is_woodbury() ? -1 : 1, coupling_, threads_);
    coupling_.triangularView<Eigen::StrictlyUpper>() = coupling_.transpose();
    return kernels::cholesky(coupling_, kDependentPivot, threads_);
  }

  // A cell opens with tau = 0, which leaves K as it is and adds a column to V.
  bool extend_coupling(Index order) {
    if (order == coupled_) return true;
    border_.conservativeResize(n_, order);
    coupling_.conservativeResize(order, order);
    for (Index k = coupled_; k < order; ++k) {
      write_border(k);
      kernels::transposed_product(border_.leftCols(k + 1), solve_ridge(border_.col(k)).data(),
                                  &coupling_(0, k));
      if (!border_factor(coupling_.topLeftCorner(k + 1, k + 1))) return false;
    }
    return true;
  }

  // K^-1 v.
  Vector solve_ridge(Vector v) const {
    if (!is_woodbury()) {
      solve_factored(factor_, v);
      return v;
    }
    Vector inner(ridge_.cols());
    kernels::transposed_product(ridge_, v.data(), inner.data());
    solve_factored(factor_, inner);
    kernels::add_product(ridge_, -1, inner.data(), v.data());
    return v;
  }

  // The change in y that removes these residuals of the equations for z, and of the others.
  Vector solve(const Vector& residual, const Vector& gaps) const {
    Vector force = -residual.cwiseQuotient(root_);
    Vector motion(gaps.size());
    const MatrixView border = border_.leftCols(gaps.size());
    kernels::transposed_product(border, solve_ridge(force).data(), motion.data());
    motion += gaps;
    solve_factored(coupling_.topLeftCorner(gaps.size(), gaps.size()), motion);
    kernels::add_product(border, -1, motion.data(), force.data());
    Vector step = Vector::Zero(y_.size());
    for (Index k = 0; k < grouping_.count(); ++k)
      step[grouping_.open(k)] = rho_ * motion[free_ + k] / pull_[k];
    step.segment(cells_, free_) = motion.head(free_);
    step.tail(n_) = root_.cwiseProduct(solve_ridge(std::move(force)));
    return step;
  }

  const Regression& regression_;
  Grouping grouping_;
  int threads_;
  Index n_;
  Index cells_;
  Index free_;
  // The Frobenius norm of each B_g, and a bound on its spectral norm.
  Vector length_;
  Vector gain_;

  // F, and then the B_g of the open cells.
  Matrix columns_;

  double rho_ = 0;
  Vector y_;
  Vector lambda_;
  Vector pull_;
  std::unique_ptr<PredictorExpansion> losses_;
  RadialScales scales_;
  // The last z whose pulls were asked for, and each of those to within its error. Where that is
  // zero, the cell's entries of X'z.
  Vector pulled_;
  Vector known_pull_;
  Vector pull_error_;
  Vector gradient_;

  // W^1/2, A and the factor of K; then V and the factor of V'K^-1 V, of which so many columns
  // serve.
  double factored_rho_ = 0;
  Vector root_;
  Matrix ridge_;
  Matrix factor_;
  Index coupled_ = 0;
  Matrix border_;
  Matrix coupling_;
};

}  // namespace

std::unique_ptr<RadialSystem> make_wide_system(const Program& program, const Options& options) {
  const Regression* regression = program.objective()->regression();
  if (regression == nullptr || regression->blocks > 1 ||
      regression->columns().cols <= regression->columns().rows || max_abs(regression->ridge) > 0) {
    return nullptr;
  }
  std::optional<Grouping> grouping = Grouping::of(program, regression->first);
  if (!grouping) return nullptr;
  return std::make_unique<WideSystem>(*regression, std::move(*grouping), options.threads);
}

}  // namespace penaltypath
