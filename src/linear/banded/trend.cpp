#include "linear/banded/trend.h"

#include <algorithm>
#include <map>

#include "linear/banded/trend_set.h"

namespace penaltypath {

bool is_determined(const Trend& trend) {
  Runs runs(trend);
  return runs.check_determined(runs.reset(with_free_breaks(trend, polynomial_sides(trend))));
}

Record trace_trend(const Trend& trend, std::vector<Side> sides, const Options& options) {
  Watch watch(options);
  TrendSet set(trend, options);
  const Limits limits = limits_of(trend);
  const bool downward = options.direction != Direction::up;
  const double from = downward ? options.rho_high : options.rho_low;
  const double to = downward ? options.rho_low : options.rho_high;
  Ending ending;
  if (sides.empty()) {
    sides = polynomial_sides(trend);
    if (trend.one_sided) ending = set.travel(sides, kHardAbove, kInfinity, 0, true, nullptr, watch);
    if (ending.complete() && from < kInfinity) {
      ending = set.travel(sides, limits, kInfinity, from, true, nullptr, watch);
    }
  }
  Record record;
  if (ending.complete()) ending = set.travel(sides, limits, from, to, downward, &record, watch);
  record.count("pivots", set.pivots());
  record.finish(ending);
  return record;
}

bool read_trend_points(const Trend& trend, const std::vector<Side>& sides, const VectorView& rho,
                       double* x, double* multipliers) {
  Runs runs(trend);
  const Options options;
  const Precision least = reading_precision(trend);
  const double least_rho = kEpsilon * rho_per_value(trend) * data_extent(trend).least;
  std::map<Precision, std::unique_ptr<Spline>> splines;
  const Index rows = trend.all_rows();
  for (Index k = 0; k < rho.size(); ++k) {
    const auto first = sides.begin() + k * rows;
    const RunSpan all = runs.reset(with_free_breaks(trend, {first, first + rows}));
    if (!runs.check_determined(all)) return false;
    const Vector held = held_limits(trend, runs.sides());
    const auto solve = [&](Precision precision) {
      std::unique_ptr<Spline>& spline = splines[precision];
      if (!spline) spline = make_spline(trend, runs, precision, options);
      spline->update(all, held);
      return spline.get();
    };
    const Spline* spline = solve(least);
    const Precision needed = rho[k] > 0 ? spline->needed_at(std::max(rho[k], least_rho)) : least;
    if (needed > least) spline = solve(needed);
    write_column(trend, runs, *spline, rho, k, x, multipliers);
  }
  return true;
}

}  // namespace penaltypath
