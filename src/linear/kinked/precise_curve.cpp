#include "linear/kinked/precise_curve.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "linear/precise/precise_tableau.h"
#include "linear/precise/trace_precise.h"

namespace penaltypath {
namespace {

// Sweeps these unknowns, singly or in pairs. Returns false if they do not make a basis.
bool sweep_all(PreciseTableau& tableau, const std::vector<Index>& unknowns) {
  for (const Index k : unknowns) {
    if (tableau.swept(k)) continue;
    if (!tableau.entry(k, k).is_zero()) {
      tableau.sweep({k});
      continue;
    }
    const auto partner = std::find_if(unknowns.begin(), unknowns.end(), [&](Index l) {
      return !tableau.swept(l) && !tableau.entry(k, l).is_zero();
    });
    if (partner == unknowns.end()) return false;
    tableau.sweep({k, *partner});
  }
  return true;
}

// The tableau's lines hold a value at the present t, and its derivative.
class PreciseCurve final : public BasisCurve {
 public:
  PreciseCurve(const KinkedData& data, const Rows& rows, const Options& options, Watch& watch)
      : BasisCurve(data, rows, options, watch) {}

  Ending start(const BasisState& /*sides*/, double rho, CurvePoint& point) override {
    point.t = direction_ * rho;
    const KinkedLoss loss(ridge_at(rho), 0);
    const LinearSolution solution = solve_precise(*loss.posed(), rows_, rho, watch_);
    ++solves_;
    if (!solution.ending.complete()) return solution.ending;
    const Index n = rows_.variables();
    places_.clear();
    for (const Side side : solution.state) {
      places_.push_back(side == Side::on ? Place::held : place_of(side));
    }
    std::vector<char> anchored(n, 0);
    swept_.clear();
    for (const Index i : solution.basis) {
      if (i >= rows_.size()) {
        anchored[i - rows_.size()] = 1;
      } else {
        places_[i] = Place::basic;
        swept_.push_back(n + i);
      }
    }
    for (Index j = 0; j < n; ++j) {
      if (anchored[j] == 0) swept_.push_back(j);
    }
    return correct(point, {}) ? Ending{} : no_step();
  }

  bool correct(CurvePoint& point, const Aim& /*aim*/) override {
    const Index n = rows_.variables();
    const KinkedLoss loss(ridge_at(point.t), 0);
    PreciseTableau tableau(*loss.posed(), rows_);
    if (watch_.check() || !sweep_all(tableau, swept_)) return false;
    for (const Index k : swept_) tableau.set_input(k, {});
    for (Index i = 0; i < rows_.size(); ++i) {
      if (side_of(places_[i]) == Side::on) continue;
      tableau.set_input(n + i, limit(i, places_[i] == Place::upper, point.t));
    }
    point.y.resize(n);
    point.rate.resize(n);
    for (Index j = 0; j < n; ++j) {
      if (!tableau.swept(j)) continue;
      tableau.set_input(j, {0, tableau.unknown(j).base * (-direction_ * data_.priced[j])});
    }
    for (Index j = 0; j < n; ++j) {
      const Line x = tableau.unknown(j);
      point.y[j] = to_double(x.base);
      point.rate[j] = to_double(x.rate);
    }
    find_margins(tableau, point);
    return true;
  }

  // Each variable is judged by its own size, or by how far it moves as rho doubles.
  double distance(const CurvePoint& point, const Vector& change) const override {
    const Eigen::ArrayXd size = point.y.array().abs() + (point.t * point.rate).array().abs();
    return (size > 0).select(change.array().abs() / size, 0.0).maxCoeff();
  }

  std::optional<Ending> turn(CurvePoint& point, Index margin, Record& record) override {
    const double gap = (margin == kNoMargin ? kStallSkip : kOneKnot) * std::abs(point.t);
    Ending ending = start({}, std::abs(std::min(point.t + gap, end_)), point);
    if (!ending.complete()) return ending;
    if (record.started()) store(point, record);
    return std::nullopt;
  }

 private:
  void count(Record& record) const override { record.count("precise_runs", solves_); }

  Line limit(Index i, bool upper, double t) const {
    const Price& price = rows_.price(i);
    const double rate = upper ? price.rate().upper : price.rate().lower;
    Line line{upper ? price.fixed.upper : price.fixed.lower, direction_ * rate};
    add_product(line.base, std::abs(t), rate);
    return line;
  }

  // A margin is exact for the data as given. One that is negative only through their rounding
  // counts as zero, as it did when the basis was chosen.
  void find_margins(const PreciseTableau& tableau, CurvePoint& point) const {
    clear_margins(point, rows_.size());
    const Reals y = tableau.point(0);
    const auto set = [&](Index k, const Line& margin) {
      point.margin[k] = to_double(margin.base);
      point.margin_rate[k] = to_double(margin.rate);
      if (point.margin[k] < 0 &&
          tableau.is_rounding(margin.base, rows_.variables() + k / 2, y, true, options_.tie_tol)) {
        point.noise[k] = -2 * point.margin[k];
      }
    };
    for (Index i = 0; i < rows_.size(); ++i) {
      const Price& price = rows_.price(i);
      // Minus the multiplier in the basis, and otherwise the residual.
      const Line& output = tableau.output(rows_.variables() + i);
      if (places_[i] == Place::basic) {
        const auto gap = [&](bool upper) {
          Line line = limit(i, upper, point.t);
          line.add(1, output);
          return line;
        };
        if (price.upper(0) < kInfinity) set(2 * i, gap(true));
        if (price.lower(0) > -kInfinity) set(2 * i + 1, -gap(false));
      } else if (!price.is_free()) {
        set(2 * i, places_[i] == Place::lower ? -output : output);
        if (places_[i] == Place::held) set(2 * i + 1, -output);
      }
    }
  }

  // The rows of the basis, and the variables that are not anchored, as the tableau numbers them.
  std::vector<Index> swept_;
  double solves_ = 0;
};

}  // namespace

// With N unknowns there are about N knots, each a solve of about N sweeps.
bool affords_precise_curve(const Rows& rows) {
  return std::pow(static_cast<double>(rows.size() + rows.variables()), 4) / 2 <= kMostPreciseWork;
}

std::unique_ptr<BasisCurve> make_precise_curve(const KinkedData& data, const Rows& rows,
                                               const Options& options, Watch& watch) {
  return std::make_unique<PreciseCurve>(data, rows, options, watch);
}

}  // namespace penaltypath
