#include "spectral/interior.h"

#include <algorithm>
#include <utility>

#include "linalg/kernels.h"
#include "spectral/newton_system.h"

namespace penaltypath::spectral {
namespace {

// Several times the twenty or thirty that a solve takes.
constexpr int kMostIterations = 120;
// Below this error, a few iterations in a row without progress mean that rounding has taken over.
constexpr double kNearlySolved = 1e-8;
constexpr int kMostStalls = 3;
// The largest error of a point that counts as on the path: the default `drift_tol`.
constexpr double kOnPath = 1e-9;
// The rounding unit allows no better.
constexpr double kSolved = 1e-15;
// Errors below this are rounding, and are not compared.
constexpr double kRounding = 1e-12;
// The start lies this many times further out than the guess, since an infeasible method converges
// best from a point that dominates the solution.
constexpr double kStartMargin = 10;

// An iterate, or a direction. The scalar pairs are (r+, rho - lambda), (r-, rho + lambda) and
// (t, rho - tr Z), where tr(A_i X) - b_i = r+ - r-.
struct Variables {
  Vector p;
  Vector z;
  Vector lambda;
  Eigen::ArrayXd excess;
  Eigen::ArrayXd room;
};

// A direction, with dP and dZ also in the scaling where P and Z are one diagonal matrix.
struct Heading {
  Variables change;
  Vector scaled_p;
  Vector scaled_z;
};

class InteriorMethod {
 public:
  InteriorMethod(const Program& program, double rho, double eps, double size);

  Point point() const;
  // Works out the residuals. The second number also asks that the gap be small beside rho.
  std::pair<double, double> measure();
  bool advance();

 private:
  double gap() const { return now_.p.dot(now_.z) + (now_.excess * now_.room).sum(); }
  bool linearise();
  Heading direction(double target, const Heading* affine) const;
  Vector centring(double target, const Heading* affine) const;
  double longest_step(const Heading& direction) const;
  Variables moved(const Variables& change, double length) const;

