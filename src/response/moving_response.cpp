#include "response/moving_response.h"

#include <algorithm>
#include <utility>

#include "linear/pivoting.h"

namespace penaltypath {
namespace {

// A walk that loses accuracy is tried again from its checkpoint this many times.
constexpr int kMostRestarts = 3;
// A row outside the basis is at zero if its residual and its rate are within this many tie
// tolerances, as on the path in rho.
constexpr double kZeroMargin = 30;
// Factoring k variables afresh costs about as much as k pivots divided by this.
constexpr double kVariablesPerPivot = 4;

Side side_on_segment(const Iterate& iterate, Index row) {
  const double tolerance = kZeroMargin * iterate.options().tie_tol;
  const bool stays_at_zero =
      std::abs(iterate.value().residual[row]) <= tolerance * iterate.residual_size(row) &&
      std::abs(iterate.rate().residual[row]) <= tolerance * iterate.rate_size().gross_x;
  return stays_at_zero ? Side::on : side_of(iterate.places()[row]);
}

ResponseSegment segment_ahead(const Iterate& iterate, double to) {
  const ScaledProblem& problem = iterate.problem();
  const Index own = problem.own_rows();
  ResponseSegment segment{iterate.t(), to, Leg::Lines(), Leg::Lines(), std::vector<Side>(own)};
  segment.x.base = iterate.value().x.cwiseProduct(problem.column_scale());
  segment.x.rate = iterate.rate().x.cwiseProduct(problem.column_scale());
  segment.multipliers.base = iterate.value().multiplier.cwiseProduct(problem.row_scale()).head(own);
  segment.multipliers.rate = iterate.rate().multiplier.cwiseProduct(problem.row_scale()).head(own);
  for (Index i = 0; i < own; ++i) segment.sides[i] = side_on_segment(iterate, i);
  return segment;
}

// The engine's pivots, which note each segment that they pass and pause after `count` of them.
class SegmentLog final : public ActiveSet {
 public:
  SegmentLog(Iterate& iterate, bool careful, std::size_t count,
             std::vector<ResponseSegment>& segments)
      : iterate_(iterate),
        pivoting_(iterate, careful, nullptr),
        count_(count),
        segments_(segments) {}

  Ending run(Watch& watch) {
    try {
      return walk(*this, kInfinity, nullptr, watch);
    } catch (const UnsafePivot&) {
      return lost_accuracy();
    }
  }
  const Checkpoint& checkpoint() const { return pivoting_.checkpoint(); }

  double t() const override { return pivoting_.t(); }
  double next_pivot(double end, TieRule rule) override { return pivoting_.next_pivot(end, rule); }
  void open_segment(double /*next*/, Record& /*record*/) override {}
  bool recover() override { return pivoting_.recover(); }

  void advance(double next, Record* record) override {
    segments_.push_back(segment_ahead(iterate_, next));
    pivoting_.advance(next, record);
  }

  std::optional<Ending> pivot(TieGuard& guard) override {
    auto stop = pivoting_.pivot(guard);
    return stop || segments_.size() < count_ ? stop : Ending{};
  }

 private:
  const Iterate& iterate_;
  Pivoting pivoting_;
  std::size_t count_;
  std::vector<ResponseSegment>& segments_;
};

}  // namespace

MovingResponse::MovingResponse(const Quadratic& loss, Rows rows, double rho, const Options& options,
                               Watch& watch)
    : problem_(loss, std::move(rows), options.care),
      rho_(rho),
      watch_(watch),
      iterate_(problem_, options),
      starter_(iterate_, {}, watch) {}

Ending MovingResponse::start(const BasisState& sides, const Vector& rate) {
  const double walked = iterate_.pivots() - pivots_at_start_;
  if (kVariablesPerPivot * walked > static_cast<double>(problem_.variables())) starter_.seat(sides);
  Ending ending = starter_.reach(rho_);
  if (!ending.complete()) return ending;
  pivots_at_start_ = iterate_.pivots();
  Leg leg = fixed_leg(problem_, rho_);
  leg.shift.rate = rate.cwiseProduct(problem_.column_scale());
  iterate_.begin(std::move(leg), 0);
  return ending;
}

// A sum of squares is bounded below and the rows do not move, so an ending that denies a minimiser
// is rounding error too.
Ending MovingResponse::follow(std::size_t count, std::vector<ResponseSegment>& segments) {
  segments.clear();
  for (int restarts = 0; restarts <= kMostRestarts; ++restarts) {
    SegmentLog log(iterate_, starter_.careful(), count, segments);
    Ending ending = log.run(watch_);
    if (ending.complete() || watch_.check()) return ending;
    const Checkpoint& checkpoint = log.checkpoint();
    while (!segments.empty() && segments.back().to > checkpoint.t) segments.pop_back();
    starter_.reseat(checkpoint.places, checkpoint.point);
    if (const auto stop = watch_.check()) return *stop;
    iterate_.begin(iterate_.leg(), checkpoint.t);
    if (!(iterate_.violation() <= iterate_.options().drift_tol)) break;
    if (segments.size() == count) return {};
  }
  return lost_accuracy();
}

ZeroLimits zero_limits(const Rows& rows, double rho) {
  ZeroLimits limits{Vector::Zero(rows.variables()), Vector::Zero(rows.variables())};
  for (Index i = 0; i < rows.size(); ++i) {
    const Index j = rows.unit_variable(i);
    if (j < 0) continue;
    // The row's residual is -rhs, and unless that is zero its multiplier is at a limit.
    const Price& price = rows.price(i);
    const double u = rows.unit_coefficient(i);
    const double least = u * (rows.rhs(i) < 0 ? price.upper(rho) : price.lower(rho));
    const double most = u * (rows.rhs(i) > 0 ? price.lower(rho) : price.upper(rho));
    limits.lower[j] += std::min(least, most);
    limits.upper[j] += std::max(least, most);
  }
  return limits;
}

}  // namespace penaltypath
