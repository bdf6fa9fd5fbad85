#include "linear/kinked/ridge_curve.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "linear/pivoting.h"
#include "linear/start.h"
#include "smooth/curve.h"
#include "smooth/events.h"

namespace penaltypath {
namespace {

// Knots are sought for this factor on either side of the rho at which the ridge balances the data.
// Further out, one of the two forces keeps too few digits beside the other to place a knot.
constexpr double kKnotSpan = 1e7;
// A point from fresh factors is noisier than an updated one, by up to this many tie tolerances.
constexpr double kFreshNoise = 30;
// As shares of rho: pivots this near are made at one knot, and this far is skipped after a stall.
constexpr double kOneKnot = 1e-10;
constexpr double kStallSkip = 1e-7;

// The pivots that are due before `end` on a leg that is trusted only so far. Slacks are judged as
// if it went on, since over so short a stretch none would clearly run out.
class NearPivots final : public ActiveSet {
 public:
  explicit NearPivots(Iterate& iterate) : pivoting_(iterate, false, nullptr) {}

  double t() const override { return pivoting_.t(); }
  double next_pivot(double end, TieRule rule) override {
    end_ = end;
    return std::min(pivoting_.next_pivot(end + std::abs(end) / 2, rule), end);
  }
  void open_segment(double /*next*/, Record& /*record*/) override {}
  void advance(double next, Record* record) override {
    if (next < end_) pivoting_.advance(next, record);
  }
  std::optional<Ending> pivot(TieGuard& guard) override { return pivoting_.pivot(guard); }
  bool recover() override { return pivoting_.recover(); }

 private:
  Pivoting pivoting_;
  double end_ = 0;
};

// A point's y is x in the engine's units. Row i has the margins 2i and 2i + 1.
class RidgeCurve final : public Curve {
 public:
  RidgeCurve(const KinkedData& data, const Rows& rows, const Options& options, Watch& watch)
      : data_(data),
        watch_(watch),
        loss_(data.ridge, data.x.rows),
        problem_(loss_, rows, options.care),
        iterate_(problem_, options),
        starter_(iterate_, {}, watch),
        priced_(data.priced.cwiseProduct(problem_.column_scale().cwiseAbs2())),
        direction_(options.direction == Direction::up ? 1 : -1) {
    std::vector<double> sizes;
    for (Index i = problem_.first_observation(); i < problem_.own_rows(); ++i) {
      if (problem_.rows().rhs(i) != 0) sizes.push_back(std::abs(problem_.rows().rhs(i)));
    }
    std::sort(sizes.begin(), sizes.end());
    if (!sizes.empty()) typical_ = sizes[sizes.size() / 2];
  }

  // The least and the greatest rho at which a ridge balances the data's force at a typical x.
  std::pair<double, double> balance() const {
    const double force = problem_.fixed_force();
    const double curvature = force > 0 ? force / typical_ : 1;
    return {curvature / priced_.maxCoeff(),
            curvature / (priced_.array() > 0).select(priced_, kInfinity).minCoeff()};
  }

  Ending start(const BasisState& sides, double rho, CurvePoint& point) {
    loss_.set_ridge(data_.ridge + rho * data_.priced);
    starter_.seat(sides);
    return solve_at(direction_ * rho, point);
  }

  Ending run(CurvePoint& point, double rho, Record& record) {
    end_ = direction_ * rho;
    if (point.t >= end_) open_step(point, point, record);
    Ending ending = follow(*this, point, end_, record, iterate_.options(), watch_);
    record.count("pivots", iterate_.pivots());
    return ending;
  }

  bool tangent(double t, const Vector& /*y*/, Vector& rate) override {
    if (!refactor(t)) return false;
    rate = iterate_.rate().x;
    return true;
  }

  bool correct(CurvePoint& point, const Aim& /*aim*/) override {
    if (!refactor(point.t)) return false;
    fill(point);
    return true;
  }

  double distance(const CurvePoint& point, const Vector& change) const override {
    return max_abs(change) / (max_abs(point.y) + typical_);
  }

