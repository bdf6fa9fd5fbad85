#include "linear/engine.h"

#include <algorithm>
#include <functional>
#include <numeric>
#include <utility>

#include "linear/attempt.h"
#include "linear/grading.h"
#include "linear/lost_data.h"
#include "linear/precise/trace_precise.h"
#include "linear/screening/column_screen.h"
#include "linear/screening/row_screen.h"
#include "linear/start.h"

namespace penaltypath {
namespace {

// Counts of products in multiple precision, which take about a third of a second and a few seconds.
// The first is spent on any path that is not good, in the sense below. More than the second is
// spent only on one that is wrong.
constexpr double kSlightWork = 1e6;
constexpr double kModerateWork = 2e7;
// Backward errors, as multiples of `drift_tol`. A path is good if it is within the first, which by
// default is what certify() puts down to rounding. It is wrong beyond the second, which by default
// is certify()'s tolerance. Between the two, only a little is spent on improving it.
constexpr double kGoodError = 5e-3;
constexpr double kWrongError = 100;
// A run that refines every node has less error in its slacks, so it divides `tie_tol` by this.
constexpr double kRefinedGain = 100;
// Two floors that agree to this relative distance are the same. Rounding a singular A perturbs its
// null vectors, which moves the floor by far more than it moves a knot.
constexpr double kSameEnd = 1e-5;

// A path with N unknowns takes about N pivots, of N^2 / 2 products each.
bool is_affordable(Index unknowns, double work, const Options& options) {
  return std::pow(static_cast<double>(unknowns), 3) / 2 <= work &&
         dense_precise_bytes(unknowns) <= options.max_memory;
}

// A problem, and the ways to trace and to check it.
struct Posed {
  const PosedLoss& loss;
  const Rows& rows;
  const Options& options;
  std::function<LinearPath(const Options&)> trace_in_doubles;
  std::function<std::vector<SegmentError>(const Record&)> audit_doubles;
  std::function<bool()> is_graded;
  // Whether there is plainly a minimiser at every rho.
  std::function<bool()> is_bounded;
  // What gives the intercept of a path in doubles; null if there is none.
  const Centring* centring = nullptr;

