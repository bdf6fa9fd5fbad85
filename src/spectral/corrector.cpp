#include "spectral/corrector.h"

#include <algorithm>

namespace penaltypath::spectral {
namespace {

// Newton's method converges in a few iterations from a prediction, or else the step is shortened.
constexpr int kMostCorrections = 12;
// Newton's method finds a simple zero of a margin within this many iterations. After that it stops
// moving rho, and leaves the search to the caller.
constexpr int kMostAims = 5;
// A point that needs more changes of face than this is left to the interior-point method.
constexpr int kMostFaces = 8;
// Scaled residuals: full accuracy, which is a few hundred rounding errors of an eigenvalue, and
// what is accepted once rounding stops all progress, a hundredth of the default `drift_tol`.
constexpr double kConverged = 1e-13;
constexpr double kStagnant = 1e-11;
// No iteration that starts from a residual above this is the last, since its square is still above
// kConverged.
constexpr double kFar = 1e-6;
// The square of a relative step this short is below the noise of the margins.
constexpr double kShortStep = 1e-7;
// The noise of a margin, as a share of the terms that it sums: ten times the residual at
// convergence.
constexpr double kNoise = 1e-12;
// A settled point has no margin below minus this many times its noise, which is ten times
// kStagnant.
constexpr double kTolerated = 100;
// Newton's matrix takes eps, and each z_l + eps x_k, as at least this share of its natural size.
// The residuals do not, so that slows the method at worst and never moves its limit.
constexpr double kLeastCurvature = 1e-14;
// The damping of the multipliers follows the scaled residual down to this, which keeps the
// equations regular where the multipliers are not unique.
constexpr double kLeastDamping = 1e-12;

double sign_of(Side side) { return static_cast<double>(side); }

// The nearest orthogonal matrix, by the iteration of Newton and Schulz. Needs |Q|_2^2 < 3.
void orthonormalise(Eigen::Ref<Matrix> q) {
  // It converges quadratically.
  constexpr int kMostPasses = 10;
  for (int pass = 0; pass < kMostPasses; ++pass) {
    Matrix defect = inner_product(q, q);
    defect.diagonal().array() -= 1;
    q -= 0.5 * product(q, defect);
    if (defect.squaredNorm() < kEpsilon) return;
  }
}

// Whether a symmetric matrix is diagonal to within `tol`, with its entries in increasing order.
bool is_sorted_diagonal(const MatrixView& a, double tol) {
  for (Index k = 1; k < a.rows(); ++k) {
    if (a(k, k) < a(k - 1, k - 1) || max_abs(a.col(k).head(k)) > tol) return false;
  }
  return true;
}

void add_scaled(NewtonStep& step, double length, const NewtonStep& other) {
  step.force += length * other.force;
  step.x += length * other.x;
  step.lambda += length * other.lambda;
  step.shift += length * other.shift;
  step.trace += length * other.trace;
}

}  // namespace

Corrector::Corrector(const Program& program, Schedule schedule)
    : program_(program),
      schedule_(schedule),
      basis_(program.cost().size()),
      core_(basis_.size()),
      gaps_(basis_.size()),
      system_(program) {}

void Corrector::load(const Point& point, const Face& face, const Vector& nearby) {
  point_ = point;
  face_ = face;
  set_rho(point.rho);
  const Vector p = point_.x + point_.shift * program_.identity();
  const Vector z = program_.slack(point_);
  const double most = balance(point_, program_.sizes(point_));
  Index first = shift_margin(program_) + 1;
  for (std::size_t b = 0; b < face_.rank.size(); ++b) {
    const Block& block = program_.blocks()[b];
    const Index r = face_.rank[b];
    // The basis comes from Z - sigma P, where the error in one must not swamp the other. So sigma
    // brings their middle eigenvalues together.
    double sigma = most;
    if (nearby.size() > 0 && r > 0 && r < block.size) {
      const double ratio = nearby[first + (r + block.size) / 2] / nearby[first + (r - 1) / 2];
      if (ratio > 0) sigma = std::clamp(ratio, point_.eps, most);
    }
    block.of(basis_) = eigen_decomposition(block.of(z) - sigma * block.of(p)).vectors;
    first += block.size;
  }
  core_ = program_.rotated(basis_, p);
}

void Corrector::lift(const Point& point, const Face& face) {
  point_ = point;
  face_ = face;
  set_rho(point.rho);
  const Vector force = program_.cost() + program_.combination(point_.lambda);
  for (const Block& block : program_.blocks()) {
    const Spectrum spectrum = eigen_decomposition(block.of(force));
    block.of(basis_) = spectrum.vectors;
    block.of(core_) = (point_.shift - spectrum.values.array() / point_.eps).matrix().asDiagonal();
  }
}

// Also restores what the face fixes.
void Corrector::set_rho(double rho) {
  point_.rho = rho;
  point_.eps = schedule_.at(rho);
  for (Index i = 0; i < program_.rows(); ++i) {
    if (face_.rows[i] != Side::on) point_.lambda[i] = sign_of(face_.rows[i]) * rho;
  }
  if (!face_.shifted) point_.shift = 0;
}

// Forms X and Q'ZQ, and returns the largest scaled residual.
double Corrector::evaluate() {
  point_.x.resize(basis_.size());
  for (std::size_t b = 0; b < face_.rank.size(); ++b) {
    const Block& block = program_.blocks()[b];
    const Index r = face_.rank[b];
    block.of(point_.x) =
        out_of_basis(block.of(basis_).leftCols(r), block.of(core_).topLeftCorner(r, r));
    block.of(point_.x).diagonal().array() -= point_.shift;
  }
  sizes_ = program_.sizes(point_);
  slack_ = program_.rotated(basis_, program_.slack(point_));
  row_residuals_ = program_.traces(point_.x) - program_.rhs();
  if (!slack_.allFinite()) return kInfinity;

  double error = 0;
  for (std::size_t b = 0; b < face_.rank.size(); ++b) {
    const Block& block = program_.blocks()[b];
    error = std::max(error, max_abs(slack_.segment(block.offset, block.size * face_.rank[b])));
  }
  if (face_.shifted) {
    const double excess = slack_.dot(program_.identity()) - point_.rho;
    error = std::max(error, std::abs(excess) / static_cast<double>(program_.order()));
  }
  error /= sizes_.dual;
  for (Index i = 0; i < program_.rows(); ++i) {
    if (face_.rows[i] == Side::on)
      error = std::max(error, std::abs(row_residuals_[i]) / sizes_.rows[i]);
  }
  return error;
}

// Rotates Q_P and Q_Z into eigenvectors of P and Z, unless they are within `tol` of that already.
void Corrector::diagonalise(double tol) {
  for (std::size_t b = 0; b < face_.rank.size(); ++b) {
    const Block& block = program_.blocks()[b];
    const Index r = face_.rank[b];
    const Index rest = block.size - r;
    Eigen::Map<Matrix> basis = block.of(basis_);
    Eigen::Map<Matrix> slack = block.of(slack_);
    const auto turn = [&](Index first, const Matrix& vectors) {
      const Index size = vectors.rows();
      basis.middleCols(first, size) = product(basis.middleCols(first, size), vectors);
      slack.middleCols(first, size) = product(slack.middleCols(first, size), vectors);
      slack.middleRows(first, size) = inner_product(vectors, slack.middleRows(first, size));
    };
    // A larger rank starts from these zeros.
    block.of(core_).rightCols(rest).setZero();
    block.of(core_).bottomRows(rest).setZero();
    const Matrix falling = -block.of(core_).topLeftCorner(r, r);
    if (!is_sorted_diagonal(falling, tol * sizes_.primal)) {
      const Spectrum p = eigen_decomposition(falling);
      turn(0, p.vectors);
      block.of(core_).topLeftCorner(r, r) = (-p.values).asDiagonal();
    }
    if (!is_sorted_diagonal(slack.bottomRightCorner(rest, rest), tol * sizes_.dual)) {
      turn(r, eigen_decomposition(slack.bottomRightCorner(rest, rest)).vectors);
    }
    slack = (0.5 * (slack + slack.transpose())).eval();
  }
}

Linearisation Corrector::model(double damping) {
  Linearisation model;
  model.ratio = sizes_.dual / sizes_.primal;
  model.eps = std::max(point_.eps, kLeastCurvature * model.ratio);
  model.basis = basis_;
  model.rank = face_.rank;
  model.flat = true;
  model.weights = Vector::Zero(basis_.size());
  model.shares = program_.identity();
  for (std::size_t b = 0; b < face_.rank.size(); ++b) {
    const Block& block = program_.blocks()[b];
    const Index r = face_.rank[b];
    block.of(model.shares).diagonal().head(r).setZero();
    Eigen::Map<Matrix> weights = block.of(model.weights);
    weights.topLeftCorner(r, r).setConstant(1 / model.eps);
    for (Index k = 0; k < r; ++k) {
      const double x = block.of(core_)(k, k);
      for (Index l = r; l < block.size; ++l) {
        const double gap = std::max(std::abs(block.of(slack_)(l, l) + model.eps * x),
                                    kLeastCurvature * sizes_.dual);
        block.of(gaps_)(l, k) = gap;
        weights(l, k) = weights(k, l) = std::max(x, 0.0) / gap;
      }
    }
  }
  model.row_damping.resize(program_.rows());
  for (Index i = 0; i < program_.rows(); ++i) {
    const double curvature = sizes_.rows[i] * program_.row_norms()[i] / sizes_.dual;
    model.row_damping[i] = face_.rows[i] == Side::on ? damping * curvature : kInfinity;
  }
  model.shift_damping = face_.shifted ? 0 : kInfinity;
  return model;
}

void Corrector::linearise(bool damped) { factor(damped, evaluate()); }

// `residual` is from evaluate(). Far from the path, eigenvectors need be no better than the point.
void Corrector::factor(bool damped, double residual) {
  diagonalise(residual > kFar ? residual : kConverged);
  system_.factor(model(damped ? std::max(residual, kLeastDamping) : 0));
  Vector bound(program_.rows());
  for (Index i = 0; i < program_.rows(); ++i) bound[i] = sign_of(face_.rows[i]);
  const Vector drive = program_.combination(bound) - schedule_.decay * point_.eps * point_.x;
  tangent_ = system_.solve({program_.rotated(basis_, drive), Vector::Zero(program_.rows()), -1});
  program_.dependence().shorten(face_.rows, tangent_.lambda);
  tangent_.lambda += bound;
}

Vector Corrector::margin_values() const {
  const Index m = program_.rows();
  Vector values(2 * m + 1 + program_.order());
  for (Index i = 0; i < m; ++i) {
    const bool free = face_.rows[i] == Side::on;
    values[i] = free ? point_.rho - point_.lambda[i] : sign_of(face_.rows[i]) * row_residuals_[i];
    values[m + i] = free ? point_.rho + point_.lambda[i] : kInfinity;
  }
  values[2 * m] = face_.shifted ? point_.shift : point_.rho - slack_.dot(program_.identity());
  Index next = 2 * m + 1;
  for (std::size_t b = 0; b < face_.rank.size(); ++b) {
    const Block& block = program_.blocks()[b];
    for (Index k = 0; k < block.size; ++k) {
      values[next++] = block.of(k < face_.rank[b] ? core_ : slack_)(k, k);
    }
  }
  return values;
}

Vector Corrector::margin_changes(const NewtonStep& step, double rho_change) const {
  const Index m = program_.rows();
  const Vector rows = program_.traces(step.x);
  Vector changes(2 * m + 1 + program_.order());
  for (Index i = 0; i < m; ++i) {
    const bool free = face_.rows[i] == Side::on;
    changes[i] = free ? rho_change - step.lambda[i] : sign_of(face_.rows[i]) * rows[i];
    changes[m + i] = free ? rho_change + step.lambda[i] : 0;
  }
  changes[2 * m] = face_.shifted ? step.shift : rho_change - step.trace;
  Index next = 2 * m + 1;
  for (std::size_t b = 0; b < face_.rank.size(); ++b) {
    const Block& block = program_.blocks()[b];
    for (Index k = 0; k < block.size; ++k) {
      changes[next++] = block.of(step.force)(k, k) / (k < face_.rank[b] ? -system_.model().eps : 1);
    }
  }
  return changes;
}

Vector Corrector::margin_noise() const {
  const Index m = program_.rows();
  Vector sizes = Vector::Constant(2 * m + 1 + program_.order(), point_.rho);
  for (Index i = 0; i < m; ++i) {
    const double norm = program_.row_norms()[i];
    if (norm > 0) sizes[i] = sizes[m + i] = std::max(point_.rho, sizes_.dual / norm);
    if (face_.rows[i] != Side::on) sizes[i] = sizes_.rows[i];
  }
  sizes[2 * m] = face_.shifted ? sizes_.primal : sizes_.dual;
  Index next = 2 * m + 1;
  for (std::size_t b = 0; b < face_.rank.size(); ++b) {
    for (Index k = 0; k < program_.blocks()[b].size; ++k) {
      sizes[next++] = k < face_.rank[b] ? sizes_.primal : sizes_.dual;
    }
  }
  return kNoise * sizes;
}

// Returns false if the basis would rotate too far for the linearisation to mean anything.
bool Corrector::move(const NewtonStep& step) {
  for (std::size_t b = 0; b < face_.rank.size(); ++b) {
    const Block& block = program_.blocks()[b];
    const Index r = face_.rank[b];
    const Index rest = block.size - r;
    const Eigen::Map<const Matrix> force = block.of(step.force);
    block.of(core_).topLeftCorner(r, r) -= force.topLeftCorner(r, r) / system_.model().eps;
    if (r == 0 || rest == 0) continue;
    const Matrix angles =
        -force.bottomLeftCorner(rest, r).cwiseQuotient(block.of(gaps_).bottomLeftCorner(rest, r));
    if (!(angles.squaredNorm() < 1)) return false;
    Eigen::Map<Matrix> basis = block.of(basis_);
    const Matrix turn_p = product(basis.rightCols(rest), angles);
    basis.rightCols(rest) -= outer_product(basis.leftCols(r), angles);
    basis.leftCols(r) += turn_p;
    if (angles.squaredNorm() > kEpsilon) orthonormalise(basis);
  }
  point_.lambda += step.lambda;
  point_.shift += step.shift;
  return true;
}

bool Corrector::converge(double rho, double radius, const Aim& aim) {
  bool aiming = aim.margin != kNoMargin;
  double before = evaluate();
  double last_length = kInfinity;
  bool damped = radius == 0;
  for (int k = 0; k < kMostCorrections && before < kInfinity; ++k) {
    factor(damped, before);
    Residuals residuals{slack_, row_residuals_, -point_.rho};
    for (std::size_t b = 0; b < face_.rank.size(); ++b) {
      const Block& block = program_.blocks()[b];
      const Index rest = block.size - face_.rank[b];
      block.of(residuals.slack).bottomRightCorner(rest, rest).setZero();
      residuals.trace += block.of(slack_).diagonal().tail(rest).sum();
    }
    NewtonStep step = system_.solve(residuals);
    if (!damped && max_abs(program_.combination(step.lambda)) > radius * sizes_.dual) {
      damped = true;
      continue;
    }
    program_.dependence().shorten(face_.rows, step.lambda);
    const Vector correction = margin_changes(step, 0);
    margins_ = {margin_values() + correction, margin_changes(tangent_, 1), margin_noise()};
    if (aiming) {
      const double root = point_.rho - margins_.value[aim.margin] / margins_.rate[aim.margin];
      aiming = k < kMostAims && root > aim.low && root < aim.high;
      if (aiming) rho = root;
    }
    const double advance = rho - point_.rho;
    margins_.value += advance * margins_.rate;
    add_scaled(step, advance, tangent_);
    if (!move(step)) return false;
    set_rho(rho);

    const double after = evaluate();
    const double length = std::max({max_abs(step.x) / sizes_.primal, std::abs(advance) / rho,
                                    max_abs(program_.combination(step.lambda)) / sizes_.dual});
    if (after <= kConverged && length <= kShortStep) return true;
    if (std::max(before, after) <= kStagnant && length > last_length / 2) {
      // Steps that no longer shrink are made of rounding error, and so measure it.
      margins_.noise += 2 * correction.cwiseAbs();
      return true;
    }
    if (k > 1 && after > kStagnant && after > before / 2 && length > last_length / 2) return false;
    before = after;
    last_length = length;
  }
  return false;
}

bool Corrector::settle(double rho, double radius) {
  for (int k = 0; k < kMostFaces && converge(rho, radius); ++k) {
    std::vector<Index> negative;
    for (Index i = 0; i < margins_.value.size(); ++i) {
      if (margins_.value[i] < -margins_.noise[i]) negative.push_back(i);
    }
    if (negative.empty()) {
      // Those margins are linear predictions, whose noise may have been raised. So they are checked
      // at the point itself.
      diagonalise(kConverged);
      return (margin_values() + kTolerated * margin_noise()).minCoeff() >= 0;
    }
    cross(negative);
  }
  return false;
}

void Corrector::cross(const std::vector<Index>& margins) {
  const Index m = program_.rows();
  std::vector<char> crossed(2 * m + 1 + program_.order());
  for (const Index i : margins) crossed[i] = 1;
  for (Index i = 0; i < m; ++i) {
    if (crossed[i] != 0) {
      face_.rows[i] = face_.rows[i] == Side::on ? Side::above : Side::on;
    } else if (crossed[m + i] != 0) {
      face_.rows[i] = Side::below;
    }
  }
  if (crossed[2 * m] != 0) face_.shifted = !face_.shifted;
  auto first = crossed.begin() + 2 * m + 1;
  for (std::size_t b = 0; b < face_.rank.size(); ++b) {
    const Index n = program_.blocks()[b].size;
    Index& rank = face_.rank[b];
    rank += std::count(first + rank, first + n, 1) - std::count(first, first + rank, 1);
    first += n;
  }
  set_rho(point_.rho);
}

}  // namespace penaltypath::spectral
