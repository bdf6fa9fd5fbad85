// Ball c has the primal point (b_c + theta, v_c) and the dual point (t_c, -y_c), with y = A z and
// sum(t) = 1 at the solution. A step solves d(primal) + W^2 d(dual) = target in each cone, so
//
//   dt = (target0 - dtheta) / W00 + q'dy,   dv = target1 - q (target0 - dtheta) + S dy,
//
// for W00, q and S from the blocks of W^2. What is left is A'SA, with a border for dtheta.
#include "norms/ball_program.h"

#include <Eigen/SparseCholesky>
#include <algorithm>
#include <cmath>
#include <utility>

#include "norms/cone.h"

namespace penaltypath {
namespace {

// Several times what a solve takes.
constexpr int kMostConeSteps = 60;
// The method gives up after so many steps in a row that do not lessen the gap.
constexpr int kMostIdleConeSteps = 4;
// The gap that counts as exact, for radii near one. It is about where rounding ends the progress.
constexpr double kExactGap = 1e-13;
// A gap of this share of theta^2 gives a search for the zero of theta quadratic convergence.
constexpr double kGapShare = 0.5;
// The usual share of the way to the cones' boundary, and the passes of a refined solve.
constexpr double kToBoundary = 0.99;
constexpr int kConeRefinements = 2;

template <class Values>
auto cone_of(Values& values, const std::vector<Index>& first, Index c) {
  using Number = std::remove_pointer_t<decltype(values.data())>;
  return cone::Span<Number>{values.data() + first[c] + c, first[c + 1] - first[c]};
}

}  // namespace

struct BallProgram::Factor {
  Eigen::SparseMatrix<double> normal;
  // Where each ball's lower triangle lies among the stored entries.
  std::vector<Index> places;
  Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>> cholesky;
  // The system is [normal, border; border', -corner].
  Vector border;
  double corner = 0;
  Vector solved_border;

