#include "spectral/trace.h"

#include <algorithm>
#include <utility>

#include "smooth/curve.h"
#include "smooth/events.h"
#include "spectral/corrector.h"
#include "spectral/finish.h"
#include "spectral/interior.h"

namespace penaltypath::spectral {
namespace {

// Every multiplier is at both its bounds at rho = 0, so the path sets out from this share of the
// rho at which the penalty is as large as the cost, or eps has fallen by e, whichever is less.
constexpr double kFirstRho = 1e-8;
// If no face is found there, it tries a few times further out, up to a rho that is still 1e-5 of
// that.
constexpr int kMostStarts = 4;
constexpr double kStartRatio = 10;
// Leaps as shares of rho. The shortest moves a knot by certify()'s tolerance, and the longest is an
// ordinary step. One that starts just after another has landed is longer by kLeapGrowth.
constexpr double kShortestLeap = 1e-7;
constexpr double kLongestLeap = 0.2;
constexpr double kLeapGrowth = 4;
// The path has stalled if this many corrections are wasted before it meets an event or rho changes
// by the share kHeadway. One that gives a node counts a little, so that a run of tiny steps is a
// stall too.
constexpr double kMostWasted = 30;
constexpr double kWasteOfStep = 0.1;
constexpr double kHeadway = 0.05;
// A correction this short never calls for damping, since its square is rounding error.
constexpr double kLeastRadius = 1e-7;
// While the ridge's share of the objective is above kIdleRidge, a tenth of the default `drift_tol`,
// eps falls by at most exp(kFoldsInStep) in a step.
constexpr double kFoldsInStep = 2;
constexpr double kIdleRidge = 1e-10;
// No path is at rest before eps has fallen by exp(kEarliestRest), which leaves the ridge above 1e-6
// of its first size.
constexpr double kEarliestRest = 12;

// The curve's y is X, lambda, t and -log(eps) / kFoldsInStep.
class SpectralCurve final : public Curve {
 public:
  SpectralCurve(const Program& program, const Survey& outlook, const std::vector<Side>& resumed,
                const Options& options, Watch& watch, SpectralPath& path);

  void run();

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
  // No correction should be longer than the prediction that it corrects.
  double radius(double predicted) const { return damped_ ? 0 : predicted + kLeastRadius; }
  bool revisit(const CurvePoint& point);
  bool jump_to(double rho, CurvePoint& point);
  std::optional<Ending> leap(CurvePoint& point, Record& record);
  std::optional<Ending> find_start(CurvePoint& point);
  Ending follow_from(CurvePoint& point);

