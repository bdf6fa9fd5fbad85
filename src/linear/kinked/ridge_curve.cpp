#include "linear/kinked/ridge_curve.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "linear/kinked/precise_curve.h"
#include "linear/kinked/ridge_basis.h"
#include "linear/pivoting.h"
#include "linear/precise/trace_precise.h"
#include "linear/sparse/band_basis.h"
#include "linear/start.h"
#include "smooth/events.h"

namespace penaltypath {
namespace {

// Knots are sought for this factor on either side of the rho at which the ridge balances the data.
// Further out, one of the two forces keeps too few digits beside the other to place a knot.
constexpr double kKnotSpan = 1e7;
// A point from fresh factors is noisier than an updated one, by up to this many tie tolerances.
constexpr double kFreshNoise = 30;

// The pivots that are due before `end` on the curve's tangent, which is accurate only that far. The
// ratio test looks further, since over so short a step no slack would clearly reach zero.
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

// The curve in doubles, with y in the linear engine's units.
class RidgeCurve final : public BasisCurve {
 public:
  RidgeCurve(const KinkedData& data, const Rows& rows, const Options& options, Watch& watch)
      : BasisCurve(data, rows, options, watch),
        loss_(data.ridge, data.x.rows),
        problem_(loss_, rows, options.care),
        banded_(problem_.compliance().size() == 0 && suits_band_basis(problem_, options)),
        iterate_(problem_, options),
        starter_(
            iterate_,
            [this](const ScaledProblem& problem, const Options& settings) {
              ++factorisations_;
              factored_rho_ = rho_;
              return banded_ && settings.backend == Backend::automatic
                         ? make_band_basis(problem, settings)
                         : make_ridge_basis(loss_, problem, settings);
            },
            watch),
        priced_(data.priced.cwiseProduct(problem_.column_scale().cwiseAbs2())) {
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

  Ending start(const BasisState& sides, double rho, CurvePoint& point) override {
    set_rho(rho);
    starter_.seat(sides);
    return solve_at(direction_ * rho, point);
  }

  bool correct(CurvePoint& point, const Aim& /*aim*/) override {
    if (!move_to(point.t)) return false;
    fill(point);
    return true;
  }

  double distance(const CurvePoint& point, const Vector& change) const override {
    return max_abs(change) / (max_abs(point.y) + typical_);
  }

  std::optional<Ending> turn(CurvePoint& point, Index margin, Record& record) override {
    const double t = point.t;
    const double later = std::min(t + std::max(skip(t), time_left(point, margin)), end_);
    if (margin != kNoMargin && move_to(t)) {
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
    set_rho(std::abs(later));
    starter_.refactor(places_);
    Ending ending = solve_at(later, point);
    if (!ending.complete()) return ending;
    if (record.started()) store(point, record);
    return std::nullopt;
  }

 private:
  static double skip(double t) { return kStallSkip * std::abs(t); }

  // A slow margin is within its noise well before it is zero, and the pivots then find nothing due.
  // This is how long it still has, short of any other event.
  double time_left(const CurvePoint& point, Index margin) const {
    if (margin == kNoMargin || !(point.margin_rate[margin] < 0)) return 0;
    return std::min({point.margin[margin] / -point.margin_rate[margin],
                     forecast_event(point, end_).wait, kMostRidgeChange * std::abs(point.t)});
  }

  void count(Record& record) const override {
    record.count("pivots", iterate_.pivots());
    record.count("factorisations", factorisations_);
  }

  void set_rho(double rho) {
    rho_ = rho;
    loss_.set_ridge(ridge_at(rho));
  }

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
  bool move_to(double t) {
    set_rho(std::abs(t));
    const bool near = std::abs(rho_ - factored_rho_) <= kMostRidgeChange * factored_rho_;
    if (near && !banded_ && options_.care == Care::normal && iterate_.places() == places_) {
      // The last point must not be mistaken for a better one.
      iterate_.guess({Vector::Zero(problem_.variables()), iterate_.value().residual,
                      Vector::Zero(problem_.rows().size())});
    } else {
      starter_.refactor(places_);
      if (iterate_.places() != places_) return false;
    }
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
    point.y = value.x;
    point.rate = rate.x;
    clear_margins(point, problem_.rows().size());
    // The iterate allows for an error in x as if the curvature were one. A ridge that is stiffer on
    // every slope leaves less, and a residual that fades as 1 / rho would be lost in the excess.
    const double stiffness = rho_ * priced_.tail(data_.x.cols).minCoeff();
    const double x_size =
        std::max(max_abs(value.x), iterate_.value_size().x / std::max(stiffness, 1.0));
    const auto set = [&](Index k, double margin, double margin_rate, double size) {
      point.margin[k] = margin;
      point.margin_rate[k] = margin_rate;
      point.noise[k] = kFreshNoise * iterate_.options().tie_tol * size;
    };
    for (Index i = 0; i < problem_.rows().size(); ++i) {
      if (places_[i] == Place::basic) {
        const double size = iterate_.value_size().force;
        set(2 * i, leg.upper.at(i, point.t) - value.multiplier[i],
            leg.upper.rate[i] - rate.multiplier[i], size);
        set(2 * i + 1, value.multiplier[i] - leg.lower.at(i, point.t),
            rate.multiplier[i] - leg.lower.rate[i], size);
      } else if (!leg.is_void(i)) {
        const double sign = places_[i] == Place::lower ? -1 : 1;
        const double size = x_size + std::abs(leg.rhs.base[i]);
        set(2 * i, sign * value.residual[i], sign * rate.residual[i], size);
        if (places_[i] == Place::held) set(2 * i + 1, -value.residual[i], -rate.residual[i], size);
      }
    }
  }

  KinkedLoss loss_;
  ScaledProblem problem_;
  bool banded_;
  Iterate iterate_;
  Starter starter_;
  Vector priced_;
  double typical_ = 1;
  // The rho of the loss's ridge, and that of the factors.
  double rho_ = 0;
  double factored_rho_ = 0;
  double factorisations_ = 0;
};

// The point at which the path of a kinked loss without a priced ridge comes to rest.
FarEnd find_tail(const KinkedLoss& loss, Rows rows, Arithmetic arithmetic, const Options& options,
                 Watch& watch) {
  if (arithmetic == Arithmetic::precise) {
    Options top = options;
    top.direction = Direction::down;
    top.max_events = 0;
    const LinearPath path = trace_precise(*loss.posed(), rows, {}, top, watch, loss.observations());
    if (path.record.nodes().empty()) return {path.record.ending(), {}};
    const Node& node = path.record.nodes().back();
    Vector x = Vector::Zero(loss.size());
    for (std::size_t k = 0; k < node.x.index.size(); ++k) x[node.x.index[k]] = node.x.value[k];
    return {{}, std::move(x), node.rho};
  }
  const ScaledProblem problem(loss, std::move(rows), options.care);
  Iterate iterate(problem, options);
  Starter starter(iterate, {}, watch);
  starter.seat({});
  Ending ending = starter.reach_tail(0);
  if (!ending.complete()) return {std::move(ending), {}};
  return {{}, exact_point(iterate), -iterate.t()};
}

// As rho grows, the variables with a priced ridge come to minimise the penalty alone, and the loss
// settles the rest.
FarEnd find_far_end(const KinkedData& data, const Rows& rows, Arithmetic arithmetic,
                    const Options& options, Watch& watch) {
  std::vector<Index> terms(rows.size() - data.x.rows);
  std::iota(terms.begin(), terms.end(), 0);
  const KinkedLoss ridge(data.priced, 0);
  LinearSolution penalty = arithmetic == Arithmetic::precise
                               ? solve_precise(*ridge.posed(), rows.subset(terms), 1, watch)
                               : solve_in_doubles(ridge, rows.subset(terms), 1, {}, options, watch);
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
  return find_tail(KinkedLoss(data.ridge, data.x.rows), pinned.subset(order), arithmetic, options,
                   watch);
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
                             Arithmetic arithmetic, const Options& options) {
  Watch watch(options);
  RidgeCurve in_doubles(data, rows, options, watch);
  const std::unique_ptr<BasisCurve> precise =
      arithmetic == Arithmetic::precise ? make_precise_curve(data, rows, options, watch) : nullptr;
  BasisCurve& curve = precise ? *precise : in_doubles;
  const FarEnd far = options.rho_high == kInfinity
                         ? find_far_end(data, rows, arithmetic, options, watch)
                         : FarEnd{};
  const auto [least, greatest] = in_doubles.balance();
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
