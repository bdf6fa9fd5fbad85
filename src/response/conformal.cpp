#include "response/conformal.h"

#include <algorithm>
#include <numeric>

namespace penaltypath {
namespace {

// value + u * rate, for u > 0.
struct Line {
  double value;
  double rate;

  double first_sign() const { return value != 0 ? value : rate; }
  double root() const { return value * rate < 0 ? -value / rate : kInfinity; }
};

// The set on one side of the starting value, in distances from it.
class HalfSet {
 public:
  HalfSet(const SquaresData& data, const ConformalRule& rule, double sign, double tolerance)
      : weights_(data.weights),
        others_(data.y.size() - 1),
        rule_(rule),
        sign_(sign),
        tolerance_(tolerance),
        spread_(data.intercept ? data.y.maxCoeff() - data.y.minCoeff() : max_abs(data.y)) {}

  // Returns whether the walk must go on.
  bool add(const ResidualSegment& segment) {
    const Leg::Lines& r = segment.residuals;
    if (segment.from == 0 && rule_.horizon < kInfinity) wanted_ = rule_.horizon * max_abs(r.base);
    const Line own{sign_ * r.base[others_], sign_ * r.rate[others_]};
    if (own.value <= 0 && own.rate > 0 && -own.value <= own.rate * (segment.to - segment.from)) {
      exact_fit_ = segment.from - own.value / own.rate;
    }
    add_pieces(segment);
    searched_ = segment.to;
    if (searched_ == kInfinity) return false;
    const double clear = clear_distance(r.base + (segment.to - segment.from) * r.rate);
    searched_ += clear;
    return clear == 0 || searched_ < wanted_;
  }

  const std::vector<Interval>& pieces() const { return pieces_; }
  double searched() const { return searched_; }
  // Where the last residual is zero, which is always in the set; zero if that is not on this side.
  double exact_fit() const { return exact_fit_; }
  // Values that differ by this much at a distance t are tied.
  double slack(double t) const { return tolerance_ * (spread_ + t); }

 private:
  Line tied_to_zero(Line line, double t) const {
    if (std::abs(line.rate) > tolerance_) return line;
    return {std::abs(line.value) > slack(t) ? line.value : 0, 0};
  }

  // |r_i| < |s| where (s - r_i)(s + r_i) > 0, so the count changes at each root of a factor.
  void add_pieces(const ResidualSegment& segment) {
    const Leg::Lines& r = segment.residuals;
    const double length = segment.to - segment.from;
    Index below = 0;
    std::vector<std::pair<double, int>> crossings;
    for (Index i = 0; i < others_; ++i) {
      const auto factor = [&](double side) {
        const Line line{r.base[others_] + side * r.base[i], r.rate[others_] + side * r.rate[i]};
        return tied_to_zero(line, segment.from);
      };
      const Line minus = factor(-1);
      const Line plus = factor(1);
      if (minus.first_sign() == 0 || plus.first_sign() == 0) continue;
      const bool is_below = (minus.first_sign() > 0) == (plus.first_sign() > 0);
      below += is_below ? 1 : 0;
      const double first = std::min(minus.root(), plus.root());
      const double second = std::max(minus.root(), plus.root());
      if (first < length) crossings.emplace_back(segment.from + first, is_below ? -1 : 1);
      if (second < length) crossings.emplace_back(segment.from + second, is_below ? 1 : -1);
    }
    std::sort(crossings.begin(), crossings.end());
    crossings.emplace_back(segment.to, 0);
    double from = segment.from;
    for (const auto& [to, change] : crossings) {
      if (below < rule_.rank) extend(from, to);
      below += change;
      from = to;
    }
  }

  void extend(double from, double to) {
    if (!pieces_.empty() && from <= pieces_.back().second + slack(from)) {
      pieces_.back().second = to;
    } else {
      pieces_.emplace_back(from, to);
    }
  }

  // How much further the response must move before it can be in the set, by the two bounds.
  double clear_distance(const Vector& residuals) const {
    const double own = sign_ * residuals[others_];
    std::vector<double> gaps;
    double lightest = kInfinity;
    for (Index i = 0; i < others_; ++i) {
      const double gap = own - std::abs(residuals[i]);
      if (gap <= slack(searched_)) continue;
      gaps.push_back(weights_[i] * gap);
      lightest = std::min(lightest, weights_[i]);
    }
    const Index needed = static_cast<Index>(gaps.size()) - rule_.rank + 1;
    if (needed <= 0) return 0;
    const double weight = weights_[others_];
    if (static_cast<double>(needed) * lightest > weight * weight * rule_.leverage) return kInfinity;
    std::nth_element(gaps.begin(), gaps.begin() + needed - 1, gaps.end());
    return 4 * std::accumulate(gaps.begin(), gaps.begin() + needed, 0.0) / weight;
  }

  const Vector& weights_;
  Index others_;
  const ConformalRule& rule_;
  double sign_;
  double tolerance_;
  double spread_;
  double wanted_ = kInfinity;
  double searched_ = 0;
  double exact_fit_ = 0;
  std::vector<Interval> pieces_;
};

std::vector<Interval> join_halves(const HalfSet& down, const HalfSet& up) {
  std::vector<Interval> pieces;
  for (auto piece = down.pieces().rbegin(); piece != down.pieces().rend(); ++piece) {
    pieces.emplace_back(-piece->second, -piece->first);
  }
  for (const Interval& piece : up.pieces()) {
    if (!pieces.empty() && piece.first <= pieces.back().second + up.slack(0)) {
      pieces.back().second = piece.second;
    } else {
      pieces.push_back(piece);
    }
  }
  const auto is_point = [&](const Interval& piece) {
    return piece.second - piece.first <=
               up.slack(std::min(std::abs(piece.first), std::abs(piece.second))) &&
           piece.second - piece.first < kInfinity;
  };
  pieces.erase(std::remove_if(pieces.begin(), pieces.end(), is_point), pieces.end());
  const double exact_fit = up.exact_fit() - down.exact_fit();
  if (pieces.empty()) pieces.emplace_back(exact_fit, exact_fit);
  return pieces;
}

}  // namespace

ConformalSet conformal_set(const SquaresData& data, const Rows& rows, double rho,
                           const BasisState& sides, const ConformalRule& rule,
                           const Options& options) {
  Watch watch(options);
  ResidualWalk residuals(data, rows, rho, sides, options, watch);
  HalfSet down(data, rule, -1, options.drift_tol);
  HalfSet up(data, rule, 1, options.drift_tol);
  Ending ending = residuals.walk(-1, [&](const ResidualSegment& part) { return down.add(part); });
  if (ending.complete()) {
    ending = residuals.walk(1, [&](const ResidualSegment& part) { return up.add(part); });
  }
  return {std::move(ending), join_halves(down, up), {-down.searched(), up.searched()}};
}

}  // namespace penaltypath
