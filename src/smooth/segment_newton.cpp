// The part of Segment that solves its equations: Newton's method, rates and error estimates.
#include <algorithm>
#include <cmath>
#include <utility>

#include "smooth/segment.h"

namespace penaltypath {
namespace {

// At kStagnation, the slowest rate that is put up with, so many steps gain thirteen digits.
constexpr int kMostIterations = 60;
// Newton's method stops at this share of `tie_tol`, so that its error is well within the noise.
constexpr double kConvergedShare = 0.1;
// Old factors that shrink the error by less than this are replaced at once. Otherwise they are
// replaced when they have cost as much as new ones, unless the error is already small.
constexpr double kPoorContraction = 0.3;
constexpr double kNearlyConverged = 1e-6;
// Factors from a rho that differs by more than this may be so stiff as to hide an error.
constexpr double kFactorsRange = 8;
// Newton steps that shrink by less than this have met rounding error, or are diverging. So are more
// than a few that do so on fresh factors, and one that is many times the point's own size.
constexpr double kStagnation = 0.6;
constexpr int kMostSlowSteps = 4;
constexpr double kLongestStep = 10;
// Scales need only be right to a small factor, so they serve until the point moves by this share.
constexpr double kFarMove = 0.3;
// Far above the rounding of a pivot, and far below any curvature that counts.
constexpr double kSlightRidge = 1e-10;
// Multipliers are refined until the residuals are this share of `drift_tol`.
constexpr double kRefinedShare = 1e-3;
constexpr int kMostRefinements = 2;
// A sum within this share of its terms is zero.
constexpr double kCancelled = 16 * kEpsilon;
// Units that have drifted apart by this factor cost the factors three digits, and may be the cause
// of a failure.
constexpr double kUnitDrift = 30;
// Rates only guide the steps, so their relative error need only be the first share of the least
// margin, within the other two bounds.
constexpr double kRateShare = 1e-2;
constexpr double kRoughRate = 1e-5;
constexpr double kExactRate = 1e-11;

}  // namespace

bool Segment::refactor(double t, const Vector& y) {
  factored_t_ = std::abs(t);
  ++program_.work().factorisations;
  fresh_ = true;
  stale_uses_ = 0;
  sight_.reset();
  Hessian hessian = program_.hessian(local_, y.tail(program_.rows()));
  const auto factor = [&](bool gentle) {
    Vector stiffness = block_stiffness(program_, terms_.curvature, unit_);
    if (!gentle) stiffen_on_face(stiffness);
    hessian.blocks = blocks_.freeze(stiffness, gentle);
    return kkt_->factor(hessian, terms_.curvature, 0);
  };
  return factor(false) || (blocks_.has_open() && factor(true)) ||
         (renew_units(kUnitDrift) && factor(true));
}

// Builds the face afresh, if two of the units have changed by factors that are `drift` apart.
bool Segment::renew_units(double drift) {
  if (!local_) return false;
  Vector unit = curvature_units(program_, *local_, terms_);
  const Vector ratio = unit.cwiseQuotient(unit_);
  if (!(ratio.maxCoeff() >= drift * ratio.minCoeff())) return false;
  std::unique_ptr<Kkt> kkt = make_kkt(program_, unit, options_, watch_);
  if (!kkt->seat(basic_, active_)) return false;
  unit_ = std::move(unit);
  kkt_ = std::move(kkt);
  probed_x_.resize(0);
  return true;
}

// With a slight ridge, the solution for any force lies along the flat directions.
bool Segment::anchor_flat_directions(CurvePoint& point) {
  const Index n = program_.variables();
  if (!move_to(point.t, point.y)) return false;
  terms_ = measure(program_, *local_, multipliers(point.y));
  while (!refactor(point.t, point.y)) {
    const Hessian hessian = kkt_->hessian();
    if (watch_.check() || !kkt_->factor(hessian, terms_.curvature, kSlightRidge)) return false;
    const Vector force = program_.scattered_signs()[0].head(n).cwiseQuotient(unit_);
    const Vector motion = kkt_->solve(force, Vector::Zero(static_cast<Index>(active_.size()))).x;
    kkt_->discard();
    Index j = 0;
    if (!(motion.cwiseQuotient(unit_).cwiseAbs().maxCoeff(&j) > 0)) return false;
    std::vector<Place> seats = seats_;
    seats[program_.own_rows() + j] = Place::basic;
    if (!seat(std::move(seats))) return false;
  }
  return correct(point, {});
}

// Whether the last estimate of the forward error still serves.
bool Segment::is_probed(double t, const Vector& y) const {
  if (probed_x_.size() == 0 || std::abs(t - probed_t_) > kFarMove * std::abs(t)) return false;
  for (const Index k : active_) {
    const double now = std::abs(y[program_.variables() + program_.first_curved() + k]);
    if (std::max(now, probed_curved_[k]) > kFactorsRange * std::min(now, probed_curved_[k]))
      return false;
  }
  const auto move = (local_->x - probed_x_).array().abs().eval();
  const auto length = terms_.length.array();
  return (move <= kFarMove * trial_scales_.reach.array() &&
          (length == 0 || move <= kFarMove * length))
      .all();
}

// Estimates the forward error by solving for errors of scattered signs (Kenney and Laub).
void Segment::probe(double t, const Vector& y) {
  const Index n = program_.variables();
  probed_curved_ = y.segment(n + program_.first_curved(), program_.curved_rows()).cwiseAbs();
  probed_x_ = kkt_->ready() ? local_->x : Vector();
  probed_t_ = t;
  spread_ = {Vector::Zero(n), Vector::Zero(n), Vector::Zero(program_.rows())};
  for (const Vector& signs : program_.scattered_signs()) {
    const Vector rise = terms_.residual.cwiseProduct(signs.tail(program_.rows()));
    Vector force = terms_.force.cwiseProduct(signs.head(n));
    Vector target(active_.size());
    for (Index k = 0; k < target.size(); ++k)
      target[k] = rise[program_.first_curved() + active_[k]];
    const Vector opening = kkt_->opening(rise);
    KktStep step = kkt_->solve(force, target);
    const Vector size = step.x.cwiseAbs() + opening.cwiseAbs();
    Vector multipliers = Vector::Zero(program_.rows());
    set_curved(step.multipliers, multipliers);
    // |H_jk| <= root_j root_k, so the product is needed only where that leaves room for doubt.
    Vector response = terms_.curvature.cwiseProduct(step.x + opening);
    const Vector root = terms_.curvature.cwiseSqrt();
    if (kkt_->ready() &&
        (terms_.smooth_force.array() < kNearlyConverged * root.dot(size) * root.array()).any()) {
      response = kkt_->hessian().times(step.x + opening);
    }
    kkt_->balance(with_curved(response - force, multipliers), multipliers);
    spread_.x = spread_.x.cwiseMax(size);
    spread_.gradient = spread_.gradient.cwiseMax(response.cwiseAbs());
    spread_.multipliers = spread_.multipliers.cwiseMax(multipliers.cwiseAbs());
  }
  // The rounding error in each entry of an open block's direction is that of its whole length.
  for (Index i = 0; i < program_.first_curved() && blocks_.has_open(); ++i) {
    const bool open = program_.blocks().of(i) >= 0 && seats_[i] == Place::upper;
    if (open) spread_.multipliers[i] = limit(true).at(i, std::abs(t));
  }
  for (const Index k : active_) {
    const Index i = program_.first_curved() + k;
    if (!kkt_->ready()) spread_.multipliers[i] = pulling_price(program_, *local_, terms_, i).most;
  }
}

bool Segment::worth_refactoring(double size, double last_size) {
  if (fresh_) return false;
  const double cost = kkt_->factor_cost();
  const bool paid_for = ++stale_uses_ > cost && (size > kNearlyConverged || cost <= 1);
  return paid_for || !(size <= kPoorContraction * last_size);
}

// With the blocks' part of the step, which is the last that they followed.
double Segment::whole_size(const KktStep& step) const {
  return std::max(step_size(step), blocks_.step_size(trial_scales_));
}

double Segment::step_size(const KktStep& step) const {
  double size = trial_scales_.distance(step.x);
  for (Index k = 0; k < step.multipliers.size(); ++k) {
    const double scale = trial_scales_.multiplier_reach[program_.first_curved() + active_[k]];
    if (scale > 0) size = std::max(size, std::abs(step.multipliers[k]) / scale);
  }
  return step.x.allFinite() ? size : kInfinity;
}

// The change in t that, with `step`, brings the margin to zero to first order. Not a number if the
// margin is not falling.
double Segment::aim_step(const CurvePoint& point, Index margin, const Vector& gradient,
                         const KktStep& step) {
  const Index row = row_of(margin);
  const bool basic = seats_[row] == Place::basic;
  const bool curved = program_.is_curved(row);
  const bool block = program_.blocks().of(row) >= 0;
  if (blocks_.set_of(row) != nullptr || is_dependent_and_open(row)) return std::nan("");
  // Curved rows make the pull depend on x.
  if (!sight_ || program_.curved_rows() > 0) {
    sight_ = Sight{kkt_->solve(-pull(), Vector::Zero(step.multipliers.size())), {}, {}};
  }
  if (basic && !curved && (block || sight_->opening.size() == 0)) {
    sight_->opening =
        kkt_->opening(block ? outward(row, gradient) : Vector(Vector::Unit(program_.rows(), row)));
    if (sight_->response.size() == 0) sight_->response = kkt_->hessian().times(sight_->opening);
  }
  // The change in the row's residual or, if it is in the basis, in its multiplier.
  const auto change = [&](const KktStep& motion) {
    if (!basic) return slope(row, motion.x);
    double sum = curved ? 0 : -sight_->response.dot(motion.x);
    for (Index k = 0; k < motion.multipliers.size(); ++k) {
      const Index i = program_.first_curved() + active_[k];
      const double effect =
          curved ? (i == row ? 1 : 0) : -program_.slope(*local_, i, sight_->opening);
      sum += effect * motion.multipliers[k];
    }
    return sum;
  };
  double value = change(step);
  double rate = change(sight_->drift);
  if (basic) {
    const Homotopy::Lines& bound = limit(is_upper(margin));
    value += curved ? point.y[program_.variables() + row] : -sight_->opening.dot(gradient);
    value -= bound.at(row, direction_ * point.t);
    rate -= direction_ * bound.rate[row] + (curved ? 0 : sight_->opening.dot(pull()));
  } else {
    value += block ? blocks_.radius(row) : program_.residual(*local_, row);
  }
  const bool falls = basic == is_upper(margin) ? rate > 0 : rate < 0;
  return falls ? -value / rate : std::nan("");
}

// An aim that would take t out of its window is given up.
KktStep Segment::newton_step(const CurvePoint& point, Aim& aim, double& dt) {
  Vector target(active_.size());
  for (Index k = 0; k < target.size(); ++k) {
    // Where rows only touch there are no multipliers, and chasing rounding error would never end.
    const Expansion& row = *local_->curved[active_[k]];
    target[k] = std::abs(row.value) > 2 * kEpsilon * row.value_size ? -row.value : 0;
  }
  Vector force = gradient(point.t, point.y);
  blocks_.add_slip_force(1, force);
  KktStep step = kkt_->solve(-force, target);
  dt = aim.margin == kNoMargin ? 0 : aim_step(point, aim.margin, force, step);
  if (dt != 0 && point.t + dt >= aim.low && point.t + dt <= aim.high) {
    step.add(dt, sight_->drift);
  } else if (dt != 0) {
    aim.margin = kNoMargin;
    dt = 0;
  }
  blocks_.follow(step.x);
  return step;
}

// Newton's method, on old factors while they serve. Returns the size of the error that is left.
std::optional<double> Segment::converge(CurvePoint& point, Aim aim) {
  const Index n = program_.variables();
  const double accuracy = program_.traits().accuracy;
  const double tolerance = std::max(kConvergedShare * options_.tie_tol, accuracy);
  const double attainable = kAmplification * std::max(drift_tol_, accuracy);
  Vector x = point.y.head(n);
  sight_.reset();
  const double rho = std::abs(point.t);
  if (std::max(rho, factored_t_) > kFactorsRange * std::min(rho, factored_t_)) kkt_->discard();
  bool factored = false;
  double last_size = kInfinity;
  bool last_fresh = false;
  int slow_steps = 0;
  Vector last_step;
  for (int iteration = 0; iteration < kMostIterations; ++iteration) {
    kkt_->project(x);
    if (is_partly_linear()) graded_.refine_point(*kkt_, basic_, x);
    point.y.head(n) = x;
    if (watch_.check() || !move_to(point.t, point.y)) break;
    const bool moved = !is_probed(point.t, point.y);
    if (moved) {
      if (iteration == 0) kkt_->balance(gradient(point.t, point.y), multipliers(point.y));
      terms_ = measure(program_, *local_, multipliers(point.y));
    }
    if ((!kkt_->ready() || blocks_.is_stale()) && !refactor(point.t, point.y)) break;
    if (moved) {
      probe(point.t, point.y);
      trial_scales_ = find_scales(program_, *local_, multipliers(point.y), terms_, spread_);
      widen_scales();
    }
    double dt = 0;
    const Aim first_aim = aim;
    KktStep step = newton_step(point, aim, dt);
    double size = whole_size(step);
    factored = factored || fresh_;
    const bool stagnant = size > kStagnation * last_size;
    const bool done = size <= (factored && stagnant ? 100 : 1) * tolerance;
    if (!done && worth_refactoring(size, last_size)) {
      if (!refactor(point.t, point.y)) break;
      aim = first_aim;
      step = newton_step(point, aim, dt);
      size = whole_size(step);
    }
    point.t += dt;

    factored = factored || fresh_;
    const bool slow = last_fresh && size > kStagnation * last_size;
    if (done || size <= tolerance) return size;
    if (slow && size > drift_tol_ && size < last_size && blocks_.raise_cap()) {
      kkt_->discard();
      last_size = kInfinity;
      continue;
    }
    if (slow && size <= attainable) {
      // Steps that are rounding error change direction. Equal steps in one direction are Newton's
      // method on an exponential, and must go on.
      const bool onward = trial_scales_.distance(step.x) == size &&
                          trial_scales_.distance(step.x - last_step) < kStagnation * size;
      if (!onward || iteration + 1 == kMostIterations) return size;
    } else if (!(size <= kLongestStep) ||
               (slow && (size > last_size || ++slow_steps > kMostSlowSteps))) {
      break;
    }
    last_step = step.x;
    blocks_.apply(multipliers(point.y));
    // What cancels to rounding error is zero, or it could shrink for ever and never be accurate.
    x = ((x + step.x).array().abs() > kCancelled * x.array().abs()).select(x + step.x, 0.0);
    for (Index k = 0; k < step.multipliers.size(); ++k) {
      double& lambda = point.y[n + program_.first_curved() + active_[k]];
      const double next = lambda + step.multipliers[k];
      lambda = std::abs(next) > kCancelled * std::abs(lambda) ? next : 0;
    }
    last_size = size;
    last_fresh = fresh_;
  }
  // Factors from a point where the iteration failed must not be reused.
  kkt_->discard();
  probed_x_.resize(0);
  return std::nullopt;
}

// Equations (11) and (12) of Zhou and Lange (2015), refined against the true Hessian.
bool Segment::find_rate(double t, const Vector& y, double tolerance, Vector& rate) {
  const Index n = program_.variables();
  const Hessian hessian = program_.hessian(local_, y.tail(program_.rows()));
  Vector target = Vector::Zero(static_cast<Index>(active_.size()));
  KktStep motion = kkt_->solve(-pull(), target);
  rate.resize(y.size());
  multipliers(rate) = direction_ * prices_;
  blocks_.start_rate(motion.x, multipliers(rate));
  double last_size = whole_size(motion);
  const double spin = blocks_.step_size(trial_scales_);
  for (int iteration = 0; iteration < kMostIterations; ++iteration) {
    for (Index k = 0; k < target.size(); ++k) {
      rate[n + program_.first_curved() + active_[k]] = motion.multipliers[k];
      target[k] = -local_->curved[active_[k]]->gradient.dot(motion.x);
    }
    Vector force =
        with_curved(hessian.times(motion.x) + direction_ * affine_pull_, multipliers(rate));
    blocks_.set_rate(motion.x, direction_, multipliers(rate), force);
    const auto solve = [&] {
      Vector whole = -force;
      blocks_.add_slip_force(-1, whole);
      KktStep found = kkt_->solve(whole, target);
      blocks_.follow(found.x);
      return found;
    };
    KktStep step = solve();
    double size = whole_size(step);
    // Where x is all but still, the multipliers' rates may have to serve for every greater rho.
    if (std::abs(t) * trial_scales_.distance(motion.x) < 10 * kRoughRate) tolerance = kExactRate;
    const bool negligible = t != 0 && size * std::abs(t) <= kEpsilon;
    if (size <= tolerance * std::max(step_size(motion), spin) || negligible ||
        (fresh_ && size > kStagnation * last_size)) {
      if (is_partly_linear()) graded_.refine_direction(*kkt_, basic_, motion.x);
      rate.head(n) = motion.x;
      kkt_->balance(std::move(force), multipliers(rate));
      if (ill_balanced_) {
        multipliers(rate) += multiplier_step(hessian.times(motion.x) +
                                             program_.row_force(*local_, multipliers(rate)));
      }
      return rate.allFinite();
    }
    if (worth_refactoring(0, kInfinity) || (!fresh_ && size > kPoorContraction * last_size)) {
      if (!refactor(t, y)) break;
      step = solve();
      size = kInfinity;
    }
    motion.add(1, step);
    blocks_.apply(multipliers(rate));
    last_size = size;
  }
  return false;
}

bool Segment::tangent(double t, const Vector& y, Vector& rate) {
  Vector point = y;
  if (!move_to(t, point)) return false;
  trial_scales_ = scales_;
  return (kkt_->ready() || refactor(t, point)) && find_rate(t, point, kExactRate, rate);
}

// The change in the multipliers that takes up a residual of stationarity. The part of it that a
// change in x would remove is left in place, since the multipliers would pass it on to an equation
// with smaller terms.
Vector Segment::multiplier_step(const Vector& residual) const {
  const KktStep step = kkt_->solve(-residual, Vector::Zero(static_cast<Index>(active_.size())));
  Vector change = Vector::Zero(program_.rows());
  set_curved(step.multipliers, change);
  kkt_->balance(with_curved(residual + kkt_->hessian().times(step.x), change), change);
  return change;
}

// Iterative refinement of the multipliers alone. Returns whether each stationarity equation then
// holds to this share of its terms.
bool Segment::refine_multipliers(Eigen::Ref<Vector> lambda, double tolerance) {
  for (int pass = 0;; ++pass) {
    const Vector residual = local_->objective->gradient + program_.row_force(*local_, lambda);
    const double error = relative_size(residual, trial_scales_.force);
    if (pass == 0) ill_balanced_ = error > tolerance;
    if (error <= kRefinedShare * tolerance) return true;
    if (pass == kMostRefinements || !kkt_->ready()) return error <= tolerance;
    lambda += multiplier_step(residual);
    trial_scales_.multiplier = trial_scales_.multiplier.cwiseMax(lambda.cwiseAbs());
  }
}

// Finds the affine multipliers and the scales at the point last moved to. Returns whether each
// equation of the basis holds to within `drift_tol` of its own terms.
bool Segment::conclude(CurvePoint& point, bool probes) {
  Eigen::Ref<Vector> lambda = multipliers(point.y);
  set_prices(point.t, point.y);
  kkt_->balance(gradient(point.t, point.y), lambda);
  terms_ = measure(program_, *local_, lambda);
  if (probes) probe(point.t, point.y);
  trial_scales_ = find_scales(program_, *local_, lambda, terms_, spread_);
  widen_scales();
  const Scales& scales = trial_scales_;
  const double tolerance = std::max(drift_tol_, kAmplification * program_.traits().accuracy);
  bool holds = refine_multipliers(lambda, tolerance) && blocks_.slip_size(scales) <= tolerance;
  for (Index i = 0; i < program_.rows(); ++i) {
    if (seats_[i] != Place::basic) continue;
    if (std::abs(lambda[i]) <= kNoiseShare * scales.multiplier[i]) lambda[i] = 0;
    holds = holds && std::abs(program_.residual(*local_, i)) <= tolerance * scales.residual[i];
  }
  dwarfing_.clear();
  const Vector energy = local_->objective->gradient_size.cwiseProduct(scales.reach);
  for (Index i = program_.first_curved(); i < program_.own_rows(); ++i) {
    double objective = 0;
    for_each_size(program_, *local_, i, [&](Index j, double /*size*/) { objective += energy[j]; });
    if (objective < kDwarfed * lambda[i] * terms_.residual[i]) dwarfing_.push_back(i);
  }
  return holds;
}

// A point that fails or stagnates is tried once more, in its own units and with fresh factors.
bool Segment::settle(CurvePoint& point, const Aim& aim) {
  const double t = point.t;
  const Vector y = point.y;
  for (const bool last : {false, true}) {
    const std::optional<double> error = converge(point, aim);

    const bool stagnant =
        error && *error > 100 * std::max(options_.tie_tol, program_.traits().accuracy);
    const bool renewed = !last && stagnant && renew_units(kUnitDrift);
    if (error && !renewed && conclude(point, false)) {
      scales_ = trial_scales_;
      precision_ = std::max({options_.tie_tol, 10 * *error, 10 * program_.traits().accuracy});
      find_margins(point, precision_);
      return true;
    }
    if (last || watch_.check() || !(renewed || renew_units(error ? 1 : kUnitDrift))) break;
    point.t = t;
    point.y = y;
  }
  return false;
}

bool Segment::correct(CurvePoint& point, const Aim& aim) {
  const Index expected = aim.margin == kNoMargin ? flipped_ : row_of(aim.margin);
  flipped_ = -1;
  if (!settle(point, aim)) return false;
  double tolerance = options_.stepper == Stepper::rk45 ? kExactRate : kRoughRate;
  for (Index k = 0; k < point.margin.size(); ++k) {
    if (row_of(k) == expected || point.margin[k] == kInfinity) continue;
    const double share =
        point.noise[k] > 0 ? std::abs(point.margin[k]) * precision_ / point.noise[k] : 0;
    tolerance = std::clamp(kRateShare * share, kExactRate, tolerance);
  }
  if (!find_rate(point.t, point.y, tolerance, point.rate)) return false;
  find_margin_rates(point);
  if (!is_partly_linear()) return true;
  // A row that depends on the basis keeps its residual, however fast its terms change.
  const Vector velocity = point.rate.head(program_.variables());
  for (Index i = 0; i < program_.own_rows(); ++i) {
    if (seats_[i] == Place::basic) continue;
    const RowSum rate = row_sum(program_, i, velocity);
    if (std::abs(rate.value) <= options_.rank_tol * rate.terms) {
      point.margin_rate.segment<2>(2 * i).setZero();
    }
  }
  return true;
}

bool Segment::assess(CurvePoint& point) {
  move_to(point.t, point.y);
  const bool holds = conclude(point, true) || (renew_units(1) && conclude(point, true));
  scales_ = trial_scales_;
  find_margins(point, options_.drift_tol);
  point.rate.setZero(point.y.size());
  point.margin_rate.setZero(point.margin.size());
  return holds;
}

}  // namespace penaltypath
