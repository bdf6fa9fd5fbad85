#include "linear/precise/trace_precise.h"

#include <algorithm>
#include <utility>

#include "linear/precise/criss_cross.h"
#include "linear/walk.h"

namespace penaltypath {
namespace {

using Pricing = CrissCross::Pricing;

// Events whose values of rho are this close, relatively, share a knot, and any motion between them
// is recorded as a jump. The rounding of tied data splits a knot by up to about this much.
constexpr double kSameKnot = 2e-12;
// Up to this many unknowns, rows that only the rounding of the data keeps off zero are always
// found.
constexpr Index kMostScrutinised = 120;
// A variable jumps if it changes at a knot by this share of its size on the segments either side.
constexpr double kLeastJump = 1e-9;

// A search for an optimal basis at one rho. If there is no minimiser there, and `ceiling` is
// larger, it goes on up to the least rho that has one.
class Search final : public ActiveSet {
 public:
  Search(CrissCross& method, double ceiling) : method_(method), ceiling_(ceiling) {}

  double t() const override { return 0; }
  double next_pivot(double end, TieRule rule) override { return method_.choose(rule) ? 0 : end; }
  void open_segment(double /*next*/, Record& /*record*/) override {}
  void advance(double /*next*/, Record* /*record*/) override {}
  bool recover() override { return method_.widen_tolerance(); }

  std::optional<Ending> pivot(TieGuard& guard) override {
    std::optional<Ending> ending = method_.pivot(guard.rule(), guard);
    if (!ending || ending->status != Status::unbounded) return ending;
    const std::optional<Real> rho = method_.end_of_ray();
    if (!rho || *rho > ceiling_) return ending;
    method_.move_to(*rho, 0);
    guard.reset();
    return std::nullopt;
  }

 private:
  CrissCross& method_;
  double ceiling_;
};

Ending search(CrissCross& method, double rho, double ceiling, Watch& watch) {
  method.move_to(rho, 0);
  Search set(method, ceiling);
  return walk(set, 1, nullptr, watch);
}

// A ray may be met before a conflict of the hard rows, which is the better reason.
Ending explain(Ending ending, const PosedLoss& loss, const Rows& rows, Watch& watch) {
  if (ending.status != Status::unbounded) return ending;
  CrissCross method(loss, rows, Pricing::hard_alone, kInfinity);
  Ending verdict = search(method, 0, 0, watch);
  return verdict.complete() ? ending : verdict;
}

// x at the method's rho. A unit row that is excused for the rounding of the data is made to hold.
Vector rounded_point(const CrissCross& method, const Rows& rows) {
  const PreciseTableau& tableau = method.tableau();
  Vector x(tableau.variables());
  for (Index j = 0; j < x.size(); ++j) x[j] = to_double(tableau.unknown(j).at(method.rho()));
  for (Index i = 0; i < rows.size(); ++i) {
    const Index j = rows.unit_variable(i);
    const Place place = method.place(x.size() + i);
    if (j < 0 || place == Place::basic || rows.price(i).is_free()) continue;
    const int sign = tableau.output(x.size() + i).at(method.rho()).sign();
    if (place != limit_place(sign)) x[j] = rows.rhs(i) / rows.unit_coefficient(i) + 0.0;
  }
  return x;
}

// The path from an optimal basis.
class PreciseWalk final : public ActiveSet {
 public:
  PreciseWalk(CrissCross& method, const Rows& rows, int direction, LinearPath& path)
      : method_(method),
        tableau_(method.tableau()),
        rows_(rows),
        direction_(direction),
        knot_(to_double(method.rho())),
        path_(path) {
    for (Index i = 0; i < rows.size(); ++i) {
      const Price& price = rows.price(i);
      kinked_ = kinked_ || price.fixed.lower < price.fixed.upper || price.skew != 0;
    }
  }

  Ending run(double end, Record* record, Watch& watch) {
    method_.move_to(method_.rho(), direction_ * knot_ < direction_ * end ? direction_ : 0);
    return walk(*this, direction_ * end, record, watch);
  }