  const Program& program_;
  double rho_;
  double eps_;
  Index m_;
  Variables now_;
  Residuals residuals_;
  double ratio_ = 1;
  NewtonSystem system_;
  // For each block, G and the diagonal V = G^-1 P G^-T = G'ZG.
  std::vector<Spectrum> scalings_;
};

InteriorMethod::InteriorMethod(const Program& program, double rho, double eps, double size)
    : program_(program), rho_(rho), eps_(eps), m_(program.rows()), system_(program) {
  const double share = rho / static_cast<double>(program.order() + 1);
  const double mu = kStartMargin * size * rho * std::max(1.0, max_abs(program.row_norms()));
  now_.z = share * program.identity();
  now_.p = mu / share * program.identity();
  now_.lambda = Vector::Zero(m_);
  now_.room = Eigen::ArrayXd::Constant(2 * m_ + 1, rho);
  now_.room[2 * m_] = share;
  now_.excess = mu / now_.room;
}

Point InteriorMethod::point() const {
  const double shift = now_.excess[2 * m_];
  return {rho_, eps_, now_.p - shift * program_.identity(), now_.lambda, shift};
}

std::pair<double, double> InteriorMethod::measure() {
  const Point here = point();
  const Sizes sizes = program_.sizes(here);
  ratio_ = sizes.dual / sizes.primal;
  residuals_.slack = program_.slack(here) - now_.z;
  residuals_.rows = program_.traces(here.x) - program_.rhs() -
                    (now_.excess.head(m_) - now_.excess.segment(m_, m_)).matrix();
  residuals_.trace = now_.z.dot(program_.identity()) + now_.room[2 * m_] - rho_;
  const double error =
      std::max({max_abs(residuals_.slack) / sizes.dual, gap() / (sizes.primal * sizes.dual),
                max_abs(residuals_.rows.cwiseQuotient(sizes.rows)),
                std::abs(residuals_.trace) / std::max(rho_, sizes.dual)});
  if (!here.x.allFinite() || !std::isfinite(error)) return {kInfinity, kInfinity};
  const double price = std::min(rho_, std::max(program_.dual_unit(), eps_ * sizes.primal));
  return {error, std::max(error, gap() / (sizes.primal * price))};
}

bool InteriorMethod::linearise() {
  Linearisation model;
  model.eps = eps_;
  model.ratio = ratio_;
  model.basis.resize(now_.p.size());
  model.weights.resize(now_.p.size());
  model.shares.resize(now_.p.size());
  scalings_.clear();
  for (const Block& block : program_.blocks()) {
    Matrix root = block.of(now_.p);
    if (!kernels::cholesky(root)) return false;
    root.triangularView<Eigen::StrictlyLower>().setZero();
    const Spectrum inner = eigen_decomposition(out_of_basis(root, block.of(now_.z)));
    if (!(inner.values[0] > 0)) return false;
    const Vector diagonal = inner.values.cwiseSqrt();
    Matrix scaling =
        inner_product(root, inner.vectors) * diagonal.cwiseSqrt().cwiseInverse().asDiagonal();
    // dP + W dZ W is given, where W = GG', so the equations decouple in the eigenvectors of W.
    const Spectrum w = left_singular_decomposition(scaling);
    const Vector inverse = w.values.cwiseAbs2().cwiseInverse();
    block.of(model.basis) = w.vectors;
    const Matrix stiffness = outer_product(inverse, inverse);
    block.of(model.weights) = (stiffness.array() + eps_).inverse();
    block.of(model.shares) = stiffness.cwiseProduct(block.of(model.weights));
    model.rank.push_back(block.size);
    scalings_.push_back({diagonal, std::move(scaling)});
  }
  const Eigen::ArrayXd damping = now_.excess / now_.room;
  model.row_damping = damping.head(m_) + damping.segment(m_, m_);
  model.shift_damping = 1 / damping[2 * m_];
  system_.factor(std::move(model));
  return true;
}

// The scaled dP + dZ of the Newton step for PZ = target I.
Vector InteriorMethod::centring(double target, const Heading* affine) const {
  Vector sum = Vector::Zero(now_.p.size());
  for (std::size_t b = 0; b < scalings_.size(); ++b) {
    const Block& block = program_.blocks()[b];
    const Vector& v = scalings_[b].values;
    if (affine != nullptr) {
      const Matrix second = product(block.of(affine->scaled_p), block.of(affine->scaled_z));
      const Matrix sums = v.replicate(1, block.size) + v.transpose().replicate(block.size, 1);
      block.of(sum) = -(second + second.transpose()).cwiseQuotient(sums);
    }
    block.of(sum).diagonal() += target * v.cwiseInverse() - v;
  }
  return sum;
}

Heading InteriorMethod::direction(double target, const Heading* affine) const {
  const Vector scaled_sum = centring(target, affine);
  Vector given(now_.p.size());
  for (std::size_t b = 0; b < scalings_.size(); ++b) {
    const Block& block = program_.blocks()[b];
    block.of(given) = out_of_basis(scalings_[b].vectors, block.of(scaled_sum));
  }
  Eigen::ArrayXd aim = target - now_.excess * now_.room;
  if (affine != nullptr) aim -= affine->change.excess * affine->change.room;
  const Eigen::ArrayXd pull = aim / now_.room;
  const double shift = now_.excess[2 * m_];

  const Vector slack = residuals_.slack + eps_ * given;
  const NewtonStep step = system_.solve(
      {program_.rotated(system_.model().basis, slack),
       residuals_.rows + program_.traces(given) - (pull.head(m_) - pull.segment(m_, m_)).matrix(),
       residuals_.trace + aim[2 * m_] / shift});

  Heading result{{}, Vector(given.size()), Vector(given.size())};
  Variables& change = result.change;
  change.p = given + step.x + step.shift * program_.identity();
  // At a small rho, Z is far smaller than the terms of G + eps dP.
  change.z = step.force.cwiseProduct(system_.model().shares);
  change.lambda = step.lambda;
  change.room.resize(2 * m_ + 1);
  change.room << -step.lambda.array(), step.lambda.array(),
      (aim[2 * m_] - now_.room[2 * m_] * step.shift) / shift;
  change.excess = pull - now_.excess * change.room / now_.room;
  change.excess[2 * m_] = step.shift;
  for (std::size_t b = 0; b < scalings_.size(); ++b) {
    const Block& block = program_.blocks()[b];
    block.of(change.z) = out_of_basis(block.of(system_.model().basis), block.of(change.z));
    block.of(result.scaled_z) = into_basis(scalings_[b].vectors, block.of(change.z));
  }
  result.scaled_p = scaled_sum - result.scaled_z;
  return result;
}

double InteriorMethod::longest_step(const Heading& direction) const {
  double fastest = std::min((direction.change.excess / now_.excess).minCoeff(),
                            (direction.change.room / now_.room).minCoeff());
  for (std::size_t b = 0; b < scalings_.size(); ++b) {
    const Vector unit = scalings_[b].values.cwiseSqrt().cwiseInverse();
    for (const Vector* change : {&direction.scaled_p, &direction.scaled_z}) {
      const Matrix relative =
          unit.asDiagonal() * program_.blocks()[b].of(*change) * unit.asDiagonal();
      fastest = std::min(fastest, eigenvalues(relative)[0]);
    }
  }
  return fastest < 0 ? -1 / fastest : kInfinity;
}

Variables InteriorMethod::moved(const Variables& change, double length) const {
  return {now_.p + length * change.p, now_.z + length * change.z,
          now_.lambda + length * change.lambda, now_.excess + length * change.excess,
          now_.room + length * change.room};
}

bool InteriorMethod::advance() {
  if (!linearise()) return false;
  const Heading affine = direction(0, nullptr);
  const double reach = std::min(1.0, longest_step(affine));
  const double mu = gap() / static_cast<double>(program_.order() + 2 * m_ + 1);
  const Heading chosen = direction(mu * std::pow(1 - reach, 2), &affine);
  // The shorter the affine step, the further the iterate keeps from the boundary.
  const double caution = 0.9 + 0.08 * reach;
  now_ = moved(chosen.change, std::min(1.0, caution * longest_step(chosen)));
  return true;
}

}  // namespace

bool InteriorSolution::on_path() const { return error <= kOnPath; }

InteriorSolution solve_interior(const Program& program, double rho, double eps, double size,
                                Watch& watch) {
  InteriorMethod method(program, rho, eps, size);
  InteriorSolution best{method.point()};
  double least = kInfinity;
  int stalls = 0;
  const auto advance = [&] {
    bool moved = false;
    watch.until_stopped([&] { moved = method.advance(); });
    return moved;
  };
  do {
    const auto [error, merit] = method.measure();
    if (merit == kInfinity) break;
    stalls = merit > 0.9 * least && best.error < kNearlySolved ? stalls + 1 : 0;
    if (merit < least && error <= std::max(best.error, kRounding)) {
      least = merit;
      best.point = method.point();
      best.error = error;
    }
  } while (least > kSolved && stalls < kMostStalls && ++best.iterations < kMostIterations &&
           !watch.check() && advance());
  return best;
}

}  // namespace penaltypath::spectral