  std::optional<Ending> turn(CurvePoint& point, Index margin, Record& record) override {
    const double t = point.t;
    if (margin != kNoMargin && refactor(t)) {
      const double wait = point.margin[margin] / std::abs(point.margin_rate[margin]);
      const double window = std::min(std::max(kOneKnot * std::abs(t), 2 * wait), skip(t));
      const std::vector<Place> before = places_;
      if (pivot_until(t + window)) {
        places_ = iterate_.places();
        if (places_ != before && correct(point, {}) &&
            worst_margin(point, kClearRate) == kNoMargin) {
          return std::nullopt;
        }
      }
    }
    loss_.set_ridge(data_.ridge + std::abs(std::min(t + skip(t), end_)) * data_.priced);
    starter_.refactor(places_);
    Ending ending = solve_at(std::min(t + skip(t), end_), point);
    if (!ending.complete()) return ending;
    if (record.started()) store(point, record);
    return std::nullopt;
  }

  void open_step(const CurvePoint& from, const CurvePoint& to, Record& record) override {
    std::vector<Side> sides(problem_.own_rows());
    for (Index i = 0; i < problem_.own_rows(); ++i) {
      const bool tied = from.margin[2 * i] <= from.noise[2 * i] &&
                        to.margin[2 * i] <= to.noise[2 * i] &&
                        std::abs(to.t * to.margin_rate[2 * i]) <= to.noise[2 * i];
      sides[i] = tied ? Side::on : side_of(places_[i]);
      if (problem_.rows().price(i).is_free()) sides[i] = Side::below;
    }
    if (!record.started()) {
      record.start(std::abs(from.t), sides, direction_ < 0);
      store(from, record);
    }
    for (int i = 0; i < static_cast<int>(sides.size()); ++i) {
      record.set_side(std::abs(from.t), i, sides[i]);
    }
  }

  void store(const CurvePoint& point, Record& record) override {
    record.reach(std::abs(point.t));
    record.add_node({std::abs(point.t), {}, {}});
  }

  std::optional<Ending> arrived(const CurvePoint& /*point*/) override { return std::nullopt; }

 private:
  static double skip(double t) { return kStallSkip * std::abs(t); }

  // From the basis that is seated, with the ridge of this t.
  Ending solve_at(double t, CurvePoint& point) {
    Ending ending = starter_.reach(std::abs(t));
    if (!ending.complete()) return ending;
    begin_tangent(t);
    places_ = iterate_.places();
    point.t = t;
    fill(point);
    return ending;
  }

  bool pivot_until(double t) {
    NearPivots pivots(iterate_);
    try {
      return walk(pivots, t, nullptr, watch_).complete();
    } catch (const UnsafePivot&) {
      return false;
    }
  }

  // Returns false if the segment's basis is no basis at this t.
  bool refactor(double t) {
    loss_.set_ridge(data_.ridge + std::abs(t) * data_.priced);
    starter_.refactor(places_);
    if (!std::equal(places_.begin(), places_.end(), iterate_.places().begin())) return false;
    iterate_.begin(fixed_leg(problem_, std::abs(t)), 0);
    begin_tangent(t);
    return iterate_.value().x.allFinite();
  }

  void begin_tangent(double t) {
    Leg leg = path_leg(problem_, direction_);
    leg.shift.rate = leg.weight.rate * priced_.cwiseProduct(iterate_.value().x);
    leg.shift.base = -t * leg.shift.rate;
    iterate_.begin(std::move(leg), t);
  }

  void fill(CurvePoint& point) const {
    const Leg& leg = iterate_.leg();
    const Motion& value = iterate_.value();
    const Motion& rate = iterate_.rate();
    const Index count = 2 * problem_.rows().size();
    point.y = value.x;
    point.rate = rate.x;
    point.margin.setConstant(count, kInfinity);
    point.margin_rate.setZero(count);
    point.noise.setZero(count);
    const auto set = [&](Index k, double margin, double margin_rate, double size) {
      point.margin[k] = margin;
      point.margin_rate[k] = margin_rate;
      point.noise[k] = kFreshNoise * iterate_.options().tie_tol * size;
    };
    for (Index i = 0; 2 * i < count; ++i) {
      if (places_[i] == Place::basic) {
        const double size = iterate_.value_size().force;
        set(2 * i, leg.upper.at(i, point.t) - value.multiplier[i],
            leg.upper.rate[i] - rate.multiplier[i], size);
        set(2 * i + 1, value.multiplier[i] - leg.lower.at(i, point.t),
            rate.multiplier[i] - leg.lower.rate[i], size);
      } else if (!leg.is_void(i)) {
        const double sign = places_[i] == Place::lower ? -1 : 1;
        const double size = iterate_.residual_size(i);
        set(2 * i, sign * value.residual[i], sign * rate.residual[i], size);
        if (places_[i] == Place::held) set(2 * i + 1, -value.residual[i], -rate.residual[i], size);
      }
    }
  }

