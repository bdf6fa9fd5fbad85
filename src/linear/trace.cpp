#include "linear/trace.h"

#include <algorithm>
#include <utility>

#include "linear/path_writer.h"
#include "linear/pivoting.h"
#include "linear/start.h"

namespace penaltypath {
namespace {

// A walk that loses accuracy is tried again from its checkpoint, until it has failed this many
// times in a row without getting further.
constexpr int kMostRetries = 3;
// A path has a few pivots for each row. With more failures than this for each, the checkpoints are
// advancing by rounding error alone.
constexpr Index kMostFailuresPerRow = 10;

BasisState state_of(const Iterate& iterate) {
  BasisState state;
  for (const Place place : iterate.places()) state.push_back(side_of(place));
  return state;
}

std::vector<Index> basis_of(const Iterate& iterate) {
  const Rows& rows = iterate.problem().rows();
  const Index own = iterate.problem().own_rows();
  std::vector<Index> basis;
  for (Index i = 0; i < rows.size(); ++i) {
    if (iterate.places()[i] != Place::basic) continue;
    basis.push_back(i < own ? i : own + rows.unit_variable(i));
  }
  return basis;
}

class Tracer {
 public:
  Tracer(const ScaledProblem& problem, const Options& options, const BasisFactory& factory,
         const NodeWriter& node_writer, Watch& watch, bool downward)
      : options_(options),
        watch_(watch),
        iterate_(problem, options),
        starter_(iterate_, factory, watch_),
        writer_(iterate_, downward, node_writer),
        downward_(downward) {}

  LinearPath trace(const BasisState& start) {
    starter_.seat(start, !downward_ && options_.rho_low == 0);
    Ending ending = downward_ ? descend(&path_.record) : ascend();
    // The rows of a kinked loss are not meant to hold.
    if (iterate_.problem().loss().observations() == 0) path_.conflict = writer_.conflict();
    path_.jumps = writer_.jumps();
    if (ending.complete() && !path_.conflict.empty()) {
      ending = {Status::infeasible, "the constraints cannot all hold"};
    }
    path_.state = state_of(iterate_);
    path_.record.count("pivots", iterate_.pivots());
    path_.record.finish(std::move(ending));
    return std::move(path_);
  }

 private:
  // From the top of the range to the bottom, or to the floor.
  Ending descend(Record* record) {
    const double top = options_.rho_high;
    Ending ending = top == kInfinity ? starter_.reach_tail(options_.rho_low) : starter_.reach(top);
    if (!ending.complete()) return ending;
    if (top < kInfinity) {
      iterate_.begin(path_leg(iterate_.problem(), -1), -top);
    } else if (record != nullptr) {
      writer_.open_tail(*record);
    }
    ending = follow(-1, -options_.rho_low, record);
    if (ending.status != Status::unbounded) return ending;
    path_.floor = -iterate_.t();
    if (record != nullptr && !record->started()) writer_.open_segment(*path_.floor, true, *record);
    return {};
  }

  Ending ascend() {
    double bottom = options_.rho_low;
    Ending ending = starter_.reach(bottom);
    if (ending.status == Status::unbounded) {
      ending = descend(nullptr);
      bottom = path_.floor.value_or(bottom);
    }
    if (!ending.complete()) return ending;
    iterate_.begin(path_leg(iterate_.problem(), 1), bottom);
    return follow(1, options_.rho_high, &path_.record);
  }

  // Walks the path, with rho = sign * t. What follows the last checkpoint of a walk that lost
  // accuracy is forgotten, and traced again on fresh factors.
  Ending follow(double sign, double end, Record* record) {
    double last_failure = -kInfinity;
    int retries = 0;
    const Index most_failures = kMostFailuresPerRow * iterate_.problem().rows().size();
    for (Index failures = 0;; ++failures) {
      Pivoting pivoting(iterate_, starter_.careful(), record != nullptr ? &writer_ : nullptr);
      Ending ending = pivoting.run(end, record, watch_);
      if (ending.status != Status::numerical) return ending;
      const Checkpoint& checkpoint = pivoting.checkpoint();
      const double rho = iterate_.leg().parameter(checkpoint.t);
      if (record != nullptr) writer_.rewind(rho, *record);
      retries = checkpoint.t > last_failure ? 0 : retries + 1;
      last_failure = checkpoint.t;
      if (retries == kMostRetries || failures == most_failures) return ending;
      starter_.reseat(checkpoint.places, checkpoint.point);
      if (!starter_.reach(rho).complete()) return watch_.check().value_or(ending);
      iterate_.begin(path_leg(iterate_.problem(), sign), checkpoint.t);
    }
  }

  const Options& options_;
  Watch& watch_;
  Iterate iterate_;
  Starter starter_;
  PathWriter writer_;
  bool downward_;
  LinearPath path_;
};

}  // namespace

LinearPath trace_linear(const Quadratic& loss, Rows rows, const BasisState& start,
                        const Options& options, const BasisFactory& factory,
                        const NodeWriter& node_writer) {
  const ScaledProblem problem(loss, std::move(rows), options.care);
  const bool downward = options.direction == Direction::automatic
                            ? !problem.has_single_minimum(options.threads)
                            : options.direction == Direction::down;
  Watch watch(options);
  LinearPath path = Tracer(problem, options, factory, node_writer, watch, downward).trace(start);
  // A stretch that is too ill-conditioned to enter from one end is often easy from the other. Going
  // up, it may also be mistaken for a conflict, since nearly parallel rows move x at a rate below
  // its rounding error.
  const bool failed = path.record.ending().status == Status::numerical;
  if (!failed && (downward || path.conflict.empty())) return path;
  watch.until_stopped([&] {
    LinearPath reverse = Tracer(problem, options, factory, node_writer, watch, !downward).trace({});
    const Ending& ending = reverse.record.ending();
    if (ending.complete() || (failed && ending.status == Status::infeasible)) {
      path = std::move(reverse);
    }
  });
  return path;
}

LinearSolution solve_in_doubles(const Quadratic& loss, Rows rows, double rho,
                                const BasisState& start, const Options& options, Watch& watch,
                                const BasisFactory& factory) {
  const ScaledProblem problem(loss, std::move(rows), options.care);
  Iterate iterate(problem, options);
  Starter starter(iterate, factory, watch);
  starter.seat(start);
  Ending ending = starter.reach(rho);
  const Vector multipliers = iterate.value().multiplier.cwiseProduct(problem.row_scale());
  return {std::move(ending), exact_point(iterate), multipliers.head(problem.own_rows()),
          state_of(iterate), basis_of(iterate)};
}

}  // namespace penaltypath
