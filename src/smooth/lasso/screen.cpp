#include "smooth/lasso/screen.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

namespace penaltypath {
namespace {

// The slopes are from before a point's last correction, and good to this share of their length.
constexpr double kSlopeError = 1e-8;
// A variable within this share of its bound is at it.
constexpr double kAtBound = 1e-6;
// Spare candidates, beyond half as many again as are forecast to enter.
constexpr Index kSpareCandidates = 12;
// The columns that the first bound does not clear are copied in batches of this many numbers, which
// stay in cache.
constexpr Index kBatchNumbers = 1 << 15;
constexpr Index kLeastSuspects = 8;

}  // namespace

Screen::Screen(const Lasso& lasso)
    : lasso_(lasso),
      batch_(lasso),
      norm_(lasso.regression.column_lengths()),
      inverse_weight_((lasso.weight.array() > 0).select(lasso.weight.cwiseInverse(), 0.0)) {}

void Screen::move_to(double rho, Vector gradient) {
  earlier_rho_ = std::exchange(rho_, rho);
  earlier_gradient_ = std::exchange(gradient_, std::move(gradient));
}

Vector Screen::forecast(double rho) const {
  if (!(earlier_rho_ > rho_)) return gradient_;
  return gradient_ + (rho_ - rho) / (earlier_rho_ - rho_) * (gradient_ - earlier_gradient_);
}

double Screen::horizon(const Vector& sign, double end, Index most) const {
  const Vector ahead = forecast(end);
  std::vector<double> shares;
  for (Index j = 0; j < ahead.size(); ++j) {
    const double excess = std::abs(ahead[j]) * inverse_weight_[j] - end;
    if (!(excess > 0) || sign[j] != 0) continue;
    const double margin = rho_ - std::copysign(inverse_weight_[j], ahead[j]) * gradient_[j];
    if (margin > kAtBound * rho_) shares.push_back(margin / (margin + excess));
  }
  if (static_cast<Index>(shares.size()) <= most) return end;
  std::nth_element(shares.begin(), shares.begin() + most, shares.end());
  return rho_ - shares[most] * (rho_ - end);
}

// A variable is ranked by the greater of |g| / (rho weight) now, and its forecast at `end`.
std::vector<Index> Screen::candidates(const Vector& sign, double end, Index most) {
  const Vector score = (forecast(end).cwiseAbs() * (1 / end))
                           .cwiseMax(gradient_.cwiseAbs() * (1 / rho_))
                           .cwiseProduct(inverse_weight_);
  std::vector<Index> chosen;
  std::vector<std::pair<double, Index>> ranked;
  std::size_t wanted = 0;
  for (const double cutoff : {cutoff_, 0.0}) {
    chosen.clear();
    ranked.clear();
    Index entering = 0;
    for (Index j = 0; j < score.size(); ++j) {
      if (!(score[j] > cutoff) || sign[j] != 0) continue;
      if (std::abs(gradient_[j]) * inverse_weight_[j] >= (1 - kAtBound) * rho_) {
        chosen.push_back(j);
      } else {
        ranked.emplace_back(score[j], j);
        entering += score[j] > 1 ? 1 : 0;
      }
    }
    wanted = kSpareCandidates + std::min(entering + entering / 2, 2 * most);
    if (ranked.size() >= wanted || cutoff == 0) break;
  }
  if (ranked.size() > wanted) {
    const auto last = ranked.begin() + static_cast<Index>(wanted);
    std::nth_element(ranked.begin(), last, ranked.end(), std::greater<>());
    cutoff_ = 0.8 * std::min(last->first, 1.0);
    ranked.erase(last, ranked.end());
  }
  for (const auto& entry : ranked) chosen.push_back(entry.second);
  for (const Index j : intruders_) {
    if (sign[j] == 0) chosen.push_back(j);
  }
  std::sort(chosen.begin(), chosen.end());
  chosen.erase(std::unique(chosen.begin(), chosen.end()), chosen.end());
  return chosen;
}

std::size_t Screen::check(const WorkingSet& set, const std::vector<LassoPoint>& points,
                          std::vector<Sighting>& sightings) {
  const std::size_t segments = points.size() - 1;
  Matrix slopes(lasso_.predictors(), points.size());
  for (std::size_t t = 0; t <= segments; ++t) {
    slopes.col(static_cast<Index>(t)) = std::exchange(sightings[t].slope, {});
  }
  const double end = points.back().rho;
  const auto top = slopes.col(0);
  const auto bottom = slopes.col(slopes.cols() - 1);
  Vector gradient = lasso_.regression.gradient(bottom);

  double stray = 0;
  double before = kSlopeError * top.norm() / rho_;
  for (Index t = 1; t < slopes.cols(); ++t) {
    const double rho = points[t].rho;
    const double share = (rho_ - rho) / (rho_ - end);
    const double here = ((slopes.col(t) - (1 - share) * top - share * bottom).norm() +
                         2 * kSlopeError * slopes.col(t).norm()) /
                        rho;
    stray = std::max(stray, std::max(before, here) + sightings[t].bend / rho);
    before = here;
  }
  const Vector pull =
      ((gradient_.cwiseAbs() * (1 / rho_)).cwiseMax(gradient.cwiseAbs() * (1 / end)) +
       stray * norm_)
          .cwiseProduct(inverse_weight_);
  std::vector<Index> suspects;
  for (Index j = 0; j < pull.size(); ++j) {
    if (!(pull[j] < 1) && inverse_weight_[j] > 0 && !set.holds(j)) suspects.push_back(j);
  }
  const std::size_t clear = check_closely(suspects, points, slopes, sightings);
  if (clear > 0 && clear < segments)
    gradient = lasso_.regression.gradient(slopes.col(static_cast<Index>(clear)));
  if (clear > 0) move_to(points[clear].rho, std::move(gradient));
  return clear;
}

std::size_t Screen::check_closely(const std::vector<Index>& suspects,
                                  const std::vector<LassoPoint>& points, const Matrix& slopes,
                                  const std::vector<Sighting>& sightings) {
  const Vector error = kSlopeError * slopes.colwise().norm();
  const auto total = static_cast<Index>(suspects.size());
  const Columns& x = lasso_.regression.columns();
  const Index width = x.is_dense() ? std::max(kBatchNumbers / x.rows, kLeastSuspects) : total;
  // Each variable that may enter, after the number of segments that it leaves clear.
  std::vector<std::pair<std::size_t, Index>> found;
  for (Index first = 0; first < total; first += width) {
    batch_.assign({suspects.begin() + first, suspects.begin() + std::min(first + width, total)});
    const Matrix gradients = batch_.correlate(slopes);
    for (Index k = 0; k < batch_.size(); ++k) {
      const Index j = batch_.variables()[k];
      double left = 0;
      for (Index t = 0; t < slopes.cols(); ++t) {
        const double right =
            points[t].rho * lasso_.weight[j] - std::abs(gradients(t, k)) - norm_[j] * error[t];
        if (!(right >= 0) || (t > 0 && !stays_clear(left, right, norm_[j] * sightings[t].bend))) {
          found.emplace_back(std::max(t - 1, Index{0}), j);
          break;
        }
        left = right;
      }
    }
  }
  std::sort(found.begin(), found.end());
  const std::size_t clear = found.empty() ? points.size() - 1 : found.front().first;
  if (clear > 0) intruders_.clear();
  // Their number doubles for as long as no segment is cleared.
  found.resize(std::min(found.size(), intruders_.size() + points.size() + kSpareCandidates));
  for (const auto& entry : found) intruders_.push_back(entry.second);
  return clear;
}

}  // namespace penaltypath
