#include "grid/descent.h"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <utility>
#include <vector>

namespace penaltypath::grid {
namespace {

// A residual is accepted at this share of the terms summed in it. certify() puts 1e-11 of them down
// to rounding, and holds a residual to 1e-9 of as little as 1e-4 of those that cancel.
constexpr double kAccuracy = 5e-12;
constexpr double kAccuracyOfKept = 3e-10;
constexpr double kCancelledShare = 1e-4;
// Where the terms of the linear predictors cancel too, this share of those cannot be improved on.
constexpr double kRoundingShare = 5e-14;

// From a neighbouring rho it takes about ten. The limit only ends a search that has failed.
constexpr int kMostSteps = 300;
// A new factor needs about this many steps, so only the later ones are charged to an old one.
constexpr int kUsualSteps = 4;
// Steps without progress, after which rounding error is suspected.
constexpr int kPatience = 3;
constexpr int kMostHalvings = 50;
// From one rho to the next, few gradients gain more than this on their prices.
constexpr double kNearShare = 0.85;
// Under a log or logit link, the terms of a slope change by at most exp(drift). Under another, a
// drift has no natural scale, so the terms are also worked out afresh every few steps.
constexpr double kMostDrift = 0.5;
constexpr int kStepsOfSizes = 8;

// Conjugate gradients take some dozens of iterations for what a factor does in one solve.
constexpr double kSolveWorth = 30;

// Without a minimiser, a gradient can be lost in the others' rounding only once its observations'
// terms are 1e-11 of theirs. At rho = 0, any below this share leave the answer in doubt.
constexpr double kFadedShare = 1e-8;

}  // namespace

Descent::Descent(const SeparableProblem& problem, RegressionColumns& columns, double most_numbers,
                 int threads)
    : problem_(problem),
      penalty_(problem.penalty),
      columns_(columns),
      most_numbers_(most_numbers),
      hessian_changes_(!problem.quadratic || penalty_.priced.maxCoeff() > 0),
      factored_(columns, threads),
      gradient_(Vector::Zero(columns.size())),
      terms_(Vector::Zero(columns.size())) {}

bool Descent::minimise(double rho, const Indices& working, Vector& x) {
  rho_ = rho;
  if (!start_at(working, x)) return false;
  factored_.forget_last_step();
  // The variables that are watched: those near to entering while the face changes, then the face
  // alone, and at last the whole working set.
  Indices near = near_to_entering(working, x);
  Indices face;
  const Indices* watched = &near;
  double least = kInfinity;
  int idle = 0;
  note_sizes();
  measure(near, x);
  for (int count = 0;;) {
    double worst = 0;
    for (const Index j : *watched) worst = std::max(worst, excess(j, x));
    idle = worst < least / 2 ? 0 : idle + 1;
    least = std::min(least, worst);
    if (worst <= 1 || (idle >= kPatience && within_rounding(*watched, x))) {
      if (watched == &working) break;
      Indices rest;
      std::set_difference(working.begin(), working.end(), watched->begin(), watched->end(),
                          std::back_inserter(rest));
      measure(rest, x);
      watched = &working;
      least = 0;
      continue;
    }
    if (watched == &working) {
      near = near_to_entering(working, x);
      least = kInfinity;
    }
    Model model = model_of(*watched, x);
    const bool factored = can_factor(model.variables);
    const bool settled = count > 0 && model.variables == face;
    if (factored && hessian_changes_ && count >= kUsualSteps) factored_.charge_for_step();
    if (!factored) factored_.discard();
    if (drift_ > 0 && (!factored || factored_.is_discarded())) expand();
    model.expansion = expansion_;
    const Vector step =
        factored ? factored_(model) : iterative_step(model, columns_, settled ? 1e-4 : 3e-2);
    const double length = search(model, step);
    ++steps_;
    if (length == 0 || ++count == kMostSteps) return false;
    advance(model, length * step, x);
    factored_.taken(length);
    if (length < 1 && hessian_changes_) factored_.discard();
    if (!problem_.quadratic && (drift_ > kMostDrift || count % kStepsOfSizes == 0)) expand();
    if (drift_ == 0 || problem_.quadratic) note_sizes();
    face = std::move(model.variables);
    watched = settled ? &face : &near;
    measure(*watched, x);
  }
  const Vector& weights = problem_.loss->weights();
  const double faded = kFadedShare * expansion_->size.sum() / weights.sum();
  return rho > 0 || problem_.quadratic ||
         (expansion_->size.array() >= faded * weights.array()).all();
}

bool Descent::start_at(const Indices& working, const Vector& x) {
  Indices moved;
  std::copy_if(working.begin(), working.end(), std::back_inserter(moved),
               [&](Index j) { return x[j] != 0; });
  Vector values(static_cast<Index>(moved.size()));
  for (Index a = 0; a < values.size(); ++a) values[a] = x[moved[a]];
  eta_ = problem_.offset + columns_.times(moved, values);
  expand();
  slope_ = expansion_->slope;
  return std::isfinite(expansion_->value.sum() + expansion_->size.sum() +
                       expansion_->curvature.sum());
}

void Descent::expand() {
  expansion_ = problem_.loss->expand(eta_);
  drift_ = 0;
}

Indices Descent::near_to_entering(const Indices& working, const Vector& x) const {
  Indices near;
  std::copy_if(working.begin(), working.end(), std::back_inserter(near), [&](Index j) {
    return x[j] != 0 || std::abs(gradient_[j]) >= kNearShare * rho_ * penalty_.price[j];
  });
  return near;
}

void Descent::measure(const Indices& which, const Vector& x) {
  const Vector products = columns_.transposed_times(which, slope_);
  for (Index a = 0; a < products.size(); ++a) {
    const Index j = which[a];
    gradient_[j] = products[a] + penalty_.stiffness(j, rho_) * x[j];
  }
}

// The sums in `terms_` cost more than a gradient, so they serve, in proportion, until a quarter of
// their weight is misplaced or an observation has faded four times as much as the rest.
void Descent::note_sizes() {
  const Vector& terms = expansion_->size;
  Vector allowances =
      (kAccuracy * terms)
          .cwiseMin(kAccuracyOfKept * (slope().cwiseAbs() + kCancelledShare * terms));
  if (allowances_.size() > 0) {
    const double total = allowances.sum();
    size_ratio_ = total / allowances_.sum();
    if (4 * (size_ratio_ * allowances_ - allowances).cwiseMax(0).sum() < total &&
        (problem_.quadratic || (4 * terms - size_ratio_ * sizes_).minCoeff() >= 0)) {
      return;
    }
  }
  sizes_ = terms;
  allowances_ = std::move(allowances);
  size_ratio_ = 1;
  terms_.setZero();
}

// The certificate reads the column as it was given, and the solution depends on it as shifted.
double Descent::tolerance(Index j) {
  if (terms_[j] == 0) {
    const Column& column = columns_[j];
    terms_[j] = column.absolute(allowances_.data(), 0);
    if (columns_.shift(j) != 0) {
      terms_[j] = std::min(terms_[j], column.absolute(allowances_.data(), columns_.shift(j)));
    }
  }
  return size_ratio_ * terms_[j];
}

// A variable's residual, as a multiple of what is accepted.
double Descent::excess(Index j, const Vector& x) {
  const double residual = std::abs(penalty_.residual(j, rho_, x[j], gradient_[j]));
  if (residual == 0) return 0;
  return residual / (tolerance(j) + kAccuracy * penalty_.stiffness(j, rho_) * std::abs(x[j]));
}

bool Descent::within_rounding(const Indices& which, const Vector& x) {
  Vector sizes = problem_.offset.cwiseAbs();
  for (const Index j : which) {
    const Column& column = columns_[j];
    for (Index k = 0; x[j] != 0 && k < column.size; ++k) {
      sizes[column.row(k)] += std::abs(x[j] * column.value[k]);
    }
  }
  sizes = kRoundingShare * (expansion_->size + expansion_->curvature.cwiseProduct(sizes));
  return std::all_of(which.begin(), which.end(), [&](Index j) {
    return excess(j, x) <= 1 || std::abs(penalty_.residual(j, rho_, x[j], gradient_[j])) <=
                                    columns_[j].absolute(sizes.data(), 0);
  });
}

// Most of a crowd of variables that fail together would be turned back, so only the worst enter.
Model Descent::model_of(const Indices& which, const Vector& x) {
  constexpr std::size_t kFewEntering = 10;
  Model model;
  std::vector<std::pair<double, Index>> failing;
  for (const Index j : which) {
    if (!penalty_.at_corner(j, x[j])) {
      model.variables.push_back(j);
    } else if (const double size = excess(j, x); size > 1) {
      failing.emplace_back(-size, j);
    }
  }
  std::sort(failing.begin(), failing.end());
  failing.resize(std::min(failing.size(), kFewEntering + model.variables.size() / 4));
  for (const auto& entry : failing) model.variables.push_back(entry.second);
  std::sort(model.variables.begin(), model.variables.end());

  const auto size = static_cast<Index>(model.variables.size());
  for (Vector* part :
       {&model.residual, &model.low, &model.high, &model.stiffness, &model.tolerance}) {
    part->resize(size);
  }
  for (Index a = 0; a < size; ++a) {
    const Index j = model.variables[a];
    const Stretch stretch = penalty_.stretch(j, rho_, x[j], gradient_[j] < 0);
    model.residual[a] = gradient_[j] + stretch.slope;
    model.low[a] = stretch.low - x[j];
    model.high[a] = stretch.high - x[j];
    model.stiffness[a] = penalty_.stiffness(j, rho_);
    model.tolerance[a] = tolerance(j);
  }
  return model;
}

// Far more variables than rows need a ridge, which also speeds conjugate gradients.
bool Descent::can_factor(const Indices& face) {
  constexpr double kSmallOrder = 200;
  const auto k = static_cast<double>(face.size());
  const auto n = static_cast<double>(columns_.rows());
  if (k * (2 * k + (columns_.is_dense() ? n : 0)) > most_numbers_) return false;
  return k <= kSmallOrder || (k <= 2 * n && k * k <= kSolveWorth * columns_.entries(face));
}

// The objective's rate of change along the step says whether a nearly exact one is downhill, by the
// trapezoidal rule. That needs no difference of values, which near the minimiser would be all
// rounding error. Any other step is halved until it passes that test or Armijo's.
double Descent::search(const Model& model, const Vector& step) {
  // The usual constant of Armijo's rule. A slope that has turned by the second share of its first
  // value still leaves a fall.
  constexpr double kArmijo = 1e-4;
  constexpr double kMostOvershoot = 0.25;
  const Vector move = columns_.times(model.variables, step);
  const double rate = model.residual.dot(step);
  const double bend = model.stiffness.dot(step.cwiseAbs2());
  double length = 1;
  for (int halvings = 0; halvings < kMostHalvings && rate < 0; ++halvings, length /= 2) {
    Vector slope = eta_ + length * move;
    if (!std::isfinite(problem_.loss->slopes(slope))) continue;
    const double end_rate = rate + (slope - slope_).dot(move) + length * bend;
    if (!(end_rate <= -kMostOvershoot * rate)) {
      if (drift_ > 0) expand();
      const Vector values = problem_.loss->expand(eta_ + length * move)->value;
      const double penalty_rate = rate - slope_.dot(move) + length * bend / 2;
      const double rise = (values - expansion_->value).sum() + length * penalty_rate;
      if (!(rise <= kArmijo * length * rate && end_rate < kInfinity)) continue;
    }
    eta_ += length * move;
    slope_ = std::move(slope);
    drift_ += length * max_abs(move);
    return length;
  }
  return 0;
}

// A variable that reaches a corner is put exactly on it.
void Descent::advance(const Model& model, const Vector& step, Vector& x) const {
  for (Index a = 0; a < step.size(); ++a) {
    if (step[a] == 0) continue;
    const Index j = model.variables[a];
    const Stretch stretch = penalty_.stretch(j, rho_, x[j], step[a] > 0);
    x[j] = std::clamp(x[j] + step[a], stretch.low, stretch.high);
    if (step[a] == model.low[a]) x[j] = stretch.low;
    if (step[a] == model.high[a]) x[j] = stretch.high;
  }
}

}  // namespace penaltypath::grid
