#include "spectral/trace.h"

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <utility>

#include "smooth/curve.h"
#include "smooth/events.h"
#include "spectral/corrector.h"
#include "spectral/interior.h"

namespace penaltypath::spectral {
namespace {

// Every multiplier is at both its bounds at rho = 0, so the path sets out from this share of the
// rho at which the penalty begins to tell.
constexpr double kFirstRho = 1e-8;
// Leaps as shares of rho. One that follows hard on another is longer by kLeapGrowth.
constexpr double kShortestLeap = 1e-7;
constexpr double kLongestLeap = 0.2;
constexpr double kLeapGrowth = 4;
// The path also leaps if this many corrections are wasted before it meets an event or rho changes by
// the share kHeadway.
constexpr int kMostWasted = 60;
constexpr double kHeadway = 0.05;
// The largest scaled residual of an interior-point solution that counts as on the path.
constexpr double kOnPath = 1e-9;
// While the ridge matters, eps falls by at most exp(kFoldsInStep) in a step.
constexpr double kFoldsInStep = 2;
constexpr double kIdleRidge = 1e-10;
// No path is at rest before eps has fallen by exp(kEarliestRest), and one that is not by
// exp(kLatestRest) and kPastHorizon times the survey's horizon never will be.
constexpr double kEarliestRest = 12;
constexpr double kLatestRest = 60;
constexpr double kPastHorizon = 100;
// A point is worth assessing once its ridge share is below this.
constexpr double kSmallRidge = 1e-3;
// A path that has solved the program stops if this many times rho has brought nothing better.
constexpr double kPastBest = 2;
// An infeasible path is at rest once rho is this many times the size that multipliers should have.
constexpr double kOutweighs = 1e8;
// An unbounded path ends when X has grown by this factor.
constexpr double kRunaway = 1e6;

const bool dbg = std::getenv("SDPDBG") != nullptr; //DBG

// The curve's y is X, lambda, t and -log(eps) / kFoldsInStep.
class SpectralCurve final : public Curve {
 public:
  SpectralCurve(const Program& program, const Survey& outlook, const std::vector<Side>& resumed,
                const Options& options, Watch& watch, SpectralPath& path);

  Ending run();

  bool tangent(double t, const Vector& y, Vector& rate) override;
  bool correct(CurvePoint& point, const Aim& aim) override;
  double distance(const CurvePoint& point, const Vector& change) const override;
  std::optional<Ending> turn(CurvePoint& point, Index margin, Record& record) override;
  void open_step(const CurvePoint& from, const CurvePoint& to, Record& record) override;
  void store(const CurvePoint& point, Record& record) override;
  std::optional<Ending> arrived(const CurvePoint& point) override;

 private:
  Point to_point(double t, const Vector& y) const;
  Vector flatten(const Vector& x, const Vector& lambda, double shift, double rho) const;
  Vector rate() const;
  void make_mark(double t) {
    mark_ = t;
    wasted_ = 0;
  }
  void read_corrector(CurvePoint& point);
  void write_sides(double rho, Record& record) const;
  bool jump_to(double rho, CurvePoint& point);
  std::optional<Ending> leap(CurvePoint& point, Record& record);
  std::optional<Ending> find_start(CurvePoint& point);
  std::optional<Ending> judge(const Point& point);
  Ending rest_at_best();