  const KinkedData& data_;
  Watch& watch_;
  KinkedLoss loss_;
  ScaledProblem problem_;
  Iterate iterate_;
  Starter starter_;
  Vector priced_;
  double direction_;
  double end_ = 0;
  double typical_ = 1;
  std::vector<Place> places_;
};

// The limit as rho grows. The variables with a priced ridge minimise the penalty alone, and the
// loss settles the rest. Also gives a rho beyond the knots of those.
struct FarEnd {
  Ending ending;
  Vector x;
  double rho = 0;
};

FarEnd find_far_end(const KinkedData& data, const Rows& rows, const Options& options,
                    Watch& watch) {
  std::vector<Index> terms(rows.size() - data.x.rows);
  std::iota(terms.begin(), terms.end(), 0);
  LinearSolution penalty =
      solve_in_doubles(KinkedLoss(data.priced, 0), rows.subset(terms), 1, {}, options, watch);
  if (!penalty.ending.complete()) return {std::move(penalty.ending), {}};
  // The pins go first, since the observations must stay last.
  Rows pinned = rows;
  std::vector<Index> order;
  for (Index j = 0; j < data.variables(); ++j) {
    if (data.priced[j] == 0) continue;
    order.push_back(pinned.size());
    pinned.append_unit(j, 1, penalty.x[j], {kInfinity, true});
  }
  for (Index i = 0; i < rows.size(); ++i) order.push_back(i);
  const KinkedLoss loss(data.ridge, data.x.rows);
  const ScaledProblem problem(loss, pinned.subset(order), options.care);
  Iterate iterate(problem, options);
  Starter starter(iterate, {}, watch);
  starter.seat({});
  Ending ending = starter.reach_tail(0);
  if (!ending.complete()) return {std::move(ending), {}};
  return {{}, exact_point(iterate), -iterate.t()};
}

// Carries a finished record on, with no change of side, to the ends of the range that were asked
// for, where it has come to `low` and `high`.
Record extended(const Record& traced, double low, double high, const FarEnd& far,
                const Options& options) {
  Record record;
  record.start(traced.low() == low ? options.rho_low : traced.low(), traced.sides(), false);
  for (const Change& change : traced.changes()) record.set_side(change.rho, change.row, change.to);
  for (const Node& node : traced.nodes()) record.add_node(node);
  record.reach(traced.high() == high ? options.rho_high : traced.high());
  if (record.high() == kInfinity) {
    record.add_node({kInfinity, SparseVector::from_dense(far.x.data(), far.x.size()), {}});
  }
  for (const auto& [name, amount] : traced.counts()) record.count(name, amount);
  record.finish(traced.ending());
  return record;
}

}  // namespace

LinearPath trace_ridge_curve(const KinkedData& data, const Rows& rows, const BasisState& start,
                             const Options& options) {
  Watch watch(options);
  RidgeCurve curve(data, rows, options, watch);
  const FarEnd far =
      options.rho_high == kInfinity ? find_far_end(data, rows, options, watch) : FarEnd{};
  const auto [least, greatest] = curve.balance();
  const double high = options.rho_high < kInfinity
                          ? options.rho_high
                          : std::max({kKnotSpan * greatest, far.rho, options.rho_low});
  const double low = options.rho_low > 0 ? options.rho_low : std::min(least / kKnotSpan, high);
  const bool upward = options.direction == Direction::up;

  LinearPath path;
  CurvePoint point;
  Ending ending = far.ending;
  if (ending.complete()) ending = curve.start(start, upward ? low : high, point);
  if (ending.complete()) ending = curve.run(point, upward ? high : low, path.record);
  path.record.finish(std::move(ending));
  if (path.record.started()) path.record = extended(path.record, low, high, far, options);
  return path;
}

}  // namespace penaltypath
