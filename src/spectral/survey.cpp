#include "spectral/survey.h"

#include <algorithm>

#include "spectral/interior.h"

namespace penaltypath::spectral {
namespace {

// The tolerances at the end of the path. Without a strictly feasible X the violation falls only
// like 1 / rho, and the infeasibility like its square, so double precision allows no more than
// this. Otherwise it is zero.
constexpr double kInfeasibilityTol = 1e-10;
constexpr double kViolationTol = 2e-6;
constexpr double kViolationGoal = 5e-8;
constexpr double kRidgeTol = 1e-9;
// The error in a value may be this many times its violation.
constexpr double kValueDoubt = 10;
// A value of zero has no size, so these shares of the data's scale stand in for it.
constexpr double kLeastValueForViolation = 1e-1;
constexpr double kLeastValueForRidge = 1e-4;
// Large entries of X must not excuse the residual of an equality with small data. So a residual is
// measured against at most this many times its own data, as far as rounding allows.
constexpr double kMostLeeway = 1e3;

// The survey's values of rho, its rungs, rise by kRungRatio. After twelve orders the cost is lost
// in the noise of the penalty.
constexpr int kRungs = 12;
constexpr double kRungRatio = 10;
// Near a solution, rungs that are worse than an earlier one show that rounding has taken over.
constexpr int kMostSetbacks = 2;
// A multiplier above this share of rho may be limited by rho, and so not be the program's own.
constexpr double kBinding = 0.8;
// The survey's eps, on the data's scale, which is the least that rounding leaves in Z; and the
// ridge share below which X has not diverged, since it is then within 3e4 times that scale.
constexpr double kSurveyEps = 1e-14;
constexpr double kBounded = 1e-5;
// A violation below this means that rho has passed the multipliers that matter.
constexpr double kNearlyFeasible = 1e-2;
// eps falls by at most exp(kFolds) before the horizon, and so still tells solutions apart there.
constexpr double kFolds = 15;
// eps(0) is 1, as in Zhou and Lange (2015), unless the sizes of C and X differ by more than this
// factor.
constexpr double kSameScale = 1e3;
// A certificate must rule out everything up to this many times the data's scale. It is the root of
// the precision of doubles, as much as a computed ray can show.
constexpr double kProof = 1e8;

double value_scale(const Program& program, const Point& point, double least_share) {
  return std::max(std::abs(program.cost().dot(point.x)),
                  least_share * program.dual_unit() * program.primal_unit());
}

double share_of(double residual, double terms, double data) {
  return std::abs(residual) / std::clamp(kMostLeeway * data, terms / kMostLeeway, terms);
}

double negative_part(const Program& program, const Vector& packed) {
  return std::max(0.0, -program.spectrum(packed).minCoeff());
}

double largest_multiplier(const Program& program, const Point& point) {
  return std::max(max_abs(point.lambda), program.slack(point).dot(program.identity()));
}

// How many times larger rho must be for the constraints to hold with room to spare, if the
// multipliers grow with it. It uses the rates of kInfeasibilityTol's comment, which hold only near
// a solution.
double shortfall(const Accuracy& accuracy) {
  if (accuracy.worst() > kNearlyFeasible) return 1;
  return 2 * std::max(2 * accuracy.violation / kViolationTol,
                      std::sqrt(accuracy.infeasibility / kInfeasibilityTol));
}

// The multipliers of the least violation are a Farkas certificate: for any feasible X, b'y = tr(X
// sum_i y_i A_i) >= -tr X times the negative part of that sum.
bool prove_infeasible(const Program& program, const Vector& y, Survey& result) {
  const double rounding = kEpsilon * max_abs(y.cwiseProduct(program.row_norms()));
  const double gain = -program.rhs().dot(y);
  const double doubt = kEpsilon * program.rhs().cwiseAbs().dot(y.cwiseAbs());
  const double bound = (gain - doubt) / (negative_part(program, program.combination(y)) + rounding);
  if (!(bound > kProof * program.primal_unit())) return false;
  result.verdict = Status::infeasible;
  result.certificate = y / gain;
  result.bound = bound;
  return true;
}

// The projection of -C on the cone of feasible directions is a ray unless it is zero. For any dual
// feasible point, -tr(CD) <= the largest multiplier times the violation of D.
void prove_unbounded(const Program& program, Survey& result, Watch& watch) {
  const double unit = price_unit(program);
  const Vector ray =
      solve_interior(program.without_rhs(), std::sqrt(kProof) * unit,
                     program.dual_unit() / program.primal_unit(), program.primal_unit(), watch)
          .point.x;
  const double rounding = kEpsilon * max_abs(ray) * (1 + max_abs(program.row_norms()));
  const double gain = -program.cost().dot(ray);
  const double bound =
      gain / (program.traces(ray).lpNorm<1>() + negative_part(program, ray) + rounding);
  if (!(bound > kProof * unit)) return;
  result.verdict = Status::unbounded;
  result.certificate = ray / gain;
  result.bound = bound;
}

void seek_certificate(const Program& program, Survey& result, Watch& watch) {
  const Program constraints = program.without_cost();
  const double eps = kEpsilon * program.dual_unit() / program.primal_unit();
  const Point least =
      solve_interior(constraints, price_unit(program), eps, program.primal_unit(), watch).point;
  if (prove_infeasible(program, least.lambda, result)) return;
  if (assess(constraints, least).infeasibility <= kInfeasibilityTol) {
    prove_unbounded(program, result, watch);
  }
}

}  // namespace

bool Accuracy::satisfies_constraints() const {
  return infeasibility <= kInfeasibilityTol && violation <= kViolationTol;
}

bool Accuracy::solved() const {
  return satisfies_constraints() && ridge <= std::max(kRidgeTol, violation);
}

bool Accuracy::settled() const { return solved() && violation <= kViolationGoal; }

bool Accuracy::beats(const Accuracy& other) const {
  return solved() == other.solved() ? worst() <= other.worst() : solved();
}

double Accuracy::worst() const { return std::max({infeasibility, violation, ridge}); }

double price_unit(const Program& program) {
  double shortest = 1;
  for (Index i = 0; i < program.rows(); ++i) {
    if (program.row_norms()[i] > 0) shortest = std::min(shortest, program.row_norms()[i]);
  }
  return static_cast<double>(program.order()) * program.dual_unit() / shortest;
}

double ridge_share(const Program& program, const Point& point) {
  return point.eps *
         std::max(point.x.squaredNorm() / value_scale(program, point, kLeastValueForRidge),
                  max_abs(point.x) / program.dual_unit());
}

Accuracy assess(const Program& program, const Point& point, double ceiling) {
  const Vector z = program.slack(point);
  if (!z.allFinite()) return {};
  const Sizes sizes = program.sizes(point);
  const Vector residual = program.traces(point.x) - program.rhs();
  const double shift = negative_part(program, point.x);
  const Vector p = point.x + shift * program.identity();
  const double violation = point.lambda.cwiseProduct(residual).lpNorm<1>() + std::abs(p.dot(z)) +
                           shift * std::abs(z.dot(program.identity())) +
                           negative_part(program, z) * p.dot(program.identity()) +
                           kEpsilon * sizes.primal * sizes.dual;
  double infeasibility = share_of(shift, sizes.primal, program.finest_unit());
  for (Index i = 0; i < program.rows(); ++i) {
    const double data = std::abs(program.rhs()[i]) + program.row_norms()[i] * program.finest_unit();
    infeasibility = std::max(infeasibility, share_of(residual[i], sizes.rows[i], data));
  }
  const double scale = value_scale(program, point, kLeastValueForViolation);
  const double excess = (program.cost().dot(point.x) - ceiling) / scale;
  return {infeasibility, violation / scale, std::max(ridge_share(program, point), excess)};
}

Survey survey(const Program& program, Watch& watch) {
  const double eps = kSurveyEps * program.dual_unit() / program.primal_unit();
  Survey result;
  result.horizon = price_unit(program);
  // Where eps may start to fall.
  double onset = 0;
  Accuracy best;
  int setbacks = 0;
  double rho = result.horizon;
  for (int k = 0; k < kRungs && setbacks < kMostSetbacks && !watch.check(); ++k) {
    rho *= kRungRatio;
    const InteriorSolution sol = solve_interior(program, rho, eps, program.primal_unit(), watch);
    const Point& point = sol.point;
    const Accuracy accuracy = assess(program, point);
    const double multiplier = largest_multiplier(program, point);
    const bool near = best.worst() <= kNearlyFeasible;
    const bool holds = accuracy.satisfies_constraints();
    if (holds) {
      const double doubt = kValueDoubt * std::max(accuracy.violation, kRidgeTol);
      result.ceiling = program.cost().dot(point.x) +
                       doubt * value_scale(program, point, kLeastValueForViolation);
    }
    if (accuracy.ridge <= kBounded && (holds || accuracy.worst() < best.worst())) {
      const double price = std::max(multiplier, program.dual_unit());
      if (onset == 0 || (!near && accuracy.worst() <= kNearlyFeasible)) onset = price;
      if (multiplier < kBinding * rho) {
        result.horizon = price;
      } else if (!near || sol.error < accuracy.infeasibility / kRungRatio) {
        result.horizon = std::max(price * shortfall(accuracy), onset);
      }
      result.best = point;
      best = accuracy;
      if (holds) result.verdict = Status::complete;
    } else if (near) {
      ++setbacks;
    }
    // Once no multiplier is near its bound, a larger rho changes nothing.
    const bool slack = sol.error <= kInfeasibilityTol && multiplier < rho / kRungRatio;
    if (slack || result.verdict == Status::complete) break;
  }
  if (result.verdict != Status::complete) seek_certificate(program, result, watch);

  const double natural =
      program.dual_unit() / std::max(max_abs(result.best.x), program.primal_unit());
  const bool ordinary = natural < kSameScale && natural > 1 / kSameScale;
  result.schedule = {ordinary ? 1 : natural,
                     1 / std::max(onset > 0 ? onset : result.horizon, result.horizon / kFolds)};
  return result;
}

}  // namespace penaltypath::spectral
