// The reading half of curved_trend.h.
#include <algorithm>
#include <cmath>

#include "linear/banded/curved_trend.h"
#include "linear/banded/trend_set.h"
#include "linear/banded/working_trend.h"

namespace penaltypath {
namespace {

// The model's multipliers are right to rounding of the largest. That leaves one of this share of it
// enough digits to join on to others that are found another way.
constexpr double kSmallMultiplier = 1e-3;

// The solution of D' lambda = -slopes, by k + 1 sums that begin at one end.
Vector summed_multipliers(const Trend& trend, const Vector& slopes, bool from_left) {
  Vector v = -slopes;
  for (int level = 1; level <= trend.order + 1; ++level) {
    const Index count = v.size() - 1;
    Vector sums(count);
    double sum = 0;
    for (Index i = 0; i < count; ++i) {
      sum += from_left ? -v[i] : v[count - i];
      sums[from_left ? i : count - 1 - i] = sum;
    }
    if (level > trend.order) return sums;
    v = sums.cwiseProduct(trend.positions.tail(count) - trend.positions.head(count)) / level;
  }
  return v;
}

// Where |x| is large towards an end of the signal, the loss's derivatives and the multipliers there
// are exponentially small. Only sums of the true derivatives, from that end, give each multiplier a
// small relative error.
void mend_faded_ends(const CurvedTrend& curved, const Runs& runs, const VectorView& x,
                     Eigen::Ref<Vector> multipliers) {
  const Trend& data = curved.trend;
  const Vector slopes =
      curved.sign *
      make_family_loss(curved.family, data.y, data.weights)->expand(curved.sign * x)->slope;
  const double small = kSmallMultiplier * max_abs(multipliers);
  const auto is_small = [&](int row) {
    return row >= 0 && row < runs.rows() && runs.sides()[row] == Side::on && !runs.is_pinned(row) &&
           std::abs(multipliers[row]) < small;
  };
  for (const bool from_left : {true, false}) {
    int row = from_left ? 0 : runs.rows() - 1;
    if (!is_small(row)) continue;
    const Vector sums = summed_multipliers(data, slopes, from_left);
    for (; is_small(row); row += from_left ? 1 : -1) multipliers[row] = sums[row];
  }
}

}  // namespace

bool read_curved_trend_points(const CurvedTrend& curved, const std::vector<Side>& sides,
                              const VectorView& rho, double* x, double* multipliers) try {
  WorkingTrend working(curved);
  const Trend& trend = working.trend();
  Runs runs(trend);
  const Precision precision = std::min(tracing_precision(trend), Precision::wide);
  const std::unique_ptr<Spline> spline = make_spline(trend, runs, precision, {});
  const Index rows = trend.all_rows();
  for (Index k = 0; k < rho.size(); ++k) {
    const RunSpan all = runs.reset({sides.begin() + k * rows, sides.begin() + (k + 1) * rows});
    if (!runs.check_determined(all)) return false;
    const Vector held = held_limits(trend, runs.sides());
    spline->update(all, held);
    for (Convergence test(Convergence::kExactSlopes);
         !test.is_reached(working.distance(*spline, runs, all, rho[k]));) {
      working.step(all);
      spline->reread(all);
      spline->update(all, held);
    }
    if (const Precision needed = std::min(spline->needed_at(rho[k]), Precision::wide);
        multipliers != nullptr && rho[k] > 0 && needed > precision) {
      const auto finer = make_spline(trend, runs, needed, {});
      finer->update(all, held);
      write_column(trend, runs, *finer, rho, k, x, multipliers);
    } else {
      write_column(trend, runs, *spline, rho, k, x, multipliers);
    }
    if (multipliers == nullptr) continue;
    mend_faded_ends(curved, runs, Eigen::Map<Vector>(x + k * runs.points(), runs.points()),
                    Eigen::Map<Vector>(multipliers + k * rows, runs.rows()));
  }
  return true;
} catch (const NewtonFailure&) {
  return false;
}

}  // namespace penaltypath