  // Going down, the record opens at infinity and comes to here.
  void open_tail(Record& record) {
    find_sides(true);
    record.start(kInfinity, sides_, true);
    record.reach(knot_);
    add_tail_node(record);
    add_node(record);
  }

  double t() const override { return direction_ * knot_; }

  double next_pivot(double end, TieRule rule) override {
    if (t() >= end) {
      next_ = method_.rho();
      return end;
    }
    while (!method_.choose(rule)) {
      const std::optional<Real> event = method_.next_event(std::abs(end));
      next_ = event.value_or(end < kInfinity ? Real(std::abs(end)) : method_.rho());
      if (!event) return end;
      const double rho = to_double(next_);
      if (std::abs(rho - knot_) > kSameKnot * knot_) {
        at_event_ = true;
        return direction_ * rho;
      }
      method_.move_to(next_, direction_);
    }
    return t();
  }

  void open_segment(double next, Record& record) override {
    find_sides(next == kInfinity || (direction_ < 0 && record.changes().empty()));
    if (!record.started()) record.start(knot_, sides_, direction_ < 0);
    for (Index i = 0; i < rows_.size(); ++i) record.set_side(knot_, static_cast<int>(i), sides_[i]);
    const Vector before = latest_;
    const Vector reach = reach_;
    add_node(record);
    for (Index j = 0; j < before.size(); ++j) {
      const double after = std::abs(to_double(tableau_.unknown(j).at(next_)));
      if (std::abs(latest_[j] - before[j]) > kLeastJump * std::max(reach[j], after)) {
        path_.jumps.push_back(knot_);
        break;
      }
    }
  }

  void advance(double next, Record* record) override {
    method_.restore_tolerance();
    if (next == kInfinity) {
      if (record != nullptr) add_tail_node(*record);
      return;
    }
    knot_ = std::abs(next);
    method_.move_to(next_, direction_);
    if (record != nullptr) add_node(*record);
  }

  std::optional<Ending> pivot(TieGuard& guard) override {
    if (std::exchange(at_event_, false)) return std::nullopt;
    return method_.pivot(guard.rule(), guard);
  }

  bool recover() override { return method_.widen_tolerance(); }

 private:
  Index unknown(Index row) const { return tableau_.variables() + row; }

  // x, if from rho = 0 to the far end of this segment its line moves by no more than the rounding
  // of the data. A knot at which a row then closes a gap of that size is not worth the name.
  std::optional<Vector> still_point() const {
    const double far = std::max(knot_, to_double(next_));
    Vector x(tableau_.variables());
    for (Index j = 0; j < x.size(); ++j) {
      const Line line = tableau_.unknown(j);
      x[j] = to_double(line.base);
      if (std::abs(to_double(line.rate)) * far > kDataRounding * std::abs(x[j])) return {};
    }
    return x;
  }

  bool holds_at(Index i, const Vector& x) const {
    double terms = std::abs(rows_.rhs(i));
    rows_.for_each(i, [&](Index j, double value) { terms += std::abs(value * x[j]); });
    return std::abs(rows_.dot(i, x.data()) - rows_.rhs(i)) <= kDataRounding * terms;
  }

  // Finding the rows that only rounding keeps off zero costs as much as a pivot. It is always done
  // on the `last` segment, where they would pass for a conflict.
  void find_sides(bool last) {
    const bool closely = last || tableau_.size() <= kMostScrutinised;
    const std::optional<Vector> still = closely ? still_point() : std::nullopt;
    sides_.assign(rows_.size(), Side::below);
    for (Index i = 0; i < rows_.size(); ++i) {
      const Place place = method_.place(unknown(i));
      if (rows_.price(i).is_free()) continue;
      if (place == Place::basic || place == Place::held ||
          method_.stays_zero(unknown(i), closely) || (still && holds_at(i, *still))) {
        sides_[i] = Side::on;
      } else if (place == Place::upper) {
        sides_[i] = Side::above;
      }
    }
  }

