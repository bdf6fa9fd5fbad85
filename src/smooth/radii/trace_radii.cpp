#include "smooth/radii/trace_radii.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "path/ties.h"
#include "smooth/events.h"
#include "smooth/radii/radial_solver.h"
#include "smooth/scales.h"

namespace penaltypath {
namespace {

// Where nodes are thinned, one is kept after an event for each so many open cells.
constexpr Index kOpenCellsPerEvent = 8;
// A node holds the multipliers of a cell whose radius is below this share of its reach, since x
// alone then says little about their direction.
constexpr double kNearlyClosed = 0.1;

class RadialCurve final : public Curve {
 public:
  RadialCurve(const Program& program, RadialSolver& solver, Watch& watch, SmoothPath& path)
      : program_(program),
        solver_(solver),
        cells_(solver.system().cells()),
        watch_(watch),
        path_(path),
        seats_(cells_.size(), Place::basic),
        stored_seats_(cells_.size(), Place::lower),
        sides_(cells_.size(), Side::on) {}

  // Records from `point` on, which also serves for every rho up to `top`.
  void begin(const CurvePoint& point, double top) {
    recording_ = true;
    last_ = point;
    add_node(point);
    if (top == -point.t) return;
    start_record(top);
    path_.record.reach(-point.t);
    path_.growth = Vector::Zero(program_.variables() + program_.own_rows());
  }

  // Keeps the last point that a step reached, if it was passed over.
  void finish() {
    if (!last_ || path_.record.nodes().back().rho == -last_->t) return;
    seats_ = last_seats_;
    std::vector<char> is_open;
    for (const Place seat : seats_) is_open.push_back(seat == Place::basic ? 0 : 1);
    solver_.seat(std::move(is_open));
    add_node(*last_);
  }

  bool tangent(double t, const Vector& y, Vector& rate) override {
    return solver_.tangent(t, y, rate);
  }
  bool correct(CurvePoint& point, const Aim& aim) override { return solver_.correct(point, aim); }
  double distance(const CurvePoint& /*point*/, const Vector& change) const override {
    return relative_size(change, solver_.system().scales().reach);
  }
  Forecast approach(const CurvePoint& from) override {
    return {kNoMargin, solver_.system().longest_step(-from.t)};
  }
  std::optional<Ending> arrived(const CurvePoint& /*point*/) override { return std::nullopt; }

  // Ties are settled by Murty's least-index rule, which is finite where the minimiser is unique.
  std::optional<Ending> turn(CurvePoint& point, Index margin, Record& /*record*/) override {
    if (margin == kNoMargin) return no_step();
    TieGuard guard;
    for (Index g = margin; g != kNoMargin; g = first_falling(point)) {
      if (auto ending = watch_.check()) return ending;
      if (!solver_.flip(g, point)) return no_step();
      const bool negative = cells_[g].size() == 1 && solver_.system().multipliers(g)[0] < 0;
      const Place seat = solver_.is_open(g) ? limit_place(negative ? -1 : 1) : Place::basic;
      guard.note(g, static_cast<int>(std::exchange(seats_[g], seat)), static_cast<int>(seat));
      if (guard.cycling()) return no_step();
      ++unstored_events_;
    }
    turned_ = true;
    if (worst_margin(point, kClearRate) != kNoMargin) return no_step();
    return std::nullopt;
  }

  // As SmoothWriter::open_step(): an open cell whose radius stays at zero has not escaped.
  void open_step(const CurvePoint& from, const CurvePoint& to, Record& /*record*/) override {
    if (!recording_) return;
    for (Index g = 0; g < solver_.cells(); ++g) {
      const auto rests = [&](const CurvePoint& point) {
        return point.margin[g] <= point.noise[g] &&
               std::abs(from.t * point.margin_rate[g]) <= kClearRate * point.noise[g];
      };
      const bool was_on = sides_[g] == Side::on;
      const bool still = ((turned_ || was_on) && rests(from) && rests(to)) ||
                         (was_on && stays_in_noise(from, to, g));
      const Side side = still ? Side::on : side_of(seats_[g]);
      if (std::exchange(sides_[g], side) == side || !path_.record.started()) continue;
      for (const Index i : cells_[g]) path_.record.set_side(-from.t, static_cast<int>(i), side);
    }
    if (!path_.record.started()) start_record(-from.t);
    turned_ = false;
  }

  void store(const CurvePoint& point, Record& /*record*/) override {
    if (!recording_) return;
    const Index open = solver_.cells() - std::count(seats_.begin(), seats_.end(), Place::basic);
    if (!solver_.system().thins_nodes() || unstored_events_ >= open / kOpenCellsPerEvent) {
      add_node(point);
    }
    last_ = point;
    last_seats_ = seats_;
    path_.record.reach(-point.t);
  }

