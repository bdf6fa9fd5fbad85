#include "smooth/trace_smooth.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "smooth/lasso/trace_lasso.h"
#include "smooth/program_curve.h"
#include "smooth/radii/trace_radii.h"
#include "smooth/stages/trace_stages.h"

namespace penaltypath {
namespace {

// The search for a rho at which there is a minimiser moves by this factor, so many times, which
// covers nine orders of magnitude. Each value tried is a *rung*.
constexpr double kRung = 30;
constexpr int kRungs = 7;
// The number of rungs without a minimiser that show that there is none, if the next one fails.
constexpr int kConvincingRungs = 3;

bool may_succeed_elsewhere(const Ending& ending) {
  return ending.status == Status::unbounded || ending.status == Status::numerical;
}

class Tracer {
 public:
  Tracer(Program& program, const Vector& start, const Options& options, Watch& watch,
         SmoothPath path = {})
      : program_(program),
        options_(options),
        watch_(watch),
        start_(start),
        path_(std::move(path)),
        writer_(program, path_) {}

  SmoothPath trace() {
    bool downward = options_.direction == Direction::down;
    Ending ending;
    if (!downward) {
      ending = solve(options_.rho_low, 1);
      downward = may_succeed_elsewhere(ending);
    }
    if (downward) ending = options_.rho_high == kInfinity ? reach_tail() : reach(options_.rho_high);
    if (options_.direction == Direction::down && ending.status == Status::numerical) {
      // The top is out of reach, but the way up may get most of the path.
      at_rest_ = creeping_ = escaped_ = false;
      downward = !solve(options_.rho_low, 1).complete();
      if (!downward) ending = {};
    }
    if (ending.status == Status::infeasible) {
      throw InputError(
          "The `hard` terms cannot all hold at once.\nRelax them, or price them instead.");
    }
    return go_on(std::move(ending), downward);
  }

  // Goes on down from the last node of the path that it was given.
  SmoothPath resume() {
    const Node& last = path_.record.nodes().back();
    return trace_from(last.rho, node_point(program_, last), writer_.seats());
  }

  // Goes down from a minimiser at rho, which has about this y and these seats.
  SmoothPath trace_from(double rho, const Vector& y, const std::vector<Place>& seats) {
    Ending ending;
    const std::optional<Ending> stopped = watch_.until_stopped([&] {
      Minimum minimum = minimise(program_, rho, -1, y, seats, options_, watch_);
      position_ = std::move(minimum.position);
      ending = minimum.ending.complete() ? Ending{} : watch_.check().value_or(no_step());
    });
    return go_on(stopped.value_or(ending), true);
  }

  SmoothPath finish(Ending ending, const Work& before) {
    const Work& work = program_.work();
    path_.record.count("start_evaluations", before.evaluations);
    path_.record.count("evaluations", work.evaluations - before.evaluations);
    path_.record.count("factorisations", work.factorisations);
    path_.record.count("quadratic_programs", work.quadratic_programs);
    path_.record.finish(std::move(ending));
    std::sort(path_.jumps.begin(), path_.jumps.end());
    return std::move(path_);
  }

 private:
  SmoothPath go_on(Ending ending, bool downward) {
    const Work before = program_.work();
    if (ending.complete()) ending = record(downward);
    const bool ran_its_course = ending.complete() || path_.floor.has_value();
    if (ran_its_course && !path_.conflict.empty()) {
      ending = {Status::infeasible, "the constraints cannot all hold"};
    }
    if (ran_its_course && escaped_) {
      ending = {Status::infeasible,
                "the constraints cannot all hold, and x grows without limit as rho does"};
    }
    return finish(std::move(ending), before);
  }

  Ending solve(double rho, double direction) {
    Minimum minimum = minimise(program_, rho, direction, start_, {}, options_, watch_);
    position_ = std::move(minimum.position);
    return minimum.ending;
  }

  // Finds any point of the path. Too small a rho has no minimiser, and at too large a one Newton's
  // method needs very many steps.
  Ending reach_any() {
    const double typical = typical_rho(program_, start_).most;
    Ending ending = solve(typical, 1);
    const bool rising = ending.status == Status::unbounded;
    for (int rung = 1; rung < kRungs && may_succeed_elsewhere(ending); ++rung) {
      Ending next = solve(typical * std::pow(kRung, rising ? rung : -rung), 1);
      if (may_succeed_elsewhere(next) && next.status != ending.status) {
        return rising && rung < kConvincingRungs ? next : ending;
      }
      ending = std::move(next);
    }
    return ending;
  }

  void face(double direction) {
    if (position_.segment->direction() == direction) return;
    position_.segment->set_direction(direction);
    position_.point.t = -position_.point.t;
    position_.point.rate = -position_.point.rate;
    position_.point.margin_rate = -position_.point.margin_rate;
  }

  // Follows the path to rho without recording it, and then sets the direction to downward.
  Ending travel(double rho) {
    const double direction = rho > std::abs(position_.point.t) ? 1 : -1;
    face(direction);
    Record unused;
    ProgramCurve curve(program_, nullptr, options_, watch_);
    Ending ending = curve.run(position_, direction * rho, unused);
    at_rest_ = curve.at_rest();
    creeping_ = curve.creeping();
    escaped_ = curve.escaped();
    face(-1);
    return ending;
  }

