#include "smooth/lasso/window.h"

#include <algorithm>
#include <limits>
#include <utility>

namespace penaltypath {
namespace {

// Terms that cancel within one observation's slope count at this share. That keeps `tie_tol` of a
// gradient's terms well above rounding error when the residuals are all but zero.
constexpr double kCancelledTerms = 1e-2;
// A point has converged when the error left in x is this many times `tie_tol`, and its margins
// are then known to ten times as much.
constexpr double kSettledError = 10;
constexpr double kMarginSlack = 100;
// A correction that is not below this share of the last has met rounding error, or diverges.
constexpr double kNoProgress = 0.6;
constexpr int kMostSetbacks = 2;
constexpr int kMostSweeps = 40;
// Corrections below this may be rounding error, and say nothing of the rate of convergence.
constexpr double kClearChange = 1e-7;
// A point's Hessian is taken to be within this factor of the window's.
constexpr double kMostStiffness = 10;
// A segment is halved at most this often in one window.
constexpr int kMostSplits = 8;
// The Hessian may vary by this share along a segment. Beyond that a parabola is no guide.
constexpr double kMostVariation = 1;
// A margin that vanishes with rho is seen to cross where rho is as small as the points' errors. So
// an event below this share of the window's first rho is left to a later window.
constexpr double kLeastEventShare = 1e-4;

// The largest |change| / scale, over the entries that change at all.
template <class Change, class Scale>
double largest_share(const Change& change, const Scale& scale) {
  if (change.size() == 0) return 0;
  return (change.array().abs() / (scale.array() + std::numeric_limits<double>::min())).maxCoeff();
}

bool is_same_point(const LassoPoint& a, const LassoPoint& b) {
  if (a.fixed || b.fixed) return a.fixed && b.fixed && a.rho == b.rho;
  return std::any_of(a.turns.begin(), a.turns.end(), [&](Turn turn) {
    return turn.place == b.turns.front().place && turn.sign == b.turns.front().sign;
  });
}

}  // namespace

Window::Window(const Lasso& lasso, const WorkingSet& set, const Options& options, Watch& watch,
               Work& work)
    : lasso_(lasso),
      set_(set),
      options_(options),
      watch_(watch),
      work_(work),
      model_(options.threads),
      predictors_(lasso.predictors(), lasso.batch()) {}

bool Window::prepare(const Vector& eta, double rho, const Vector& x, Vector sign) {
  const std::unique_ptr<PredictorExpansion> losses = lasso_.regression.loss.expand(eta);
  curvature_ = losses->curvature.sum();
  if (!std::isfinite(losses->value.sum() + losses->size.sum() + curvature_)) return false;
  ++work_.factorisations;
  ridge_ = set_.gather(lasso_.regression.ridge);
  priced_ridge_ = set_.gather(lasso_.priced_ridge);
  if (max_abs(ridge_) > 0) curvature_ = 0;
  const Vector ridge = ridge_ + rho * priced_ridge_;
  Matrix& lower = model_.reset(set_.size());
  set_.hessian(*losses, predictors_, lower);
  lower.diagonal() += ridge;
  if (!model_.factor(set_.gather(lasso_.weight), std::move(sign))) return false;

  const Vector cancelled = losses->size + losses->curvature.cwiseProduct(eta.cwiseAbs());
  force_ = set_.term_sizes(losses->slope.cwiseAbs() + kCancelledTerms * cancelled) +
           ridge.cwiseProduct(x.cwiseAbs());
  length_ = (model_.curvature().array() > 0).select(force_.cwiseQuotient(model_.curvature()), 0.0);
  noise_ = {options_.tie_tol * length_, options_.tie_tol * force_};
  return true;
}

// Fills in the points' gradients and stiffnesses, and any `slopes`. False outside the domain.
bool Window::evaluate(const std::vector<LassoPoint*>& points, const std::vector<Vector*>& slopes) {
  const auto total = static_cast<Index>(points.size());
  const Index batches = (total + predictors_.cols() - 1) / predictors_.cols();
  work_.evaluations += static_cast<double>(total);
  for (Index batch = 0; batch < batches; ++batch) {
    const Index first = batch * total / batches;
    Matrix x(set_.size(), (batch + 1) * total / batches - first);
    for (Index t = 0; t < x.cols(); ++t) x.col(t) = points[first + t]->x;
    set_.predict(x, predictors_.leftCols(x.cols()));
    for (Index t = 0; t < x.cols(); ++t) {
      const double curvature = lasso_.regression.loss.slopes(predictors_.col(t));
      if (!std::isfinite(curvature)) return false;
      points[first + t]->stiffness =
          curvature_ > 0 ? std::clamp(curvature / curvature_, 1 / kMostStiffness, kMostStiffness)
                         : 1;
      if (!slopes.empty()) *slopes[first + t] = predictors_.col(t);
    }
    const Matrix gradients = set_.correlate(predictors_.leftCols(x.cols()));
    if (!gradients.allFinite()) return false;
    for (Index t = 0; t < x.cols(); ++t) {
      LassoPoint& point = *points[first + t];
      point.gradient =
          gradients.row(t).transpose() + (ridge_ + point.rho * priced_ridge_).cwiseProduct(point.x);
    }
  }
  return true;
}

std::optional<Vector> Window::newton_step(double rho, const Vector& x) {
  LassoPoint point{rho, x, {}, 1, {}, true};
  if (!evaluate({&point}, {})) return std::nullopt;
  return model_.solve(point) - x;
}

double Window::relative_size(const Vector& change, const Vector& x) const {
  return largest_share(change, x.cwiseAbs() + length_);
}

bool Window::is_optimal(double rho, const Vector& x) {
  LassoPoint point{rho, x, {}, 1, {}, true};
  return evaluate({&point}, {}) && is_optimal(point);
}

bool Window::is_optimal(const LassoPoint& point) const {
  const Eigen::ArrayXd bound = point.rho * model_.weight();
  const Eigen::ArrayXd excess =
      (sign().array() == 0)
          .select(point.gradient.array().abs() - bound,
                  (point.gradient.array() + sign().array() * bound).abs());
  return (excess <= options_.drift_tol * point.stiffness * force_.array()).all() &&
         (sign().array() != 0 || point.x.array() == 0).all();
}

bool Window::trace(const std::vector<double>& rho, const Vector& x, Index most, bool keeps_slopes) {
  keeps_slopes_ = keeps_slopes;
  contraction_ = 0;
  LassoPoint base{rho.front(), x, {}, 1, {}, true};
  Sighting first{{}, 0, true};
  if (!evaluate({&base}, {&first.slope}) || !is_optimal(base)) return false;

  // The first guess is that x stays as it is.
  std::vector<LassoPoint> guess;
  for (const double value : rho) {
    const Vector gradient = base.gradient + (value - base.rho) * priced_ridge_.cwiseProduct(x);
    guess.push_back({value, x, gradient, 1, {}, true});
  }
  points_ = model_.trace(guess, noise_, most);
  if (points_.empty()) return false;
  points_.front().stiffness = base.stiffness;
  sightings_.assign(points_.size(), {});
  sightings_.front() = std::move(first);

  for (int splits = 0; splits <= kMostSplits; ++splits) {
    if (!converge(most + most / 2 + 2) || !split_doubtful_segments()) break;
  }
  std::size_t clear = 1;
  const auto is_blurred = [&](const LassoPoint& point) {
    return point.rho < kLeastEventShare * base.rho && !(point.rho == 0 && point.turns.empty());
  };
  while (clear < points_.size() && is_clear(clear) && !is_blurred(points_[clear])) ++clear;
  points_.resize(clear);
  sightings_.resize(clear);
  return clear > 1;
}

bool Window::converge(Index most) {
  double shrinkage = 1;
  int measured = 0;
  const bool measures = contraction_ == 0;
  for (int sweep = 0, setbacks = 0; sweep < kMostSweeps && setbacks <= kMostSetbacks; ++sweep) {
    std::vector<LassoPoint*> pending;
    std::vector<Vector*> slopes;
    for (std::size_t t = 0; t < points_.size(); ++t) {
      if (sightings_[t].settled) continue;
      pending.push_back(&points_[t]);
      if (keeps_slopes_) slopes.push_back(&sightings_[t].slope);
    }
    if (pending.empty()) return true;
    if (watch_.check() || !evaluate(pending, slopes)) return false;
    std::vector<LassoPoint> next = model_.trace(points_, noise_, most);
    if (next.empty()) return false;
    const double ratio = adopt(std::move(next));
    if (!(ratio < kInfinity)) return false;
    if (ratio == 0) continue;
    if (ratio > kNoProgress) ++setbacks;
    shrinkage *= ratio;
    if (measures) contraction_ = std::pow(shrinkage, 1.0 / ++measured);
  }
  return false;
}

// Changes to the next guess. Returns the factor by which the largest correction has shrunk, over
// the points that have now had two; zero if that is not known.
double Window::adopt(std::vector<LassoPoint> next) {
  std::vector<Sighting> sightings(next.size());
  sightings.front() = std::move(sightings_.front());
  std::vector<char> taken(points_.size(), 0);
  double largest = 0;
  double earlier = 0;
  for (std::size_t t = 1; t < next.size(); ++t) {
    std::size_t k = 1;
    while (k < points_.size() && (taken[k] != 0 || !is_same_point(points_[k], next[t]))) ++k;
    if (k == points_.size()) continue;
    taken[k] = 1;
    const LassoPoint& point = next[t];
    Sighting& sighting = sightings[t] = std::move(sightings_[k]);
    const double moved = largest_share(point.x - points_[k].x, point.x.cwiseAbs() + length_);
    const double residual =
        largest_share(point.gradient - points_[k].gradient, force_) / point.stiffness;
    const double change = std::max(moved, residual);
    if (!std::isfinite(point.x.sum())) return kInfinity;
    const double tolerance = kSettledError * options_.tie_tol;
    const double rate = std::min(std::max(change / sighting.change, contraction_), 1.0);
    const bool accurate = change * (sighting.change < kInfinity ? rate : 1) <= tolerance;
    // At rho = 0, steps that keep their size may be running off to infinity.
    const bool rounding =
        residual <= tolerance && rate > kNoProgress && (point.rho > 0 || moved <= kClearChange);
    if (!sighting.settled && residual > tolerance && sighting.change < kInfinity) {
      largest = std::max(largest, change);
      earlier = std::max(earlier, sighting.change);
    }
    sighting.settled = residual <= options_.drift_tol && (sighting.settled || accurate || rounding);
    sighting.change = change;
    if (!sighting.settled) sighting.clear_from = -1;
  }
  points_ = std::move(next);
  sightings_ = std::move(sightings);
  return earlier > kClearChange ? largest / earlier : 0;
}

bool Window::is_clear(std::size_t segment) const {
  const double from = points_[segment - 1].rho;
  return sightings_[segment].settled &&
         std::abs(sightings_[segment].clear_from - from) <= options_.drift_tol * from;
}

// The share by which the Hessian varies along a segment, or nothing if the segment may hide an
// event. For a variation v, the terms of x's series in rho fall by about v each. So the sag at the
// middle is v / 8 of the chord, and what a parabola leaves out is below v^2 / 16 of it.
std::optional<double> Window::variation(std::size_t segment, const Midpoint& middle) const {
  const LassoPoint& left = points_[segment - 1];
  const LassoPoint& right = points_[segment];
  const Index n = set_.size();
  Vector sag(n);
  Vector slack(n);
  double largest_sag = 0;
  double chord = 0;
  for (Index j = 0; j < n; ++j) {
    const bool active = middle.sign[j] != 0;
    const Vector LassoPoint::*value = active ? &LassoPoint::x : &LassoPoint::gradient;
    const double scale = middle.scale[j];
    sag[j] = ((left.*value)[j] + (right.*value)[j]) / 2 - (middle.point.*value)[j];
    slack[j] = active ? kMarginSlack * (noise_.x[j] + options_.tie_tol * std::abs(left.x[j])) +
                            scale * scale * noise_.gradient[j]
                      : kMarginSlack * left.stiffness * noise_.gradient[j];
    if (scale == 0) continue;
    largest_sag = std::max(largest_sag, (std::abs(sag[j]) - slack[j]) / scale);
    chord = std::max(chord, std::abs((left.*value)[j] - (right.*value)[j]) / scale);
  }
  const double share = (left.rho - right.rho) / (points_.front().rho - points_.back().rho);
  const double varies = std::max(largest_sag > 0 ? 8 * largest_sag / chord : 0,
                                 std::min(4 * contraction_ * share, kMostVariation));
  if (!(varies <= kMostVariation)) return std::nullopt;
  // The midpoint has had only one correction.
  const double doubt = chord * varies * varies / 16 + 2 * contraction_ * largest_sag;
  for (Index j = 0; j < n; ++j) {
    const double weight = model_.weight()[j];
    const double sign = middle.sign[j];
    const double error = (weight > 0 ? doubt * middle.scale[j] : 0) - slack[j];
    const auto holds = [&](double first, double last, double dip) {
      return std::min(first, last) >= -slack[j] &&
             stays_clear(std::max(first, 0.0), std::max(last, 0.0), dip + error);
    };
    const auto within = [&](double side) {
      return holds(left.rho * weight + side * left.gradient[j],
                   right.rho * weight + side * right.gradient[j], side * sag[j]);
    };
    if (sign == 0 ? !(within(1) && within(-1))
                  : weight > 0 && !holds(sign * left.x[j], sign * right.x[j], sign * sag[j])) {
      return std::nullopt;
    }
  }
  return varies;
}

// Turns each segment's `bend` from the Hessian's variation into the bound on its slopes.
bool Window::bound_slopes(const std::vector<std::size_t>& segments,
                          const std::vector<Midpoint>& middles) {
  const auto total = static_cast<Index>(segments.size());
  for (Index first = 0; first < total; first += predictors_.cols()) {
    Matrix x(set_.size(), std::min(predictors_.cols(), total - first));
    for (Index t = 0; t < x.cols(); ++t) x.col(t) = middles[first + t].point.x;
    set_.predict(x, predictors_.leftCols(x.cols()));
    for (Index t = 0; t < x.cols(); ++t) {
      if (!std::isfinite(lasso_.regression.loss.slopes(predictors_.col(t)))) return false;
      Sighting& right = sightings_[segments[first + t]];
      const Vector& left = sightings_[segments[first + t] - 1].slope;
      right.bend = (1 + 2 * contraction_) * ((left + right.slope) / 2 - predictors_.col(t)).norm() +
                   right.bend * right.bend / 16 * (left - right.slope).norm();
    }
  }
  return true;
}

// Returns whether there are new points to converge.
bool Window::split_doubtful_segments() {
  std::vector<std::size_t> segments;
  std::vector<LassoPoint> guesses;
  std::vector<Index> turns;
  Index made = 0;
  for (std::size_t t = 1; t < points_.size(); ++t) {
    const LassoPoint& left = points_[t - 1];
    made += static_cast<Index>(left.turns.size());
    if (is_clear(t)) continue;
    segments.push_back(t);
    guesses.push_back(
        {(left.rho + points_[t].rho) / 2, (left.x + points_[t].x) / 2, {}, 1, {}, true});
    turns.push_back(made);
  }
  std::vector<LassoPoint*> pending(guesses.size());
  for (std::size_t k = 0; k < guesses.size(); ++k) pending[k] = &guesses[k];
  if (segments.empty() || !evaluate(pending, {})) return false;
  std::vector<Midpoint> middles = model_.correct(guesses, turns);
  std::vector<char> doubtful(segments.size());
  for (std::size_t k = 0; k < segments.size(); ++k) {
    const std::optional<double> varies = variation(segments[k], middles[k]);
    doubtful[k] = varies ? 0 : 1;
    sightings_[segments[k]].bend = varies.value_or(0);
  }
  if (keeps_slopes_ && !bound_slopes(segments, middles)) return false;
  const std::size_t before = points_.size();
  for (std::size_t k = segments.size(); k-- > 0;) {
    const auto t = static_cast<Index>(segments[k]);
    sightings_[t].clear_from = doubtful[k] != 0 ? -1 : points_[t - 1].rho;
    LassoPoint& middle = middles[k].point;
    if (doubtful[k] == 0 || !(middle.rho < points_[t - 1].rho && middle.rho > points_[t].rho)) {
      continue;
    }
    middle.fixed = true;
    points_.insert(points_.begin() + t, std::move(middle));
    sightings_.insert(sightings_.begin() + t, Sighting{});
  }
  return points_.size() > before;
}

}  // namespace penaltypath
