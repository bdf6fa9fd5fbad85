#include "smooth/recession.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <utility>

#include "linalg/stopping.h"
#include "linear/engine.h"

namespace penaltypath {
namespace {

// A target is an inequality that is to be made strict.
enum class ConeRow : std::uint8_t { target, inequality, equality };

// The cone in units that do not depend on the data's: in each column the targets' largest entry is
// one (or, if they have none, the other rows'), and then each row has unit length.
class ScaledCone {
 public:
  // `kinds` runs through the rows of all the blocks.
  ScaledCone(std::vector<Columns> blocks, std::vector<ConeRow> kinds)
      : blocks_(std::move(blocks)),
        kinds_(std::move(kinds)),
        unit_(blocks_[0].cols),
        length_(Vector::Zero(size())) {
    for (Index j = 0; j < unit_.size(); ++j) {
      double largest = 0;
      double other = 0;
      for_each(j, [&](Index i, double value) {
        double& most = is_target(i) ? largest : other;
        most = std::max(most, std::abs(value));
      });
      if (largest == 0) largest = other > 0 ? other : 1;
      unit_[j] = 1 / largest;
      for_each(j, [&](Index i, double value) { length_[i] += std::pow(value * unit_[j], 2); });
    }
    length_ = (length_.array() > 0).select(length_.cwiseSqrt(), 1.0);
  }

  Index size() const { return static_cast<Index>(kinds_.size()); }
  bool is_target(Index i) const { return kinds_[i] == ConeRow::target; }
  const Vector& unit() const { return unit_; }

  // The hard rows u_i'd <= -margin[i], or u_i'd = 0.
  Rows rows(const Vector& margin) const {
    const Vector rhs = -margin.cwiseProduct(length_);
    Rows result(unit_.size());
    for (const Columns& block : blocks_) {
      const Index first = result.size();
      std::vector<Price> prices(block.rows);
      for (Index i = 0; i < block.rows; ++i) {
        prices[i] = {kInfinity, kinds_[first + i] == ConeRow::equality};
      }
      result.append(block, 0, rhs.segment(first, block.rows), prices);
      allow_stop(block.rows * block.cols);
    }
    result.rescale(length_.cwiseInverse(), unit_);
    return result;
  }

 private:
  template <class Visitor>
  void for_each(Index j, Visitor visit) const {
    Index first = 0;
    for (const Columns& block : blocks_) {
      block.for_each(j, [&](Index i, double value) { visit(first + i, value); });
      first += block.rows;
    }
    allow_stop(first);
  }