  SparseVector multipliers(const Real& rho) const {
    Vector lambda = Vector::Zero(rows_.size());
    for (Index i = 0; i < rows_.size(); ++i) {
      if (rows_.unit_variable(i) >= 0 && !kinked_) continue;
      if (sides_[i] == Side::on || tableau_.output(unknown(i)).at(rho).is_zero()) {
        lambda[i] = to_double(tableau_.unknown(unknown(i)).at(rho));
      }
    }
    return SparseVector::from_dense(lambda.data(), lambda.size());
  }

  // Adds the present point, unless that is the last node.
  void add_node(Record& record) {
    Vector x = rounded_point(method_, rows_);
    for (Index i = 0; i < rows_.size(); ++i) {
      const Index j = rows_.unit_variable(i);
      if (j >= 0 && sides_[i] == Side::on) x[j] = rows_.rhs(i) / rows_.unit_coefficient(i) + 0.0;
    }
    Node node{knot_, SparseVector::from_dense(x.data(), x.size()), multipliers(method_.rho())};
    const Node* last = record.nodes().empty() ? nullptr : &record.nodes().back();
    const bool repeats = last != nullptr && last->rho == knot_ && x == latest_ &&
                         last->multipliers.index == node.multipliers.index &&
                         last->multipliers.value == node.multipliers.value;
    reach_ = x.cwiseAbs();
    if (latest_.size() > 0) reach_ = reach_.cwiseMax(latest_.cwiseAbs());
    latest_ = std::move(x);
    if (!repeats) record.add_node(std::move(node));
  }

  // Past the last knot x stays put. One more node gives the multipliers' slope, if rows conflict.
  void add_tail_node(Record& record) {
    bool broken = false;
    for (Index i = 0; i < rows_.size(); ++i) {
      const Index k = unknown(i);
      const Real rate = tableau_.unknown(k).rate;
      if (rate.is_zero() ||
          (method_.place(k) == Place::basic &&
           tableau_.is_rounding(rate, k, tableau_.rates(), false, kDataRounding))) {
        continue;
      }
      broken = broken || sides_[i] != Side::on;
      path_.conflict.push_back(static_cast<int>(i));
    }
    if (!broken) path_.conflict.clear();
    const double far = knot_ > 0 ? 2 * knot_ : 1;
    Record here;
    add_node(here);
    record.add_node({far, here.nodes()[0].x, multipliers(broken ? Real(far) : method_.rho())});
  }