  const Program& program_;
  const Survey& outlook_;
  const std::vector<Side>& resumed_;
  const Options& options_;
  SpectralPath& path_;
  Watch& watch_;
  Corrector corrector_;
  Finish finish_;
  // t = sign_ * rho runs from the rho origin_ to t = end_.
  double sign_;
  double first_rho_;
  double origin_;
  double end_;
  Face face_;
  // The latest margins, and the y of the latest node.
  Vector spectra_;
  Vector stored_;
  // The corrections since t = mark_ that have led to no node.
  double mark_ = -kInfinity;
  double wasted_ = 0;
  // Whether the corrector holds the latest point. If not, that point came from a leap.
  bool on_face_ = false;
  // Whether every step is damped. The tangents then agree with each other even where the
  // multipliers are not unique. This is the first remedy for a stall, and a leap is the second.
  bool damped_ = false;
  double segment_start_ = 0;
  double leap_ = 0;
  double landing_ = 0;
  double size_;
};

// A path that may diverge has no upper end to start from.
bool goes_down(const Survey& outlook, const Options& options) {
  const bool ends = outlook.verdict == Status::complete || outlook.verdict == Status::infeasible;
  return options.direction == Direction::down && (ends || options.rho_high < kInfinity);
}

double first_rho(const Program& program, const Schedule& schedule) {
  const double telling = program.dual_unit() / std::max(1.0, max_abs(program.row_norms()));
  return kFirstRho * std::min(telling, 1 / schedule.decay);
}

Ending lost_accuracy() {
  return {Status::numerical, "the minimiser could not be found accurately at a larger `rho`"};
}

SpectralCurve::SpectralCurve(const Program& program, const Survey& outlook,
                             const std::vector<Side>& resumed, const Options& options, Watch& watch,
                             SpectralPath& path)
    : program_(program),
      outlook_(outlook),
      resumed_(resumed),
      options_(options),
      path_(path),
      watch_(watch),
      corrector_(program, outlook.schedule),
      finish_(program, outlook, options.rho_high == kInfinity),
      sign_(goes_down(outlook, options) ? -1 : 1),
      first_rho_(first_rho(program, outlook.schedule)),
      origin_(sign_ > 0 ? options.rho_low : options.rho_high),
      end_(sign_ * std::max(sign_ > 0 ? options.rho_high : options.rho_low, first_rho_)),
      size_(starting_size(program, outlook.schedule)) {}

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
  point = {sign_ * here.rho,
           flatten(here.x, here.lambda, here.shift, here.rho),
           rate(),
           margins.value,
           sign_ * margins.rate,
           margins.noise};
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
  corrector_.load(to_point(t, y), face_, spectra_);
  corrector_.linearise(damped_);
  rate = this->rate();
  return rate.allFinite();
}

bool SpectralCurve::correct(CurvePoint& point, const Aim& aim) {
  if (watch_.check() || ++wasted_ > kMostWasted) return false;
  const double low = std::min(sign_ * aim.low, sign_ * aim.high);
  const double high = std::max(sign_ * aim.low, sign_ * aim.high);
  corrector_.load(to_point(point.t, point.y), face_, spectra_);
  const double predicted = distance(point, point.y - stored_);
  if (!corrector_.converge(std::abs(point.t), radius(predicted), {aim.margin, low, high})) {
    return false;
  }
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

// Brings the corrector back to a point of the path.
bool SpectralCurve::revisit(const CurvePoint& point) {
  corrector_.load(to_point(point.t, point.y), face_, spectra_);
  return corrector_.converge(std::abs(point.t), radius(0));
}

std::optional<Ending> SpectralCurve::turn(CurvePoint& point, Index margin, Record& record) {
  const double rho = std::abs(point.t);
  if (margin == kNoMargin) {
    if (sign_ > 0 && finish_.accept_best()) return Ending{};
    damped_ = !damped_;
    if (!damped_ || !revisit(point)) return leap(point, record);
    make_mark(point.t);
    read_corrector(point);
    return std::nullopt;
  }
  if (corrector_.point().rho != rho && !revisit(point)) return leap(point, record);
  const Margins& margins = corrector_.margins();
  const CurvePoint all{point.t, {}, {}, margins.value, sign_ * margins.rate, margins.noise};
  std::vector<Index> falling{margin};
  for (Index i = 0; i < all.margin.size(); ++i) {
    if (margin_is_zero(all, i) && rho * all.margin_rate[i] < -all.noise[i]) falling.push_back(i);
  }
  corrector_.cross(falling);
  if (!corrector_.converge(rho, radius(0))) return leap(point, record);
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
  const Face face = nearest_face(program_, found, stored_.size() > 0 ? face_ : Face{});
  corrector_.load(found, face);
  const bool settled = !watch_.check() && corrector_.settle(rho, 0);
  if (!settled && !solution.on_path()) return false;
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
    if (sign_ > 0 && finish_.accept_best()) return Ending{};
    const double rho = std::abs(point.t);
    const bool again = std::abs(rho - landing_) <= kLeapGrowth * leap_ * rho;
    const double growth = (wasted_ > kMostWasted ? kLeapGrowth : again ? 1 : 0) * kLeapGrowth;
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
    segment_start_ = rho;
    const double events = record.events();
    write_sides(rho, record);
    if (record.events() > events) path_.widest_leap = std::max(path_.widest_leap, leap_);
    store(point, record);
    if (auto ending = watch_.check_events(landing_, record.events())) return ending;
    if (auto ending = arrived(point)) return ending;
  } while (!on_face_ && point.t < end_);
  return std::nullopt;
}

void SpectralCurve::write_sides(double rho, Record& record) const {
  const std::vector<Side> sides =
      visible_sides(program_, face_, on_face_ ? corrector_.margins() : Margins{}, rho,
                    record.started() ? record.sides() : resumed_);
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
  wasted_ -= 1 - kWasteOfStep;
  if (std::abs(point.t - mark_) > kHeadway * std::abs(point.t)) make_mark(point.t);
  record.add_node(write_node(to_point(point.t, point.y), face_));
  record.reach(std::abs(point.t));
}

std::optional<Ending> SpectralCurve::arrived(const CurvePoint& point) {
  return sign_ > 0 ? finish_.judge(to_point(point.t, point.y)) : std::nullopt;
}

// Far along the path eps is too small to tell one solution from another, so a start there is
// approached in stages, and gives way to the point of rest if that comes first.
std::optional<Ending> SpectralCurve::find_start(CurvePoint& point) {
  if (origin_ < first_rho_) {
    // Margins that grow like rho^2 are lost in rounding at first, so the face may show only later.
    double rho = first_rho_;
    for (int k = 0; k < kMostStarts && !on_face_ && (k == 0 || rho < options_.rho_high); ++k) {
      jump_to(rho, point);
      rho *= kStartRatio;
    }
    if (point.y.size() > 0) return std::nullopt;
    return watch_.check().value_or(lost_accuracy());
  }
  double rho = std::min(origin_, kEarliestRest / outlook_.schedule.decay);
  while (jump_to(rho, point)) {
    if (auto ending = finish_.judge(to_point(point.t, point.y))) return ending;
    if (rho == origin_) return std::nullopt;
    rho = std::min(origin_, (1 + kLongestLeap) * rho);
  }
  return watch_.check().value_or(lost_accuracy());
}

Ending SpectralCurve::follow_from(CurvePoint& point) {
  Record& record = path_.record;
  segment_start_ = std::abs(point.t);
  store(point, record);
  if (sign_ > 0 && finish_.at_rest()) return {};
  std::optional<Ending> ending;
  if (!on_face_ && point.t < end_) ending = leap(point, record);
  if (!ending) ending = follow(*this, point, end_, record, options_, watch_);
  if (sign_ < 0) return *ending;
  if (!finish_.at_rest()) finish_.judge(to_point(point.t, point.y));
  if (!finish_.at_rest() && !finish_.accept_best()) return *ending;
  // What was traced beyond the point of rest is no part of the path.
  if (finish_.rest().rho > origin_) record.rewind(finish_.rest().rho);
  return {};
}

void SpectralCurve::run() {
  Record& record = path_.record;
  CurvePoint point;
  Ending ending = find_start(point).value_or(Ending{});
  if (ending.complete()) ending = follow_from(point);
  if (ending.complete()) {
    if (!record.started()) write_sides(std::abs(point.t), record);
    record.reach(sign_ > 0 ? options_.rho_high : options_.rho_low);
  }
  record.count("factorisations", corrector_.factorisations());
  record.finish(finish_.with_verdict(ending));
  path_.rest = finish_.rest();
  path_.best = finish_.best();
}

}  // namespace

SpectralPath trace_spectral(const Program& program, const Survey& outlook,
                            const std::vector<Side>& resumed, const Options& options,
                            Watch& watch) {
  SpectralPath path;
  SpectralCurve(program, outlook, resumed, options, watch, path).run();
  return path;
}

void require_workspace(Index m, Index entries, const Options& options) {
  // B, H, and the packed matrices that the corrector, the stepper and the interior method hold.
  constexpr double kPackedCopies = 80;
  const auto rows = static_cast<double>(m);
  const auto packed = static_cast<double>(entries);
  require_memory(rows * (packed + 4 * rows) + kPackedCopies * packed, options);
}

}  // namespace penaltypath::spectral