  bool costs_at_most(double work) const {
    return is_affordable(loss.size() + rows.size(), work - loss.forming_cost(), options);
  }
};

LinearPath trace_in_doubles(const Quadratic& loss, const Rows& rows, const BasisState& start,
                            const Options& options) {
  const auto screen = make_row_screen(loss, rows, options);
  return screen ? trace_in_stages(*screen, start, options)
                : trace_linear(loss, rows, start, options);
}

// An audit of a path's points cannot check these claims.
bool denies_minimiser(const LinearPath& path) {
  return path.floor || path.record.ending().status == Status::unbounded;
}

bool have_one_verdict(const LinearPath& a, const LinearPath& b) {
  const double end = a.floor.value_or(0);
  return a.record.ending().status == b.record.ending().status &&
         a.record.started() == b.record.started() && a.floor.has_value() == b.floor.has_value() &&
         std::abs(b.floor.value_or(0) - end) <= kSameEnd * end;
}

Attempt audited(LinearPath path, const Posed& posed) {
  Attempt attempt{std::move(path), {}};
  attempt.errors = posed.audit_doubles(attempt.path.record);
  attempt.refuted = denies_minimiser(attempt.path) && posed.is_bounded();
  return attempt;
}

Attempt in_multiple_precision(const Posed& posed, const Options& options, const BasisState& start,
                              Watch& watch) {
  Attempt attempt{trace_precise(posed.loss, posed.rows, start, options, watch), {}, true};
  attempt.errors = audit(posed.loss, posed.rows, attempt.path.record, nullptr, options.drift_tol,
                         Entries::rounded);
  return attempt;
}

// Traces the path again in doubles, with more care. Returns the ending if the run was stopped.
std::optional<Ending> retry_in_doubles(Attempt& best, const Posed& posed, Care care, Watch& watch) {
  Options options = posed.options;
  options.care = care;
  if (care == Care::refined) options.tie_tol = std::max(options.tie_tol / kRefinedGain, kEpsilon);
  Attempt next;
  if (auto stop = watch.until_stopped([&] { next.path = posed.trace_in_doubles(options); })) {
    return stop;
  }
  if (next.was_stopped()) return next.path.record.ending();
  next = audited(std::move(next.path), posed);
  if (next.beats(best, kWrongError * options.drift_tol)) best = std::move(next);
  return std::nullopt;
}

// A graded path is most often wrong only near rho = 0, where the variables of least curvature leave
// the active rows. Then that end alone is traced again. Returns false if the path is wrong at its
// top too.
bool retry_low_end(Attempt& best, const Posed& posed, Watch& watch,
                   std::optional<Ending>& stopped) {
  Options options = posed.options;
  const auto seam = best.sound_from(options.rho_high, kWrongError * options.drift_tol);
  if (!seam || *seam <= options.rho_low || best.status() == Status::limit) return false;
  options.rho_high = *seam;
  options.direction = Direction::down;
  options.max_events = kInfinity;
  BasisState sides = best.path.record.sides();
  for (const Change& change : best.path.record.changes()) {
    if (change.rho <= *seam) sides[change.row] = change.to;
  }
  Attempt low = in_multiple_precision(posed, options, sides, watch);
  if (low.was_stopped()) stopped = low.path.record.ending();
  if (low.path.record.started() && low.error() <= options.drift_tol) {
    best.replace_low_end(std::move(low), posed.centring);
  }
  return true;
}

// Traces the path again, by ever slower means, until it is good or no more is worth spending.
// Returns the ending if the run was stopped meanwhile.
std::optional<Ending> improve(Attempt& best, const Posed& posed) {
  Options options = posed.options;
  if (best.path.record.started()) {
    options.direction = best.path.record.downward() ? Direction::down : Direction::up;
  }
  const auto is_within = [&](double error) { return best.error() <= error * options.drift_tol; };
  const bool cheap = posed.costs_at_most(kSlightWork);
  Watch watch(posed.options);
  std::optional<Ending> stopped;
  if (!is_within(kGoodError)) stopped = retry_in_doubles(best, posed, Care::refined, watch);
  const auto needs_more = [&] { return !cheap && !stopped && !is_within(kWrongError); };
  if (needs_more()) stopped = retry_in_doubles(best, posed, Care::rescaled, watch);
  if (stopped || (needs_more() && retry_low_end(best, posed, watch, stopped))) return stopped;

  const bool good = is_within(cheap ? kGoodError : kWrongError);
  const bool doubted =
      best.status() == Status::infeasible || (cheap && denies_minimiser(best.path));
  if (good ? !doubted || !posed.costs_at_most(kModerateWork)
           : !posed.costs_at_most(kMostPreciseWork)) {
    return std::nullopt;
  }
  Attempt next = in_multiple_precision(posed, options, {}, watch);
  // Rows that tie but for the rounding of the data may defeat one direction and not the other.
  if (cheap && !good && next.error() > options.drift_tol && options.max_events == kInfinity) {
    options.direction = options.direction == Direction::down ? Direction::up : Direction::down;
    next = in_multiple_precision(posed, options, {}, watch);
  }
  if (next.was_stopped()) return next.path.record.ending();
  if (next.error() <= options.drift_tol && !(good && have_one_verdict(best.path, next.path))) {
    best = std::move(next);
  }
  return std::nullopt;
}

// `lossy` says that doubles cannot hold the problem, in a way that an audit would not show.
Attempt trace_posed(const Posed& posed, bool lossy) {
  Attempt best;
  std::optional<Ending> stopped;
  if (lossy) {
    Watch watch(posed.options);
    best = in_multiple_precision(posed, posed.options, {}, watch);
  } else {
    best.path = posed.trace_in_doubles(posed.options);
    if (posed.costs_at_most(kSlightWork) || best.status() == Status::numerical ||
        posed.is_graded()) {
      best = audited(std::move(best.path), posed);
      stopped = best.was_stopped() ? best.path.record.ending() : improve(best, posed);
    }
  }
  best.cut_back(kWrongError * posed.options.drift_tol, stopped);
  if (best.status() == Status::infeasible && !best.path.record.started()) {
    throw conflicting_hard_rows();
  }
  return best;
}

}  // namespace

LinearPath trace_quadratic(const Columns& a, const Vector& b, const Rows& rows,
                           const BasisState& start, const Options& options) {
  const auto loss = make_quadratic(a, b);
  const auto as_posed = pose_quadratic(a, b);
  const Posed posed{
      *as_posed,
      rows,
      options,
      [&](const Options& settings) { return trace_in_doubles(*loss, rows, start, settings); },
      [&](const Record& record) {
        return audit(*as_posed, rows, record, nullptr, kGoodError * options.drift_tol);
      },
      [&] { return is_graded(loss->diagonal(), b, rows); },
      [&] { return loss->diagonal().minCoeff() > 0 && is_definite(a, false, options.threads); }};
  return trace_posed(posed, false).path;
}

SquaresPath trace_squares(const SquaresData& data, const Rows& rows, const BasisState& start,
                          const Options& options) {
  const Centring centring = find_centring(data);
  const auto as_posed = pose_squares(data);
  // Made only if the columns are not screened.
  std::unique_ptr<Quadratic> loss;
  Posed posed{*as_posed, rows, options, {}, {}, {}, [] { return true; }};
  if (data.intercept) posed.centring = &centring;
  posed.trace_in_doubles = [&](const Options& settings) {
    const auto screen = make_column_screen(data, centring, rows, settings);
    if (screen) return trace_in_stages(*screen, start, settings);
    if (!loss) loss = centre_squares(data, centring, options);
    return trace_in_doubles(*loss, rows, start, settings);
  };
  // A safely definite X'X stands for a large X.
  posed.audit_doubles = [&](const Record& record) {
    const double enough = kGoodError * options.drift_tol;
    if (loss && loss->matrix() != nullptr && !posed.costs_at_most(kSlightWork)) {
      return audit(*pose_quadratic(*loss->matrix(), loss->linear()), rows, record, nullptr, enough);
    }
    return audit(*as_posed, rows, record, posed.centring, enough);
  };
  posed.is_graded = [&] {
    if (loss) return is_graded(loss->diagonal(), loss->linear(), rows);
    const auto [diagonal, linear] = centred_products(data, centring);
    return is_graded(diagonal, linear, rows);
  };
  const bool dwarfed = has_dwarfed_rows(data);
  const bool lossy = (posed.costs_at_most(kSlightWork) && has_light_rows(data)) ||
                     (posed.costs_at_most(kModerateWork) && (dwarfed || has_lost_data(data)));
  Attempt best = trace_posed(posed, lossy);
  return {std::move(best.path),
          data.intercept && !best.precise ? std::optional(centring) : std::nullopt,
          dwarfed && !lossy};
}

LinearSolution solve_linear(const Quadratic& loss, const Rows& rows, double rho,
                            const BasisState& start, const Options& options, Watch& watch) {
  LinearSolution solution = solve_in_doubles(loss, rows, rho, start, options, watch);
  const Index unknowns = loss.size() + rows.size();
  const bool checked = is_affordable(unknowns, kSlightWork, options) ||
                       (is_affordable(unknowns, kModerateWork, options) &&
                        is_graded(loss.diagonal(), loss.linear(), rows));
  if (!checked || watch.check()) return solution;
  std::vector<Index> all(loss.size());
  std::iota(all.begin(), all.end(), 0);
  const Matrix a = loss.block(all);
  const auto as_posed = pose_quadratic({a.rows(), a.cols(), a.data()}, loss.linear());
  const double tolerance = options.drift_tol;
  if (solution.ending.complete() && audit(*as_posed, rows, solution, rho, tolerance) <= tolerance) {
    return solution;
  }
  LinearSolution second = solve_precise(*as_posed, rows, rho, watch);
  return second.ending.status == Status::numerical ? solution : second;
}

}  // namespace penaltypath