  static Index first_falling(const CurvePoint& point) {
    for (Index g = 0; g < point.margin.size(); ++g) {
      if (point.t * point.margin_rate[g] > kClearRate * point.noise[g] && margin_is_zero(point, g))
        return g;
    }
    return kNoMargin;
  }

 private:
  void start_record(double rho) {
    std::vector<Side> sides(program_.own_rows(), Side::below);
    for (Index g = 0; g < solver_.cells(); ++g) {
      for (const Index i : cells_[g]) sides[i] = sides_[g];
    }
    path_.record.start(rho, std::move(sides), true);
  }

  // The node has the layout of smooth_writer.h, for a program with no curved rows.
  void add_node(const CurvePoint& point) {
    solver_.visit(point);
    const RadialSystem& system = solver_.system();
    Vector lambda = Vector::Zero(program_.own_rows());
    for (Index g = 0; g < solver_.cells(); ++g) {
      const Block& cell = cells_[g];
      if (cell.size() == 1 || !(point.y[g] < kNearlyClosed * system.scales().reach[g])) continue;
      const Vector own = program_.price(cell.front()).weight * system.multipliers(g);
      for (Index k = 0; k < own.size(); ++k) lambda[cell[k]] = own[k];
    }
    const Vector x = system.coefficients();
    const auto node = static_cast<int>(path_.record.nodes().size());
    for (Index g = 0; g < solver_.cells(); ++g) {
      if (std::exchange(stored_seats_[g], seats_[g]) == seats_[g]) continue;
      for (const Index i : cells_[g]) path_.seats.push_back({node, static_cast<int>(i), seats_[g]});
    }
    path_.record.add_node({-point.t, SparseVector::from_dense(x.data(), x.size()),
                           SparseVector::from_dense(lambda.data(), lambda.size())});
    unstored_events_ = 0;
  }

  const Program& program_;
  RadialSolver& solver_;
  const std::vector<Block>& cells_;
  Watch& watch_;
  SmoothPath& path_;
  // For each cell: its rows' seat now and at the last node, and their side in the record.
  std::vector<Place> seats_;
  std::vector<Place> stored_seats_;
  std::vector<Side> sides_;
  bool recording_ = false;
  bool turned_ = true;
  Index unstored_events_ = 0;
  std::optional<CurvePoint> last_;
  std::vector<Place> last_seats_;
};

std::optional<Ending> descend(RadialCurve& curve, RadialSolver& solver, const Vector& start,
                              const Options& options, Watch& watch, Record& record) {
  std::optional<CurvePoint> point = solver.first_knot(start);
  if (!point) return std::nullopt;
  const double first = -point->t;
  const double end = std::max(options.rho_low, solver.system().least_rho(first));
  if (!(end < std::min(first, options.rho_high))) return std::nullopt;
  const auto run = [&](double rho, Record& into) {
    const Index margin = RadialCurve::first_falling(*point);
    const std::optional<Ending> ending =
        margin == kNoMargin ? std::nullopt : curve.turn(*point, margin, into);
    return ending ? *ending : follow(curve, *point, -rho, into, options, watch);
  };
  Record unused;
  Ending ending = options.rho_high < first ? run(options.rho_high, unused) : Ending{};
  if (ending.complete()) {
    curve.begin(*point, options.rho_high);
    ending = run(end, record);
  }
  if (ending.status == Status::numerical || (ending.complete() && end > options.rho_low)) {
    return watch.check();
  }
  return ending;
}

}  // namespace

std::optional<Ending> trace_radii(Program& program, const Vector& start, const Options& options,
                                  Watch& watch, SmoothPath& path) {
  if (options.direction != Direction::down || options.backend != Backend::automatic) {
    return std::nullopt;
  }
  const std::unique_ptr<RadialSystem> system = make_radial_system(program, options);
  if (!system) return std::nullopt;
  RadialSolver solver(*system, options);
  RadialCurve curve(program, solver, watch, path);
  // The record is written between kernels, so it is whole wherever one is stopped.
  std::optional<Ending> ending;
  const std::optional<Ending> stopped = watch.until_stopped(
      [&] { ending = descend(curve, solver, start, options, watch, path.record); });
  curve.finish();
  path.record.count("radial_nodes", static_cast<double>(path.record.nodes().size()));
  if (!path.record.started()) path = {};
  return stopped ? stopped : ending;
}

}  // namespace penaltypath
