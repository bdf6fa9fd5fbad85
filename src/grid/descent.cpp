#include "grid/descent.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "linalg/stopping.h"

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
  Indices face;
  bool whole = true;
  double least = kInfinity;
  int idle = 0;
  for (int count = 0; count < kMostSteps;) {
    const Indices& watched = whole ? working : face;
    if (whole) note_sizes();
    measure(watched, x);
    double worst = 0;
    for (const Index j : watched) worst = std::max(worst, excess(j, x));
    idle = worst < least / 2 ? 0 : idle + 1;
    least = std::min(least, worst);
    if (worst <= 1 || (idle >= kPatience && within_rounding(watched, x))) {
      if (whole) break;
      whole = true;
      least = kInfinity;
      continue;
    }
    const Model model = model_of(watched, x);
    const bool factored = can_factor(model.variables);
    const bool settled = count > 0 && model.variables == face;
    if (factored && hessian_changes_ && count >= kUsualSteps) factored_.charge_for_step();
    if (!factored) factored_.discard();
    const Vector step =
        factored ? factored_(model) : iterative_step(model, columns_, settled ? 1e-4 : 3e-2);
    const double length = search(model, step, x);
    ++steps_;
    if (length == 0 || ++count == kMostSteps) return false;
    factored_.taken(length);
    if (length < 1 && hessian_changes_) factored_.discard();
    // The rest of the working set is looked at again once the face has stopped changing.
    whole = !settled;
    face = model.variables;
  }
  const Vector& weights = problem_.loss->weights();
  const double faded = kFadedShare * expansion_->size.sum() / weights.sum();
  return rho > 0 || problem_.quadratic ||
         (expansion_->size.array() >= faded * weights.array()).all();
}

bool Descent::start_at(const Indices& working, const Vector& x) {
  eta_ = problem_.offset;
  for (const Index j : working) {
    if (x[j] != 0) columns_[j].add_to(x[j], eta_.data());
  }
  expansion_ = problem_.loss->expand(eta_);
  return std::isfinite(expansion_->value.sum() + expansion_->size.sum() +
                       expansion_->curvature.sum());
}

void Descent::measure(const Indices& which, const Vector& x) {
  Index entries = columns_.rows();
  for (const Index j : which) {
    gradient_[j] = columns_[j].dot(slope().data()) + penalty_.stiffness(j, rho_) * x[j];
    entries += columns_[j].size;
  }
  allow_stop(entries);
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
      sizes[column.index == nullptr ? k : column.index[k]] += std::abs(x[j] * column.value[k]);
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
  model.expansion = expansion_;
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

// The objective is convex, so a step is downhill if it is still falling at the step's end. That
// test needs no difference of values, which near the minimiser would be all rounding error.
// Otherwise Armijo's rule decides, or else the trapezoidal rule if the values cannot.
double Descent::search(const Model& model, const Vector& step, Vector& x) {
  constexpr double kArmijo = 1e-4;
  Vector move = Vector::Zero(eta_.size());
  for (Index a = 0; a < step.size(); ++a) {
    if (step[a] != 0) columns_[model.variables[a]].add_to(step[a], move.data());
  }
  const double rate = model.residual.dot(step);
  const double bend = model.stiffness.dot(step.cwiseAbs2());
  const double penalty_rate = rate - slope().dot(move);
  const double noise =
      64 * kEpsilon * (expansion_->value.cwiseAbs().sum() + expansion_->size.dot(eta_.cwiseAbs()));
  double length = 1;
  for (int halvings = 0; halvings < kMostHalvings && rate < 0; ++halvings, length /= 2) {
    Vector eta = eta_ + length * move;
    std::unique_ptr<PredictorExpansion> next = problem_.loss->expand(eta);
    const double rise =
        (next->value - expansion_->value).sum() + length * (penalty_rate + length * bend / 2);
    const double end_rate = rate + (next->slope - slope()).dot(move) + length * bend;
    if (!std::isfinite(rise + end_rate + next->curvature.sum())) continue;
    const bool lower = rise <= kArmijo * length * rate || (rise <= noise && end_rate < -rate);
    if (end_rate > 0 && !lower) continue;
    for (Index a = 0; a < step.size(); ++a) {
      const Index j = model.variables[a];
      const Stretch stretch = penalty_.stretch(j, rho_, x[j], step[a] > 0);
      const double change = length * step[a];
      const double inside = std::clamp(x[j] + change, stretch.low, stretch.high);
      if (change == 0) continue;
      x[j] =
          change == model.low[a] ? stretch.low : (change == model.high[a] ? stretch.high : inside);
    }
    eta_ = std::move(eta);
    expansion_ = std::move(next);
    return length;
  }
  return 0;
}

}  // namespace penaltypath::grid