  // Block elimination, which is stable with refinement though `normal` is all but singular.
  double solve(const Vector& top, double bottom, Vector& z) const {
    z.setZero(top.size());
    double theta = 0;
    for (int pass = 0; pass < kConeRefinements; ++pass) {
      const Vector rest = top - normal.selfadjointView<Eigen::Lower>() * z - theta * border;
      const Vector change = cholesky.solve(rest);
      const double rise =
          (border.dot(z + change) - corner * theta - bottom) / (corner + border.dot(solved_border));
      z += change - rise * solved_border;
      theta += rise;
    }
    return theta;
  }
};

struct BallProgram::Iterate {
  Vector primal;
  Vector dual;
  Vector z;
};

BallProgram::BallProgram(std::vector<Ball> balls, Index columns)
    : balls_(std::move(balls)), columns_(columns), first_{0}, factor_(std::make_unique<Factor>()) {
  std::vector<Eigen::Triplet<double>> pattern;
  for (const Ball& ball : balls_) {
    first_.push_back(first_.back() + ball.matrix.rows());
    for (std::size_t j = 0; j < ball.columns.size(); ++j) {
      for (std::size_t i = j; i < ball.columns.size(); ++i) {
        pattern.emplace_back(ball.columns[i], ball.columns[j], 1.0);
      }
    }
  }
  Eigen::SparseMatrix<double>& normal = factor_->normal;
  normal.resize(columns, columns);
  normal.setFromTriplets(pattern.begin(), pattern.end());
  for (const auto& entry : pattern) {
    factor_->places.push_back(&normal.coeffRef(entry.row(), entry.col()) - normal.valuePtr());
  }
  factor_->cholesky.analyzePattern(normal);
  // Raising the diagonal by its own rounding error keeps the pivots from being exactly zero.
  factor_->cholesky.setShift(0, 1 + 4 * kEpsilon);
}

BallProgram::~BallProgram() = default;

Vector BallProgram::times(const Vector& z) const {
  Vector y = Vector::Zero(first_.back());
  for (Index c = 0; c < count(); ++c) {
    const Ball& ball = balls_[c];
    for (Index j = 0; j < ball.matrix.cols(); ++j) {
      const double entry = z[ball.columns[j]];
      for (Index i = 0; i < ball.matrix.rows(); ++i) y[first(c) + i] += entry * ball.matrix(i, j);
    }
  }
  return y;
}

Vector BallProgram::transposed_times(const Vector& v) const {
  Vector sum = Vector::Zero(columns_);
  for (Index c = 0; c < count(); ++c) {
    const Ball& ball = balls_[c];
    for (Index j = 0; j < ball.matrix.cols(); ++j) {
      double entry = 0;
      for (Index i = 0; i < ball.matrix.rows(); ++i) entry += ball.matrix(i, j) * v[first(c) + i];
      sum[ball.columns[j]] += entry;
    }
  }
  return sum;
}

Vector BallProgram::tails(const Vector& cones) const {
  Vector result(first_.back());
  for (Index c = 0; c < count(); ++c) {
    std::copy_n(cones.data() + first(c) + c + 1, first(c + 1) - first(c), result.data() + first(c));
  }
  return result;
}

double BallProgram::excess(const Vector& v) const {
  double theta = -kInfinity;
  for (Index c = 0; c < count(); ++c) {
    theta = std::max(theta, v.segment(first(c), first(c + 1) - first(c)).norm() - radii_[c]);
  }
  return v.allFinite() ? theta : kInfinity;
}

// S is eta^2 (I - 2 w1 w1' / e), q is 2 w0 w1 / e, and W00 is eta^2 e, for e = 2 w0^2 - 1.
bool BallProgram::factor() {
  Factor& f = *factor_;
  f.normal.coeffs().setZero();
  f.border.setZero(columns_);
  f.corner = 0;
  auto place = f.places.begin();
  std::vector<double> along;
  for (Index c = 0; c < count(); ++c) {
    const Matrix& a = balls_[c].matrix;
    const cone::In w = cone_of(w_, first_, c);
    const double e = 2 * w[0] * w[0] - 1;
    const double square = eta_[c] * eta_[c];
    along.assign(a.cols(), 0);
    for (Index j = 0; j < a.cols(); ++j) {
      for (Index k = 0; k < a.rows(); ++k) along[j] += a(k, j) * w[k + 1];
      f.border[balls_[c].columns[j]] += 2 * w[0] / e * along[j];
    }
    f.corner += 1 / (square * e);
    for (Index j = 0; j < a.cols(); ++j) {
      for (Index i = j; i < a.cols(); ++i) {
        double inner = 0;
        for (Index k = 0; k < a.rows(); ++k) inner += a(k, i) * a(k, j);
        f.normal.valuePtr()[*place++] +=
            square * (a.rows() == 1 ? inner / e : inner - 2 * along[i] * along[j] / e);
      }
    }
  }
  f.cholesky.factorize(f.normal);
  if (f.cholesky.info() != Eigen::Success) return false;
  f.solved_border = f.cholesky.solve(f.border);
  return f.solved_border.allFinite();
}

// The step removes the `imbalance` h - A'v, the `slip` A z - y, and the `shortfall` 1 - sum(t).
BallProgram::Iterate BallProgram::newton(const Vector& target, const Vector& imbalance,
                                         const Vector& slip, double shortfall) const {
  Iterate step{Vector(target.size()), Vector(target.size()), {}};
  // Fills in the cones' steps, and returns the sum of those of t.
  const auto fill = [&](const Vector& dy, double dtheta) {
    double sum = 0;
    for (Index c = 0; c < count(); ++c) {
      const cone::In w = cone_of(w_, first_, c);
      const cone::In wanted = cone_of(target, first_, c);
      const cone::Out primal = cone_of(step.primal, first_, c);
      const cone::Out dual = cone_of(step.dual, first_, c);
      const double e = 2 * w[0] * w[0] - 1;
      const double square = eta_[c] * eta_[c];
      for (Index k = 1; k <= w.size; ++k) dual[k] = -dy[first(c) + k - 1];
      const double along = -cone::tail_dot(w, dual);
      const double rest = wanted[0] - dtheta;
      primal[0] = dtheta;
      sum += dual[0] = (rest / square + 2 * w[0] * along) / e;
      for (Index k = 1; k <= w.size; ++k) {
        const double bent = w.size == 1 ? -dual[k] / e : -dual[k] - 2 * w[k] * along / e;
        primal[k] = wanted[k] - 2 * w[0] * w[k] * rest / e + square * bent;
      }
    }
    return sum;
  };
  const double sum = fill(slip, 0);
  const double dtheta =
      factor_->solve(imbalance - transposed_times(tails(step.primal)), shortfall - sum, step.z);
  fill(slip + times(step.z), dtheta);
  return step;
}

// Theta is so great that `any` fits well, and the dual point is exactly central for it.
BallProgram::Iterate BallProgram::start(const Vector& any) {
  const Index size = first_.back() + count();
  Iterate at{Vector(size), Vector(size), Vector::Zero(columns_)};
  const double theta = 1 + 2 * std::max(excess(any), 0.0);
  double sum = 0;
  for (Index c = 0; c < count(); ++c) {
    const cone::Out primal = cone_of(at.primal, first_, c);
    const cone::Out dual = cone_of(at.dual, first_, c);
    primal[0] = radii_[c] + theta;
    std::copy_n(any.data() + first(c), primal.size, &primal[1]);
    const double determinant = cone::determinant(primal);
    for (Index k = 1; k <= primal.size; ++k) dual[k] = -primal[k] / determinant;
    sum += dual[0] = primal[0] / determinant;
  }
  at.dual /= sum;
  w_.resize(size);
  eta_.resize(count());
  return at;
}

bool BallProgram::improve(Iterate& at, const Vector& any) {
  double shortfall = 1;
  Vector scaled = at.dual;
  for (Index c = 0; c < count(); ++c) {
    const cone::Out w = cone_of(w_, first_, c);
    eta_[c] = cone::find_scaling(cone_of(at.primal, first_, c), cone_of(at.dual, first_, c), w);
    cone::scale(w, 1, eta_[c], cone_of(scaled, first_, c));
    shortfall -= cone_of(at.dual, first_, c)[0];
  }
  if (!scaled.allFinite() || !factor()) return false;
  const Vector imbalance = transposed_times(any - tails(at.primal));
  const Vector slip = times(at.z) + tails(at.dual);
  const auto longest = [&](const Iterate& step) {
    double steepest = 0;
    for (Index c = 0; c < count(); ++c) {
      steepest =
          std::max({steepest,
                    cone::steepness(cone_of(at.primal, first_, c), cone_of(step.primal, first_, c)),
                    cone::steepness(cone_of(at.dual, first_, c), cone_of(step.dual, first_, c))});
    }
    return 1 / steepest;
  };
  Iterate step = newton(-at.primal, imbalance, slip, shortfall);
  const double centring = std::pow(1 - std::min(longest(step), 1.0), 3) * scaled.squaredNorm() /
                          static_cast<double>(count());
  Vector target = Vector::Zero(scaled.size());
  for (Index c = 0; c < count(); ++c) {
    const cone::In w = cone_of(w_, first_, c);
    const cone::Out wanted = cone_of(target, first_, c);
    cone::scale(w, -1, 1 / eta_[c], cone_of(step.primal, first_, c));
    cone::scale(w, 1, eta_[c], cone_of(step.dual, first_, c));
    wanted[0] = centring;
    cone::add_product(cone_of(step.primal, first_, c), cone_of(step.dual, first_, c), -1, wanted);
    cone::divide(cone_of(scaled, first_, c), wanted);
    cone::scale(w, 1, eta_[c], wanted);
  }
  step = newton(target - at.primal, imbalance, slip, shortfall);
  const double length = std::min(kToBoundary * longest(step), 1.0);
  at.primal += length * step.primal;
  at.dual += length * step.dual;
  at.z += length * step.z;
  return at.primal.allFinite() && at.dual.allFinite();
}

// Keeps the iterate if its gap is the least so far. Returns its lower bound on theta.
double BallProgram::assess(const Iterate& at, const Vector& any) {
  const Vector v = tails(at.primal);
  const Vector y = times(at.z);
  double length = 0;
  double lower = y.dot(any);
  for (Index c = 0; c < count(); ++c) {
    const double norm = y.segment(first(c), first(c + 1) - first(c)).norm();
    length += norm;
    lower -= radii_[c] * norm;
  }
  // No ball can have more room than its radius, and the dual point that shows this has z = 0.
  const bool trivial = !(lower > -radii_.minCoeff() * length);
  lower = trivial ? -radii_.minCoeff() : lower / length;
  const Vector imbalance = transposed_times(any - v);
  const double gap = std::abs(excess(v) - lower) + max_abs(imbalance);
  if (gap < gap_) {
    gap_ = gap;
    best_primal_ = v;
    best_dual_ = (trivial ? 0 : 1 / length) * y;
  }
  return lower;
}

void BallProgram::solve(const Vector& any, bool exact) {
  gap_ = kInfinity;
  best_primal_ = any;
  best_dual_.setZero(any.size());
  Iterate at = start(any);
  const double least = kExactGap * std::max(radii_.maxCoeff(), max_abs(any));
  for (int k = 0, idle = 0; k < kMostConeSteps && idle < kMostIdleConeSteps; ++k) {
    if (!improve(at, any)) break;
    const double before = gap_;
    const double lower = assess(at, any);
    const double size = std::min({std::abs(lower), std::abs(excess(best_primal_)), 1.0});
    if (gap_ < before && gap_ <= std::max(least, exact ? 0 : kGapShare * size * size)) break;
    // Far from the solution the bounds need not improve at every step.
    idle = gap_ < before || gap_ > std::sqrt(least) ? 0 : idle + 1;
  }
}

Vector BallProgram::follow(const Vector& any) const {
  const Iterate step = newton(Vector::Zero(w_.size()), transposed_times(any - best_primal_),
                              Vector::Zero(any.size()), 0);
  const Vector v = best_primal_ + tails(step.primal);
  // Factors from the very end of a solve may be too poor for so long a step.
  const bool balanced = max_abs(transposed_times(any - v)) <= std::sqrt(kExactGap) * -excess(v);
  return balanced ? v : any;
}

}  // namespace penaltypath
