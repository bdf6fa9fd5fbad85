#include "smooth/radii/radial_solver.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "smooth/scales.h"

namespace penaltypath {
namespace {

// At kSlowGain, so many steps gain far more digits than a double has.
constexpr int kMostRadialSteps = 40;
// Newton's method stops at this share of `tie_tol`, so that its error is well within the noise.
constexpr double kSettledShare = 0.1;
// Factors that shrink the error by less than this are replaced. If new ones do no better, the error
// is rounding, provided that it is at most so many times `tie_tol`.
constexpr double kSlowGain = 0.25;
constexpr double kMostRounding = 100;
// Far from the solution, so many such steps are allowed.
constexpr int kMostSlowGains = 4;
// A rate counts as zero below about 1e-9 of its margin's terms (see kClearRate), and the error left
// by a correction of this relative size is well below that.
constexpr double kSettledRate = 1e-9;
// That matters only if a margin and its rate are both below this share of their terms. Otherwise
// the rates only guide the steps, and a correction of the same share will do.
constexpr double kGuidingRate = 1e-4;

// The error left by a correction of this size. The chord method converges linearly, at about the
// ratio of its last two corrections; dividing that by kSlowGain allows for slower modes.
double error_left(double size, double last_size) {
  return last_size < kInfinity ? size * std::min(size / (kSlowGain * last_size), 1.0) : size;
}

}  // namespace

RadialSolver::RadialSolver(RadialSystem& system, const Options& options)
    : system_(system), tie_tol_(options.tie_tol), precision_(tie_tol_) {
  seat(std::vector<char>(system.cells().size(), 0));
}

void RadialSolver::seat(std::vector<char> is_open) {
  is_open_ = std::move(is_open);
  std::vector<Index> open;
  for (Index g = 0; g < cells(); ++g) {
    if (is_open_[g] != 0) open.push_back(g);
    if (is_open_[g] == 0 && rate_.size() > 0) rate_[g] = 0;
  }
  system_.seat(open);
}

// Both sets of equations hold at the point, so it need not move.
bool RadialSolver::flip(Index g, CurvePoint& point) {
  if (is_open_[g] == 0) system_.prepare_opening(g, -point.t, point.y);
  std::vector<char> is_open = is_open_;
  is_open[g] = is_open[g] == 0 ? 1 : 0;
  seat(std::move(is_open));
  point.y[g] = 0;
  return system_.move_to(-point.t, point.y) && system_.factor(false) && conclude(point);
}

// While every cell is closed, y does not depend on rho.
std::optional<CurvePoint> RadialSolver::first_knot(const Vector& x) {
  CurvePoint point;
  point.t = -1;
  point.y = system_.unknowns(x);
  if (!converge(point, {})) return std::nullopt;
  const CellPulls pulls = system_.pulls(rate_);
  Index g = 0;
  point.t = -pulls.value.maxCoeff(&g);
  if (!(-point.t > kMostRounding * precision_ * pulls.terms[g]) || !correct(point, {})) {
    return std::nullopt;
  }
  return point;
}

bool RadialSolver::tangent(double t, const Vector& y, Vector& rate) {
  if (!system_.move_to(-t, y) || !system_.factor(false) || !refine_rate(kSettledRate)) return false;
  rate = -rate_;
  return true;
}

bool RadialSolver::correct(CurvePoint& point, Aim aim) {
  return converge(point, aim) && conclude(point);
}

// The change in rho that, with `step`, brings the margin to zero to first order. Not a number if
// the margin is not falling.
double RadialSolver::aim_step(const CurvePoint& point, Index g, const Vector& step) {
  const double margin =
      is_open(g) ? point.y[g] + step[g]
                 : -point.t - system_.multipliers(g).norm() - system_.pull_change(g, step, 0);
  const double rate = is_open(g) ? rate_[g] : 1 - system_.pull_change(g, rate_, 1);
  return rate > 0 ? -margin / rate : std::nan("");
}

// Newton's method, on old factors while they serve. It leaves the system at the point.
bool RadialSolver::converge(CurvePoint& point, Aim aim) {
  if (rate_.size() == 0) rate_.setZero(point.y.size());
  double last_size = kInfinity;
  int slow_steps = 0;
  for (int iteration = 0; iteration < kMostRadialSteps; ++iteration) {
    if (!system_.move_to(-point.t, point.y) || (iteration == 0 && !system_.factor(false))) break;
    Vector step = system_.newton_step();
    double size = relative_size(step, system_.scales().terms);
    if (!(size <= kSlowGain * last_size) && size > tie_tol_) {
      if (++slow_steps > kMostSlowGains || !system_.factor(true)) break;
      step = system_.newton_step();
    }
    double drho = 0;
    if (aim.margin != kNoMargin) {
      if (iteration == 0) rate_ += system_.rate_step(rate_);
      drho = aim_step(point, aim.margin, step);
      if (!(point.t - drho >= aim.low && point.t - drho <= aim.high)) {
        aim.margin = kNoMargin;
        drho = 0;
      }
      step += drho * rate_;
    }
    if (!step.allFinite()) break;
    size = relative_size(step, system_.scales().terms);
    const bool stagnant = size > kSlowGain * last_size && (slow_steps > 1 || size <= tie_tol_);
    point.y += step;
    point.t -= drho;
    const double error = error_left(size, last_size);
    if (error <= (stagnant ? kMostRounding : kSettledShare) * tie_tol_) {
      precision_ = std::max(tie_tol_, error / kSettledShare);
      return system_.move_to(-point.t, point.y);
    }
    last_size = size;
  }
  rate_.setZero();
  return false;
}

bool RadialSolver::refine_rate(double tolerance) {
  double last_size = kInfinity;
  int slow_steps = 0;
  for (int iteration = 0; iteration < kMostRadialSteps; ++iteration) {
    const Vector step = system_.rate_step(rate_);
    if (!step.allFinite()) break;
    rate_ += step;
    const double size = relative_size(step, system_.scales().terms);
    const double enough = tolerance * relative_size(rate_, system_.scales().terms);
    if (error_left(size, last_size) <= enough) return true;
    const bool slow = size > kSlowGain * last_size;
    if (slow && (++slow_steps > kMostSlowGains || !system_.factor(true))) break;
    last_size = slow ? kInfinity : size;
  }
  rate_.setZero();
  return false;
}

// Fills in the rates and the margins of the point that the system is at.
bool RadialSolver::conclude(CurvePoint& point) {
  if (!refine_rate(kGuidingRate)) return false;
  find_margins(point);
  const Eigen::ArrayXd doubt = kGuidingRate / precision_ * point.noise;
  if ((point.margin.array().abs() < doubt && (point.t * point.margin_rate).array().abs() < doubt)
          .any()) {
    if (!refine_rate(kSettledRate)) return false;
    find_margins(point);
  }
  return point.margin.allFinite() && point.margin_rate.allFinite();
}

void RadialSolver::find_margins(CurvePoint& point) {
  const CellPulls pulls = system_.pulls(rate_);
  point.rate = -rate_;
  point.margin = -point.t - pulls.value.array();
  point.margin_rate = pulls.rate.array() - 1;
  point.noise = precision_ * (pulls.terms.array() - point.t);
  for (Index g = 0; g < cells(); ++g) {
    if (!is_open(g)) continue;
    point.margin[g] = point.y[g];
    point.margin_rate[g] = point.rate[g];
    point.noise[g] = precision_ * system_.scales().terms[g];
  }
}

void RadialSolver::visit(const CurvePoint& point) {
  Vector y = point.y;
  for (Index g = 0; g < cells(); ++g) {
    if (y[g] <= point.noise[g]) y[g] = 0;
  }
  system_.move_to(-point.t, y);
}

}  // namespace penaltypath
