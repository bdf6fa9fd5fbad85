#include "linear/engine.h"

#include <algorithm>
#include <functional>
#include <numeric>
#include <utility>

#include "linear/audit.h"
#include "linear/grading.h"
#include "linear/precise/trace_precise.h"
#include "linear/screening/column_screen.h"
#include "linear/screening/row_screen.h"
#include "linear/walk.h"

namespace penaltypath {
namespace {

// The products in multiple precision that take about a third of a second, a few seconds, and a few
// minutes. The first is spent on any doubt, and the last only on a path that is known to be wrong.
constexpr double kSlightWork = 1e6;
constexpr double kModerateWork = 2e7;
constexpr double kMostWork = 1e9;
// Backward errors, as multiples of `drift_tol`. A path is good if it is within the first, which by
// default is what certify() puts down to rounding. It is wrong beyond the second, which by default
// is certify()'s tolerance. Between the two, only a little is spent on improving it.
constexpr double kGoodError = 5e-3;
constexpr double kWrongError = 100;
// Points that are solved afresh have this much less error, so ties can be judged more finely.
constexpr double kRefinedGain = 100;
// Two lower ends that are this close, relatively, are the same verdict. The rounding of a singular
// A tilts its flat directions, which moves that end by far more than it moves a knot.
constexpr double kSameEnd = 1e-5;

// A path takes about as many pivots as there are unknowns.
bool is_affordable(Index unknowns, double work, const Options& options) {
  return std::pow(static_cast<double>(unknowns), 3) / 2 <= work &&
         precise_bytes(unknowns) <= options.max_memory;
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

  bool costs_at_most(double work) const {
    return is_affordable(loss.size() + rows.size(), work - loss.forming_cost(), options);
  }
};

struct Attempt {
  LinearPath path;
  std::vector<SegmentError> errors;
  bool precise = false;
  // Whether it claims that some rho has no minimiser, where there is plainly one.
  bool refuted = false;

  Status status() const { return path.record.ending().status; }

  bool was_stopped() const {
    return status() == Status::interrupted || path.record.ending().cause == out_of_time().cause;
  }

  // No audit can vouch for less than the rounding of its own sums.
  double error() const {
    double worst = refuted || status() == Status::numerical ? kInfinity : 0;
    for (const SegmentError& segment : errors) worst = std::max(worst, segment.error);
    return worst + kEpsilon;
  }

  // How many segments, from the one traced first, are right to `tolerance`.
  std::size_t sound_segments(double tolerance) const {
    const auto fails = [&](const SegmentError& s) { return !(s.error + kEpsilon <= tolerance); };
    return path.record.downward()
               ? std::find_if(errors.rbegin(), errors.rend(), fails) - errors.rbegin()
               : std::find_if(errors.begin(), errors.end(), fails) - errors.begin();
  }

  bool beats(const Attempt& other, double tolerance) const {
    if (std::min(error(), other.error()) <= tolerance) return error() <= other.error();
    return sound_segments(tolerance) > other.sound_segments(tolerance);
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

Attempt in_multiple_precision(const Posed& posed, bool downward, Watch& watch) {
  Attempt attempt{trace_precise(posed.loss, posed.rows, downward, posed.options, watch), {}, true};
  attempt.errors =
      audit(posed.loss, posed.rows, attempt.path.record, nullptr, posed.options.drift_tol);
  return attempt;
}

// Traces the path again, by ever slower means, until it is good or no more is worth spending.
// Returns the ending if the run was stopped meanwhile.
std::optional<Ending> improve(Attempt& best, const Posed& posed) {
  const double unit = posed.options.drift_tol;
  const bool cheap = posed.costs_at_most(kSlightWork);
  const bool downward = best.path.record.started() ? best.path.record.downward()
                                                   : posed.options.direction == Direction::down;
  Watch watch(posed.options);
  for (const Care care : {Care::refined, Care::rescaled}) {
    const bool refining = care == Care::refined;
    if (best.error() <= (refining ? kGoodError : kWrongError) * unit || (cheap && !refining)) break;
    Options options = posed.options;
    options.care = care;
    if (refining) options.tie_tol = std::max(options.tie_tol / kRefinedGain, kEpsilon);
    Attempt next;
    if (auto stop = watch.until_stopped([&] { next.path = posed.trace_in_doubles(options); })) {
      return stop;
    }
    if (next.was_stopped()) return next.path.record.ending();
    next = audited(std::move(next.path), posed);
    if (next.beats(best, kWrongError * unit)) best = std::move(next);
  }
  const bool good = best.error() <= (cheap ? kGoodError : kWrongError) * unit;
  const bool doubted =
      best.status() == Status::infeasible || (cheap && denies_minimiser(best.path));
  if (good ? !doubted || !posed.costs_at_most(kModerateWork) : !posed.costs_at_most(kMostWork)) {
    return std::nullopt;
  }
  Attempt next = in_multiple_precision(posed, downward, watch);
  if (next.was_stopped()) return next.path.record.ending();
  if (next.error() <= unit && !(good && have_one_verdict(best.path, next.path))) {
    best = std::move(next);
  }
  return std::nullopt;
}

// Keeps a wrong path from its start as far as its first wrong segment, and says why it ends there.
void cut_back(Attempt& attempt, double tolerance, std::optional<Ending> ending) {
  if (attempt.error() <= tolerance) return;
  LinearPath& path = attempt.path;
  const bool downward = path.record.downward();
  const std::vector<SegmentError>& errors = attempt.errors;
  if (const std::size_t sound = attempt.sound_segments(tolerance); sound < errors.size()) {
    const double rho = downward ? errors[errors.size() - 1 - sound].high : errors[sound].low;
    path.record.cut_back(rho);
    const auto lost = [&](double jump) { return downward ? jump <= rho : jump >= rho; };
    path.jumps.erase(std::remove_if(path.jumps.begin(), path.jumps.end(), lost), path.jumps.end());
  }
  path.floor.reset();
  path.conflict.clear();
  if (ending || attempt.status() != Status::numerical) {
    path.record.set_ending(ending.value_or(lost_accuracy()));
  }
}

// `lossy` says that doubles cannot hold the problem, in a way that an audit would not show.
Attempt trace_posed(const Posed& posed, bool lossy) {
  Attempt best;
  std::optional<Ending> stopped;
  if (lossy) {
    Watch watch(posed.options);
    best = in_multiple_precision(posed, posed.options.direction != Direction::up, watch);
  } else {
    best.path = posed.trace_in_doubles(posed.options);
    if (posed.costs_at_most(kSlightWork) || best.status() == Status::numerical ||
        posed.is_graded()) {
      best = audited(std::move(best.path), posed);
      stopped = best.was_stopped() ? best.path.record.ending() : improve(best, posed);
    }
  }
  cut_back(best, kWrongError * posed.options.drift_tol, stopped);
  if (best.status() == Status::infeasible && !best.path.record.started()) {
    throw InputError(
        "The `hard` terms, with any rows of infinite weight, cannot all hold at once.\n"
        "Relax them, or price them instead.");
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
    return audit(*as_posed, rows, record, data.intercept ? &centring : nullptr, enough);
  };
  posed.is_graded = [&] {
    if (loss) return is_graded(loss->diagonal(), loss->linear(), rows);
    const auto [diagonal, linear] = centred_products(data, centring);
    return is_graded(diagonal, linear, rows);
  };
  Attempt best =
      trace_posed(posed, posed.costs_at_most(kModerateWork) && has_lost_observations(data));
  return {std::move(best.path),
          data.intercept && !best.precise ? std::optional(centring) : std::nullopt};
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