  CrissCross& method_;
  const PreciseTableau& tableau_;
  const Rows& rows_;
  int direction_;
  double knot_;
  LinearPath& path_;
  // Whether some rows are observations, whose multipliers cannot be recovered from the gradient.
  bool kinked_ = false;
  Real next_;
  // Whether the walk has just come to an event, and has yet to choose its pivot.
  bool at_event_ = false;
  std::vector<Side> sides_;
  // x at the last node, and the larger of its sizes there and at the node before.
  Vector latest_;
  Vector reach_;
};

Ending ascend(const PosedLoss& loss, const Rows& rows, const Options& options, Watch& watch,
              std::optional<CrissCross>& method, LinearPath& path, Record* record) {
  method.emplace(loss, rows, Pricing::as_posed, options.max_memory);
  Ending ending = search(*method, options.rho_low, options.rho_high, watch);
  if (!ending.complete()) return ending;
  if (method->rho() > options.rho_low) path.floor = to_double(method->rho());
  return PreciseWalk(*method, rows, 1, path).run(options.rho_high, record, watch);
}

// Leaves `method` optimal from its rho up to infinity.
Ending reach_tail(const PosedLoss& loss, const Rows& rows, const Options& options, Watch& watch,
                  std::optional<CrissCross>& method) {
  method.emplace(loss, rows, Pricing::all_hard, options.max_memory);
  Ending ending = search(*method, 0, 0, watch);
  method->restore_prices();
  LinearPath unused;
  if (ending.status == Status::infeasible || ending.status == Status::unbounded) {
    ending = ascend(loss, rows, options, watch, method, unused, nullptr);
  }
  double last = std::max(options.rho_low, to_double(method->rho()));
  for (Index i = 0; i < rows.size(); ++i) {
    const Line lambda = method->tableau().unknown(loss.size() + i);
    if (method->rho() > 0 || !lambda.rate.is_zero() || lambda.base.is_zero()) continue;
    const MultiplierLimits rate = rows.price(i).rate();
    const double gain = lambda.base.sign() > 0 ? rate.upper : rate.lower;
    if (gain != 0) last = std::max(last, to_double(lambda.base) / gain);
  }
  method->move_to(last > 0 ? 2 * last : 1, 0);
  return ending;
}

Ending descend(const PosedLoss& loss, const Rows& rows, const BasisState& start,
               const Options& options, Watch& watch, std::optional<CrissCross>& method,
               LinearPath& path) {
  const bool from_tail = options.rho_high == kInfinity;
  if (!from_tail) method.emplace(loss, rows, Pricing::as_posed, options.max_memory);
  if (!from_tail && !start.empty()) method->seat_near(start);
  Ending ending = from_tail ? reach_tail(loss, rows, options, watch, method)
                            : search(*method, options.rho_high, 0, watch);
  if (!ending.complete()) return ending;
  PreciseWalk set(*method, rows, -1, path);
  if (from_tail) set.open_tail(path.record);
  ending = set.run(options.rho_low, &path.record, watch);
  if (ending.status != Status::unbounded) return ending;
  path.floor = -set.t();
  if (path.record.started()) return {};
  // The top of the range is the only rho that has a minimiser.
  ending = search(*method, options.rho_high, 0, watch);
  return ending.complete() ? set.run(options.rho_high, &path.record, watch) : ending;
}

}  // namespace

double dense_precise_bytes(Index order) {
  return static_cast<double>(sizeof(Real)) * static_cast<double>(order * (order + 1)) / 2;
}

LinearPath trace_precise(const PosedLoss& loss, const Rows& rows, const BasisState& start,
                         const Options& options, Watch& watch, Index observations) {
  LinearPath path;
  std::optional<CrissCross> method;
  Ending ending;
  const auto stopped = watch.until_stopped([&] {
    // The tableau's index must fit, and forming the loss must not use up the whole allowance.
    const auto order = static_cast<double>(loss.size() + rows.size());
    if (2 * order * order > options.max_memory || loss.forming_cost() > kMostPreciseWork) {
      ending = too_large_for_precision();
      return;
    }
    ending = options.direction == Direction::down
                 ? descend(loss, rows, start, options, watch, method, path)
                 : ascend(loss, rows, options, watch, method, path, &path.record);
    if (!path.record.started()) ending = explain(ending, loss, rows, watch);
  });
  if (stopped) ending = *stopped;
  if (observations > 0) path.conflict.clear();
  if (path.record.started() &&
      (ending.status == Status::unbounded || ending.status == Status::infeasible)) {
    ending = {Status::numerical, "the rounding of the data made the pivots inconsistent"};
  }
  if (ending.complete() && !path.conflict.empty()) {
    ending = {Status::infeasible, "the constraints cannot all hold"};
  }
  path.record.count("pivots", method ? method->pivots() : 0);
  path.record.count("precise_runs", 1);
  path.record.finish(std::move(ending));
  return path;
}

LinearSolution solve_precise(const PosedLoss& loss, const Rows& rows, double rho, Watch& watch) {
  const bool hard = rho == kInfinity;
  CrissCross method(loss, rows, hard ? Pricing::all_hard : Pricing::as_posed, kInfinity);
  LinearSolution solution;
  solution.ending = explain(search(method, hard ? 0 : rho, 0, watch), loss, rows, watch);
  solution.x = rounded_point(method, rows);
  solution.multipliers.resize(rows.size());
  for (Index i = 0; i < rows.size(); ++i) {
    const Index k = loss.size() + i;
    solution.multipliers[i] = to_double(method.tableau().unknown(k).at(method.rho()));
    solution.state.push_back(side_of(method.place(k)));
    if (method.place(k) == Place::basic) solution.basis.push_back(i);
  }
  for (Index j = 0; j < loss.size(); ++j) {
    if (method.place(j) != Place::basic) solution.basis.push_back(rows.size() + j);
  }
  return solution;
}

}  // namespace penaltypath