  Ending reach(double rho) {
    Ending ending = solve(rho, -1);
    if (ending.status != Status::numerical) return ending;
    ending = reach_any();
    return ending.complete() ? travel(rho) : ending;
  }

  // Affine rows can be made hard. Curved ones may then have no multipliers, so they are followed.
  Ending reach_tail() {
    if (program_.curved_rows() == 0) {
      Ending ending = solve(kInfinity, -1);
      at_rest_ = ending.complete();
      if (ending.status != Status::infeasible && ending.status != Status::numerical) return ending;
    }
    Ending ending = reach_any();
    if (!ending.complete()) return ending;
    // Nothing is recorded on the way, so a stretch that cannot be followed may be passed over.
    for (int rung = 1;; ++rung) {
      ending = travel(kInfinity);
      if (ending.status != Status::numerical || rung == kRungs) return ending;
      if (!solve(kRung * std::abs(position_.point.t), 1).complete()) {
        return watch_.check().value_or(ending);
      }
    }
  }

  Ending record(bool downward) {
    CurvePoint& point = position_.point;
    // A point at rest is the same at any greater rho, where the range may start.
    if (at_rest_ && -point.t < options_.rho_low) {
      if (!creeping_) point.y += (-options_.rho_low - point.t) * point.rate;
      point.t = -options_.rho_low;
    }
    writer_.store(*position_.segment, point);
    if (at_rest_) writer_.write_tail(*position_.segment, point, options_.rho_high, creeping_);
    ProgramCurve curve(program_, &writer_, options_, watch_);
    Ending ending =
        curve.run(position_, downward ? -options_.rho_low : options_.rho_high, path_.record);
    escaped_ = escaped_ || curve.escaped();
    if (curve.at_rest()) {
      writer_.write_tail(*position_.segment, point, options_.rho_high, curve.creeping());
    } else if (!path_.record.started()) {
      writer_.open_step(*position_.segment, point, point, std::abs(point.t));
      path_.record.reach(std::abs(point.t));
    }
    if (downward && ending.status == Status::unbounded) path_.floor = curve.floor();
    return ending;
  }

  Program& program_;
  const Options& options_;
  Watch& watch_;
  const Vector& start_;
  SmoothPath path_;
  SmoothWriter writer_;
  Position position_;
  bool at_rest_ = false;
  bool creeping_ = false;
  bool escaped_ = false;
};

struct Attempt {
  SmoothPath path;
  bool sure = false;
};

// A path that can be begun on a working set of columns, or in its blocks' radii. The whole program
// then finishes whatever that leaves. From a point where the loss is saturated it may miss that x
// diverges, so such a minimiser at zero is not `sure`.
Attempt trace_screened(Program& program, const Vector& start, const Options& options,
                       Watch& watch) {
  SmoothPath path;
  std::optional<Ending> ending = trace_lasso(program, start, options, watch, path);
  const auto trace_stage = [&](Program& part, const Vector& y, const std::vector<Place>& seats,
                               const Options& range) {
    SmoothPath stage;
    stage.tangents.emplace();
    Tracer tracer(part, y, range, watch, std::move(stage));
    return seats.empty() ? tracer.trace() : tracer.trace_from(range.rho_high, y, seats);
  };
  if (!ending && !path.record.started()) {
    ending = trace_radii(program, start, options, watch, path);
    if (!ending) ending = trace_stages(program, start, options, watch, trace_stage, path);
  }
  if (!ending && !path.record.started()) return {};
  if (ending && ending->status == Status::unbounded) path.floor = 0;
  Tracer tracer(program, start, options, watch, std::move(path));
  if (ending) return {tracer.finish(*ending, {}), true};
  path = tracer.resume();
  const Ending& last = path.record.ending();
  const bool far_out = last.complete() && options.rho_low == 0 && program.latest() &&
                       program.latest()->objective->saturated;
  const bool sure =
      last.status != Status::numerical && path.floor.value_or(0) <= options.rho_low && !far_out;
  return {std::move(path), sure};
}

}  // namespace

SmoothPath trace_smooth(Program& program, const Vector& start, const Options& options) {
  Watch watch(options);
  auto [screened, sure] = trace_screened(program, start, options, watch);
  if (sure) return std::move(screened);
  SmoothPath path = Tracer(program, start, options, watch).trace();
  const Status status = path.record.ending().status;
  if (status != Status::complete && status != Status::unbounded && screened.record.started() &&
      !screened.floor && (!path.record.started() || path.record.low() > screened.record.low())) {
    screened.record.set_ending(path.record.ending());
    return std::move(screened);
  }
  if (options.direction != Direction::down || path.floor.value_or(0) <= options.rho_low)
    return path;
  // Rounding can give a flat direction a slope, and so make a false floor. A minimiser at the
  // bottom of the range refutes it.
  bool found = false;
  watch.until_stopped([&] {
    found = minimise(program, options.rho_low, 1, start, {}, options, watch).ending.complete();
  });
  if (!found) return path;
  Options upward = options;
  upward.direction = Direction::up;
  return Tracer(program, start, upward, watch).trace();
}

}  // namespace penaltypath