  const Program& program_;
  const Survey& outlook_;
  const std::vector<Side>& resumed_;
  const Options& options_;
  SpectralPath& path_;
  Watch& watch_;
  Corrector corrector_;
  // t = sign_ * rho runs to end_, which stands for the rho last_.
  double sign_;
  double end_ = 0;
  double origin_ = 0;
  double first_rho_;
  Face face_;
  // The latest margins, and the y of the latest node.
  Vector spectra_;
  Vector stored_;
  // The corrections since t = mark_ that have led to no node.
  double mark_ = -kInfinity;
  int wasted_ = 0;
  // Whether the corrector holds the latest point. If not, that point came from a leap.
  bool on_face_ = false;
  double segment_start_ = 0;
  double leap_ = 0;
  double landing_ = 0;
  double size_;
  Accuracy best_;
};

// A path that may run away has no upper end to start from.
bool goes_down(const Survey& outlook, const Options& options) {
  const bool ends = outlook.verdict == Status::complete || outlook.verdict == Status::infeasible;
  return options.direction == Direction::down && (ends || options.rho_high < kInfinity);
}

Ending lost_accuracy() {
  return {Status::numerical, "the minimiser could not be found accurately at a larger `rho`"};
}

SpectralCurve::SpectralCurve(const Program& program, const Survey& outlook, const std::vector<Side>& resumed, const Options& options,
                             Watch& watch, SpectralPath& path)
    : program_(program),
      outlook_(outlook),
      resumed_(resumed),
      options_(options),
      path_(path),
      watch_(watch),
      corrector_(program, outlook.schedule),
      sign_(goes_down(outlook, options) ? -1 : 1),
      size_(program.primal_unit()) {
  const double pull = std::max(max_abs(program.cost()), outlook.schedule.initial * size_);
  first_rho_ = kFirstRho * std::min(std::min(pull, program.dual_unit()) / std::max(1.0, max_abs(program.row_norms())),
                                    1 / outlook.schedule.decay);
}

Point SpectralCurve::to_point(double t, const Vector& y) const {
  const Index size = program_.cost().size();
  const double rho = std::abs(t);
  return {rho, outlook_.schedule.at(rho), y.head(size), y.segment(size, program_.rows()),
          y[y.size() - 2]};
}

Vector SpectralCurve::flatten(const Vector& x, const Vector& lambda, double shift,
                              double rho) const {
  Vector y(x.size() + lambda.size() + 2);
  y << x, lambda, shift, rho * outlook_.schedule.decay / kFoldsInStep;
  return y;
}

Vector SpectralCurve::rate() const {
  const NewtonStep& step = corrector_.tangent();
  return sign_ * flatten(step.x, step.lambda, step.shift, 1);
}

// Of a block's eigenvalues, only the least of P and the least of Z can be the first to reach zero.
void SpectralCurve::read_corrector(CurvePoint& point) {
  spectra_ = corrector_.margins().value;
  const Point& here = corrector_.point();
  const Margins& margins = corrector_.margins();
  point = {sign_ * here.rho, flatten(here.x, here.lambda, here.shift, here.rho),
           rate(),           margins.value,
           sign_ * margins.rate, margins.noise};
  Index next = shift_margin(program_) + 1;
  for (std::size_t b = 0; b < face_.rank.size(); ++b) {
    for (Index k = 0; k < program_.blocks()[b].size; ++k, ++next) {
      if (k == face_.rank[b] || k + 1 == face_.rank[b]) continue;
      point.margin[next] = kInfinity;
      point.margin_rate[next] = 0;
    }
  }
}

bool SpectralCurve::tangent(double t, const Vector& y, Vector& rate) {
  corrector_.load(to_point(t, y), face_);
  corrector_.linearise();
  rate = this->rate();
  return rate.allFinite();
}

bool SpectralCurve::correct(CurvePoint& point, const Aim& aim) {
  if (watch_.check() || ++wasted_ > kMostWasted) return false;
  const double low = std::min(sign_ * aim.low, sign_ * aim.high);
  const double high = std::max(sign_ * aim.low, sign_ * aim.high);
  corrector_.load(to_point(point.t, point.y), face_, spectra_);
  const bool ok = corrector_.converge(std::abs(point.t), distance(point, point.y - stored_), {aim.margin, low, high}); //DBG
  if (dbg) std::fprintf(stderr, "  correct %.12g -> %.12g aim %d ok %d f %g\n", point.t, corrector_.point().rho, (int)aim.margin, ok, corrector_.factorisations()); //DBG
  if (!ok) return false;
  read_corrector(point);
  return true;
}

double SpectralCurve::distance(const CurvePoint& point, const Vector& change) const {
  const Point here = to_point(point.t, point.y);
  const Point moved = to_point(0, change);
  const Sizes sizes = program_.sizes(here);
  const double folds = ridge_share(program_, here) > kIdleRidge ? change[change.size() - 1] : 0;
  return std::max({max_abs(moved.x) / sizes.primal, std::abs(folds),
                   max_abs(program_.combination(moved.lambda)) / sizes.dual});
}

std::optional<Ending> SpectralCurve::turn(CurvePoint& point, Index margin, Record& record) {
  const double rho = std::abs(point.t);
  if (dbg) std::fprintf(stderr, "turn %.12g margin %d of m %d eps %.1e\n", rho, (int)margin, (int)program_.rows(), outlook_.schedule.at(rho)); //DBG
  if (margin == kNoMargin) return leap(point, record);
  if (corrector_.point().rho != rho) {
    corrector_.load(to_point(point.t, point.y), face_);
    if (!corrector_.converge(rho, 0)) return leap(point, record);
  }
  const Margins& margins = corrector_.margins();
  const CurvePoint all{point.t, {}, {}, margins.value, sign_ * margins.rate, margins.noise};
  std::vector<Index> falling{margin};
  for (Index i = 0; i < all.margin.size(); ++i) {
    if (margin_is_zero(all, i) && rho * all.margin_rate[i] < -all.noise[i]) falling.push_back(i);
  }
  corrector_.cross(falling);
  if (!corrector_.converge(rho, 0)) return leap(point, record);
  if (point.t > mark_) make_mark(point.t);
  if (std::abs(rho - landing_) > kHeadway * rho) leap_ = 0;
  face_ = corrector_.face();
  segment_start_ = rho;
  read_corrector(point);
  return std::nullopt;
}

// Returns false, and changes nothing, if no accurate minimiser is found.
bool SpectralCurve::jump_to(double rho, CurvePoint& point) {
  if (point.y.size() > 0) size_ = program_.sizes(to_point(point.t, point.y)).primal;
  const InteriorSolution solution =
      solve_interior(program_, rho, outlook_.schedule.at(rho), size_, watch_);
  path_.record.count("interior_iterations", solution.iterations);
  const Point& found = solution.point;
  const Face face = nearest_face(program_, found);
  corrector_.load(found, face);
  const bool settled = !watch_.check() && corrector_.settle(rho, 0);
  if (dbg) std::fprintf(stderr, "jump %.12g it %g err %.1e settled %d\n", rho, solution.iterations, solution.error, settled); //DBG
  if (!settled && !(solution.error <= kOnPath)) return false;
  on_face_ = settled;
  face_ = settled ? corrector_.face() : face;
  if (settled) {
    read_corrector(point);
  } else {
    point.t = sign_ * rho;
    point.y = flatten(found.x, found.lambda, found.shift, rho);
  }
  return true;
}

std::optional<Ending> SpectralCurve::leap(CurvePoint& point, Record& record) {
  do {
    if (sign_ > 0 && best_.solved()) return rest_at_best();
    const double rho = std::abs(point.t);
    const bool again = std::abs(rho - landing_) <= kLeapGrowth * leap_ * rho;
    const double growth = wasted_ > kMostWasted ? kLeapGrowth * kLeapGrowth : again ? kLeapGrowth : 0;
    leap_ = std::clamp(growth * leap_, kShortestLeap, kLongestLeap);
    make_mark(point.t);
    landing_ = std::abs(std::min(point.t + leap_ * rho, end_));
    if (auto ending = watch_.check()) return ending;
    if (!jump_to(landing_, point)) {
      if (leap_ == kLongestLeap) return watch_.check().value_or(lost_accuracy());
      on_face_ = false;
      continue;
    }
    record.count("leaps", 1);
    // A leap before the record opens passes over events only if it is long.
    path_.widest_leap = std::max(path_.widest_leap, std::abs(landing_ - rho) / rho);
    segment_start_ = rho;
    write_sides(rho, record);
    store(point, record);
    if (auto ending = watch_.check_events(landing_, record.events())) return ending;
    if (auto ending = arrived(point)) return ending;
  } while (!on_face_ && point.t < end_);
  return std::nullopt;
}

void SpectralCurve::write_sides(double rho, Record& record) const {
  const std::vector<Side> sides = visible_sides(
      program_, face_, on_face_ ? corrector_.margins() : Margins{}, rho, record.started() ? record.sides() : resumed_);
  if (!record.started()) record.start(origin_, sides, sign_ < 0);
  for (std::size_t row = 0; row < sides.size(); ++row) {
    record.set_side(segment_start_, static_cast<int>(row), sides[row]);
  }
}

void SpectralCurve::open_step(const CurvePoint& /*from*/, const CurvePoint& to, Record& record) {
  write_sides(std::abs(to.t), record);
}

void SpectralCurve::store(const CurvePoint& point, Record& record) {
  stored_ = point.y;
  --wasted_;
  if (std::abs(point.t - mark_) > kHeadway * std::abs(point.t)) make_mark(point.t);
  record.add_node(write_node(to_point(point.t, point.y), face_));
  record.reach(std::abs(point.t));
}

std::optional<Ending> SpectralCurve::arrived(const CurvePoint& point) {
  return sign_ > 0 ? judge(to_point(point.t, point.y)) : std::nullopt;
}

std::optional<Ending> SpectralCurve::judge(const Point& point) {
  const double ridge = ridge_share(program_, point);
  const Accuracy accuracy = ridge < kSmallRidge ? assess(program_, point) : Accuracy{};
  if (dbg) std::fprintf(stderr, "at %.9g inf %.1e viol %.1e ridge %.1e val %.10g\n", point.rho, accuracy.infeasibility, accuracy.violation, ridge, program_.cost().dot(point.x)); //DBG
  if (accuracy.beats(best_)) {
    best_ = accuracy;
    path_.best = point;
  }
  if (accuracy.settled() || (best_.solved() && point.rho > kPastBest * path_.best.rho)) {
    return rest_at_best();
  }
  const double outweighing = kOutweighs * price_unit(program_);
  const bool infeasible = outlook_.verdict == Status::infeasible;
  if (infeasible && point.rho > outweighing && point.rho * outlook_.schedule.decay > kLatestRest) {
    path_.rest = point;
    return Ending{};
  }
  if (options_.rho_high < kInfinity) return std::nullopt;
  const double start = std::max(program_.primal_unit(), program_.dual_unit() / outlook_.schedule.initial);
  const bool runs_away = max_abs(point.x) > kRunaway * start && point.rho > outlook_.horizon;
  const bool overdue = !infeasible &&
                       point.rho > kPastHorizon * outlook_.horizon &&
                       point.rho * outlook_.schedule.decay > kLatestRest;
  if ((runs_away && outlook_.verdict != Status::complete && ridge > kSmallRidge) || overdue) {
    return Ending{Status::numerical, "the constraints and the duality gap stopped improving"};
  }
  return std::nullopt;
}

Ending SpectralCurve::rest_at_best() {
  path_.rest = path_.best;
  return {};
}

// Far along the path eps is too small to tell one solution from another, so a start there is
// approached in stages, and gives way to the point of rest if that comes first.
std::optional<Ending> SpectralCurve::find_start(CurvePoint& point) {
  const double least = std::min(first_rho_, options_.rho_high);
  const double goal = std::max(origin_, least);
  double rho = std::min(goal, kEarliestRest / outlook_.schedule.decay);
  size_ = std::max(size_, program_.dual_unit() / outlook_.schedule.initial);
  if (origin_ < least) {
    for (int k = 0; k < 6 && rho <= options_.rho_high; ++k, rho *= 10) {
      if (jump_to(rho, point) && on_face_) return std::nullopt;
    }
    if (point.y.size() > 0) return std::nullopt;
    return watch_.check().value_or(lost_accuracy());
  }
  while (jump_to(rho, point)) {
    if (rho == goal) return std::nullopt;
    if (auto ending = judge(to_point(point.t, point.y))) return ending;
    rho = std::min(goal, (1 + kLongestLeap) * rho);
  }
  return watch_.check().value_or(lost_accuracy());
}

Ending SpectralCurve::run() {
  Record& record = path_.record;
  origin_ = sign_ > 0 ? options_.rho_low : options_.rho_high;
  const double last = sign_ > 0 ? options_.rho_high : options_.rho_low;
  end_ = sign_ * std::max(last, std::min(first_rho_, options_.rho_high));
  CurvePoint point;
  std::optional<Ending> ending = find_start(point);
  if (ending && !ending->complete()) return *ending;
  if (sign_ < 0) ending.reset();
  segment_start_ = std::abs(point.t);
  store(point, record);
  if (!ending && !on_face_ && point.t < end_) ending = leap(point, record);
  if (!ending) ending = follow(*this, point, end_, record, options_, watch_);
  if (sign_ > 0 && path_.rest.x.size() == 0) {
    judge(to_point(point.t, point.y));
    if (best_.solved()) ending = rest_at_best();
  }
  if (ending->complete()) {
    // What was traced beyond the point of rest is no part of the path.
    if (sign_ > 0 && path_.rest.x.size() > 0 && path_.rest.rho > origin_) record.rewind(path_.rest.rho);
    if (!record.started()) write_sides(std::abs(point.t), record);
    record.reach(last);
  }
  record.count("factorisations", corrector_.factorisations());
  return *ending;
}

// What the survey proved outranks how the run happened to end, unless a limit ended it.
Ending with_verdict(Ending ending, const SpectralPath& path, Status verdict, double rho_high) {
  const bool endless = rho_high == kInfinity && ending.complete();
  if (!endless && ending.status != Status::numerical) return ending;
  if (verdict == Status::infeasible) {
    return {verdict, "no positive semidefinite X satisfies the equalities"};
  }
  if (verdict == Status::unbounded && path.rest.x.size() == 0) {
    return {verdict, "tr(CX) falls without limit along a feasible ray"};
  }
  return ending;
}

}  // namespace

SpectralPath trace_spectral(const Program& program, const Survey& outlook, const std::vector<Side>& resumed, const Options& options, Watch& watch) {
  SpectralPath path;
  const Ending ending = SpectralCurve(program, outlook, resumed, options, watch, path).run();
  path.record.finish(with_verdict(ending, path, outlook.verdict, options.rho_high));
  return path;
}

Point solve_spectral(const Program& program, const Schedule& schedule,
                     const std::vector<Node>& nodes, bool downward, double rho, Watch& watch) {
  if (rho == 0) {
    return {0, schedule.initial, -program.cost() / schedule.initial, Vector::Zero(program.rows())};
  }
  auto above = std::partition_point(nodes.begin(), nodes.end() - 1,
                                    [&](const Node& node) { return node.rho < rho; });
  const auto below = above == nodes.begin() ? above : above - 1;
  // A node holds the face of the step that led to it.
  const Face face = read_face(program, downward && above->rho > rho ? *below : *above);
  const Node& nearest = rho - below->rho < above->rho - rho ? *below : *above;
  Corrector corrector(program, schedule);
  for (const double radius : {kInfinity, 0.0}) {
    corrector.lift(read_point(program, schedule, nearest), face);
    if (corrector.settle(rho, radius)) return corrector.point();
  }

  const double size = std::max(program.primal_unit(), program.dual_unit() / schedule.initial);
  Point found = solve_interior(program, rho, schedule.at(rho), size, watch).point;
  corrector.load(found, nearest_face(program, found));
  return corrector.settle(rho, 0) ? corrector.point() : found;
}

void require_workspace(const Program& program, const Options& options) {
  // B, H, and the packed matrices that the corrector, the stepper and the interior method hold.
  constexpr double kPackedCopies = 80;
  const auto m = static_cast<double>(program.rows());
  const auto packed = static_cast<double>(program.cost().size());
  const auto order = static_cast<double>(program.order());
  require_memory(2 * m * ((packed + order) / 2 + 2 * m) + kPackedCopies * packed, options);
}

}  // namespace penaltypath::spectral