  std::vector<Columns> blocks_;
  std::vector<ConeRow> kinds_;
  Vector unit_;
  Vector length_;
};

// With c minus the sum of the targets not yet found, the projection d of c on the cone has
// c'd = |d|^2. So d is zero only if no such target can be negative, and otherwise it finds one.
Vector search_cone(const ScaledCone& cone, const Options& options) {
  const Index n = cone.unit().size();
  // Sparse Hessians leave the choice of factors to the rows.
  std::vector<int> counting(n + 1);
  std::iota(counting.begin(), counting.end(), 0);
  const std::vector<int> empty(n + 1);
  const Vector ones = Vector::Ones(n);
  const Columns identity{n, n, ones.data(), counting.data(), counting.data()};
  const Columns zero{n, n, ones.data(), counting.data(), empty.data()};
  Watch watch(options);
  Vector found = Vector::Zero(cone.size());
  const Rows rows = cone.rows(found);
  const auto is_sought = [&](Index i) { return cone.is_target(i) && found[i] == 0; };
  for (bool more = true; more;) {
    Vector sum = Vector::Zero(n);
    for (Index i = 0; i < cone.size(); ++i) {
      if (is_sought(i)) rows.add_to(i, 1, sum.data());
      allow_stop(n);
    }
    const double noise = options.drift_tol * std::fmax(sum.norm(), 1);
    const LinearSolution projection =
        solve_linear(*make_quadratic(identity, sum), rows, 0, {}, options, watch);
    more = false;
    for (Index i = 0; i < cone.size() && projection.ending.complete(); ++i) {
      if (!is_sought(i) || rows.dot(i, projection.x.data()) >= -noise) continue;
      found[i] = 1;
      more = true;
    }
  }
  if (found.isZero()) return Vector::Zero(n);

  // The d of least 1-norm that clears all of those by one.
  Rows program = cone.rows(found);
  for (Index j = 0; j < n; ++j) program.append_unit(j, 1, 0, {1, true});
  const LinearSolution least =
      solve_linear(*make_quadratic(zero, Vector::Zero(n)), program, 1, {}, options, watch);
  if (!least.ending.complete()) return Vector::Zero(n);
  return (least.x.array().abs() > options.tie_tol * max_abs(least.x))
      .select(least.x.cwiseProduct(cone.unit()), 0.0);
}

// The rows -side_i x_i of the observations that have weight, or x_i where the side is zero. Beside
// an intercept, each column loses its entry of least size. That keeps its zeros and its ties, and
// sets apart a column, such as one of dates, that is almost constant.
class PredictorRows {
 public:
  explicit PredictorRows(const MovingRegression& regression)
      : shift_(Vector::Zero(static_cast<Index>(regression.columns.size()))),
        columns_(shift_.size() + (regression.intercept ? 1 : 0)) {
    const Columns& x = regression.x;
    std::vector<int> place(x.rows, -1);
    for (Index i = 0; i < x.rows; ++i) {
      if (std::isnan(regression.side[i])) continue;
      place[i] = static_cast<int>(kinds_.size());
      kinds_.push_back(regression.side[i] == 0 ? ConeRow::equality : ConeRow::target);
    }
    const auto add = [&](Index i, double value) {
      if (place[i] < 0) return;
      value_.push_back(regression.side[i] > 0 ? -value : value);
      if (!x.is_dense()) index_.push_back(place[i]);
    };
    const auto mark_start = [&] {
      if (!x.is_dense()) start_.push_back(static_cast<int>(value_.size()));
    };
    if (x.is_dense()) value_.reserve(kinds_.size() * columns_);
    mark_start();
    if (regression.intercept) {
      for (Index i = 0; i < x.rows; ++i) add(i, 1);
      mark_start();
    }
    for (Index k = 0; k < shift_.size(); ++k) {
      const Index j = regression.columns[k];
      if (regression.intercept) shift_[k] = least_entry(x, j, place);
      x.for_each(j, [&](Index i, double value) { add(i, value - shift_[k]); });
      mark_start();
      allow_stop(x.rows);
    }
  }

  Columns view() const {
    return {static_cast<Index>(kinds_.size()), columns_, value_.data(), index_.data(),
            start_.empty() ? nullptr : start_.data()};
  }
  const std::vector<ConeRow>& kinds() const { return kinds_; }
  const Vector& shift() const { return shift_; }

 private:
  double least_entry(const Columns& x, Index j, const std::vector<int>& place) const {
    double least = kInfinity;
    std::size_t stored = 0;
    x.for_each(j, [&](Index i, double value) {
      if (place[i] < 0) return;
      if (std::abs(value) < std::abs(least)) least = value;
      ++stored;
    });
    return stored == kinds_.size() && stored > 0 ? least : 0;
  }

  std::vector<ConeRow> kinds_;
  Vector shift_;
  Index columns_;
  std::vector<double> value_;
  std::vector<int> index_;
  std::vector<int> start_;
};

}  // namespace

Vector recession_direction(const Columns& u, Index targets, Index inequalities,
                           const Options& options) {
  std::vector<ConeRow> kinds(targets, ConeRow::target);
  kinds.resize(inequalities, ConeRow::inequality);
  kinds.resize(u.rows, ConeRow::equality);
  return search_cone({{u}, std::move(kinds)}, options);
}

Vector recession_direction(const MovingRegression& regression, const Options& options) {
  const PredictorRows predictors(regression);
  std::vector<ConeRow> kinds = predictors.kinds();
  kinds.insert(kinds.end(), regression.inequalities.rows, ConeRow::inequality);
  kinds.insert(kinds.end(), regression.equalities.rows, ConeRow::equality);
  Vector d = search_cone(
      {{predictors.view(), regression.inequalities, regression.equalities}, std::move(kinds)},
      options);
  if (!regression.intercept) return d;
  const Vector terms = predictors.shift().cwiseProduct(d.tail(d.size() - 1));
  const double size = std::abs(d[0]) + terms.lpNorm<1>();
  d[0] -= terms.sum();
  if (std::abs(d[0]) <= options.tie_tol * size) d[0] = 0;
  return d;
}

}  // namespace penaltypath
