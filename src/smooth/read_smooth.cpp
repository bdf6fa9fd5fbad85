// The reading half of trace_smooth.h.
#include <algorithm>
#include <numeric>
#include <stdexcept>
#include <utility>

#include "smooth/events.h"
#include "smooth/idle_rows.h"
#include "smooth/lasso/read_lasso.h"
#include "smooth/program_curve.h"
#include "smooth/radii/read_radii.h"
#include "smooth/trace_smooth.h"

namespace penaltypath {
namespace {

// Between two nodes, rounding may leave an error this many times greater than it did at them.
constexpr double kLeniency = 100;
// The error in a margin is seldom more than this share of its noise.
constexpr double kFineSlack = 0.1;
// A node's noise is `drift_tol`, and certify() puts about this share of that down to rounding.
constexpr double kNodeSlack = 0.01;

// On a tail, the next term of a variable's series in 1 / rho is far below this share of the first.
constexpr double kWholePower = 1e-4;
// A variable that is tiny within a block has a rate with few digits of its own.
constexpr double kWholePowerInBlock = 0.3;

// Visits the path in the order that it was traced, so that the factors can follow.
class Reader {
 public:
  Reader(Program& program, const StoredPath& path, const Options& options)
      : program_(program),
        path_(path),
        options_(options),
        watch_(options),
        lasso_(make_lasso_reader(program, options, watch_)),
        radial_(make_radial_reader(program, path, options)),
        seats_(program.rows(), Place::lower) {}

  // The y at rho. Unless `multipliers` are wanted, only its x need be right.
  // NOLINTNEXTLINE(misc-no-recursion): the second call is at a node, and makes no third.
  std::optional<Vector> read(double rho, bool multipliers) {
    const std::vector<Node>& nodes = path_.nodes;
    const auto above =
        std::upper_bound(nodes.begin() + 1, nodes.end(), rho,
                         [](double value, const Node& node) { return value < node.rho; });
    const Node& low = *(above - 1);
    bool between = above != nodes.end() && rho > low.rho;
    const double share = between ? (rho - low.rho) / (above->rho - low.rho) : 0;
    CurvePoint point;
    point.t = between ? rho : low.rho;
    point.y = node_point(program_, low);
    if (between) point.y = (1 - share) * point.y + share * node_point(program_, *above);
    if (!between && !multipliers) return carried_on(point, rho);
    if (rho == 0 && !has_hard_rows() && !program_.has_fixed_limits()) {
      point.y.tail(program_.rows()).setZero();
      return point.y;
    }

    if (rho == 0 && !program_.blocks().empty()) {
      // The blocks' multipliers are zero, and the others serve for every minimiser.
      Program plain = program_.without_blocks(program_.objective(), program_.affine());
      const Minimum found =
          minimise(plain, 0, 1, point.y.head(plain.variables()), {}, options_, watch_);
      if (found.ending.complete()) {
        point.y.tail(plain.rows()) = found.position.point.y.tail(plain.rows());
        return point.y;
      }
    }

    const Index place = above - nodes.begin() - 1;
    const auto last = static_cast<Index>(nodes.size()) - 1;
    take_seats(path_.downward ? last - place : place + (between ? 1 : 0));
    const Index n = program_.variables();
    if (watch_.check()) return std::nullopt;
    if (radial_ && radial_(point.t, point.y)) return carried_on(point, rho);
    const bool solved = between && lasso_ && lasso_(rho, seats_, point.y.head(n));
    if (solved && !multipliers) return point.y;
    between = between && !solved;
    const Vector stored = point.y.head(n);
    if (!solve(point, between, low)) {
      if (watch_.check()) return std::nullopt;
      // A restart's gap may be too steep to solve in. Its ends are minimisers for all but this rho.
      const double nearer = share < 0.5 ? low.rho : above->rho;
      if (between && std::abs(nearer - rho) <= kLeniency * options_.drift_tol * rho) {
        return read(nearer, multipliers);
      }
      throw InputError("The path cannot be corrected at one value of `rho`.\nAsk for another.");
    }
    if (between) improve(point);
    Vector x = point.y.head(n);
    segment_->snap(point, x);
    point.y.head(n) = between ? x : stored;
    // A row that stays violated makes the multipliers grow with rho, so they are shared out at that
    // rho and not at the top node.
    const bool shared = multipliers && segment_->blocks().has_sets();
    if (shared && rho < kInfinity) {
      point.y = carried_on(point, rho);
      point.t = rho;
    }
    if (shared) segment_->share_multipliers(point.t, point.y);
    for (Index i = 0; i < program_.own_rows(); ++i) {
      const Homotopy& limits = program_.path();
      point.y[n + i] =
          std::clamp(point.y[n + i], limits.lower.at(i, point.t), limits.upper.at(i, point.t));
    }
    if (const auto local = multipliers ? program_.evaluate(point.y.head(n)) : nullptr) {
      clear_idle_rows(program_, *local, point.y.tail(program_.rows()));
    }
    return carried_on(point, rho);
  }

 private:
  bool has_hard_rows() const {
    for (Index i = 0; i < program_.own_rows(); ++i) {
      if (program_.price(i).hard()) return true;
    }
    return false;
  }

  // Where some norms cannot all vanish, a multiplier either grows with rho or settles as 1 / rho.
  // At the top node rho times its rate is then far above the multiplier that would balance the
  // objective, or far below. This gives the rate between the two for each entry of y, or else zero.
  Vector settling_growth(const CurvePoint& point, double rho) const {
    Vector rates = Vector::Zero(point.y.size());
    const Index n = program_.variables();
    if (program_.blocks().empty() || path_.growth.size() == 0 || !(rho > point.t) ||
        max_abs(path_.growth.head(n)) == 0) {
      return rates;
    }
    const std::shared_ptr<const Local> local = program_.evaluate(point.y.head(n));
    if (!local) return rates;
    const Terms terms = measure(program_, *local, Vector::Zero(program_.rows()));
    for (Index i = 0; i < program_.first_curved(); ++i) {
      rates[n + i] = pulling_price(program_, *local, terms, i).most / point.t;
    }
    return rates;
  }

  // The y at a rho that may lie beyond the top node.
  Vector carried_on(const CurvePoint& point, double rho) const {
    Vector y = point.y;
    const Vector settling = settling_growth(point, rho);
    for (Index i = 0; i < path_.growth.size() && rho > point.t; ++i) {
      const double growth = path_.growth[i];
      if (growth == 0) continue;
      if (std::abs(growth) < settling[i]) {
        y[i] += growth * point.t * (1 - point.t / rho);
        continue;
      }
      // A variable with rho dx/drho = -k x, for a whole k, vanishes as rho^-k.
      const double power = i < program_.variables() ? std::round(-growth / y[i]) : 0;
      const double doubt = program_.blocks().empty() ? kWholePower : kWholePowerInBlock;
      if (power >= 2 && std::abs(growth / y[i] + power) < doubt) {
        y[i] *= std::pow(point.t / rho, power);
        continue;
      }
      y[i] = i < program_.variables() ? (y[i] + growth) - growth * point.t / rho
                                      : y[i] + growth * (rho - point.t);
    }
    return y;
  }

  void take_seats(Index node) {
    if (applied_ > 0 && path_.seats[applied_ - 1].node > node) {
      std::fill(seats_.begin(), seats_.end(), Place::lower);
      applied_ = 0;
    }
    for (; applied_ < path_.seats.size() && path_.seats[applied_].node <= node; ++applied_) {
      seats_[path_.seats[applied_].row] = path_.seats[applied_].seat;
    }
  }

  void renew(const Local& local, const CurvePoint& point) {
    const Terms terms = measure(program_, local, point.y.tail(program_.rows()));
    segment_ = std::make_unique<Segment>(program_, 1, curvature_units(program_, local, terms),
                                         options_, watch_);
  }

  // A guess between nodes has the direction of a block that has barely opened only roughly. The
  // step that turns it moves x by more than the block's own size, and the next takes that back. To
  // the corrector that looks like divergence, so it is restarted from where it stopped.
  bool converge(CurvePoint& point) {
    constexpr int kMostStarts = 4;
    for (int k = 1; !segment_->settle(point); ++k) {
      if (k == kMostStarts || !segment_->blocks().has_open()) return false;
    }
    return true;
  }

  // A node is on the path already, and lacks only the multipliers of the basis.
  bool settle(CurvePoint& point, bool moves) {
    if (segment_->seats() != seats_ && !segment_->seat(seats_)) return false;
    CurvePoint corrected = point;

    const bool found = moves ? converge(corrected) && is_optimal(corrected, kClearRate)
                             : segment_->assess(corrected) && is_optimal(corrected, 1);
    if (found) point = std::move(corrected);
    return found;
  }

  // On a steep segment the rounding of a knot takes a multiplier past its limit. The segment on the
  // other side of the knot has the same x.
  bool cross_knot(CurvePoint& point) {
    auto other = std::make_unique<Segment>(program_, 1, segment_->unit(), options_, watch_);
    CurvePoint moved = point;
    if (!other->seat(seats_) || !other->settle(moved)) return false;
    moved.rate.setZero(moved.y.size());
    moved.margin_rate.setZero(moved.margin.size());
    const Index margin = worst_margin(moved, 1);
    if (margin == kNoMargin || !other->flip(margin, moved) || !other->settle(moved) ||
        !is_optimal(moved, 1)) {
      return false;
    }
    segment_ = std::move(other);
    point = std::move(moved);
    return true;
  }

  // Within the gap that a restart left, the basis may be a neighbour of the stored one. On a steep
  // segment, even a margin that is negative within its noise can mean a great change in x.
  void improve(CurvePoint& point) {
    if (!is_optimal(point, 1)) {
      Minimum minimum = minimise(program_, point.t, 1, point.y, seats_, options_, watch_);
      if (!minimum.ending.complete() || !minimum.position.regular) return;
      segment_ = std::move(minimum.position.segment);
      point = std::move(minimum.position.point);
    }
    if (is_optimal(point, kFineSlack)) return;
    auto other = std::make_unique<Segment>(program_, 1, segment_->unit(), options_, watch_);
    CurvePoint moved = point;
    moved.rate.setZero(point.y.size());
    moved.margin_rate.setZero(point.margin.size());
    if (other->seat(segment_->seats()) && other->flip(worst_margin(moved, kFineSlack), moved) &&
        other->settle(moved) && is_optimal(moved, kFineSlack)) {
      segment_ = std::move(other);
      point = std::move(moved);
    }
  }

  // Follows the path again from a node, as the run that made it did.
  Minimum travel(const Node& node, double rho) {
    const double direction = rho > node.rho ? 1 : -1;
    Minimum result{no_step(), {}};
    CurvePoint& point = result.position.point;
    point.t = direction * node.rho;
    point.y = node_point(program_, node);
    const auto local = program_.evaluate(point.y.head(program_.variables()));
    if (!local) return result;
    renew(*local, point);
    segment_->set_direction(direction);
    if (!segment_->seat(seats_) || !segment_->correct(point, {}) || !is_optimal(point, kClearRate))
      return result;
    result.position.segment = std::move(segment_);
    Record unused;
    result.ending = ProgramCurve(program_, nullptr, options_, watch_)
                        .run(result.position, direction * rho, unused);
    return result;
  }

  // Returns false if it fails or is interrupted.
  bool solve(CurvePoint& point, bool between, const Node& low) {
    const std::shared_ptr<const Local> local =
        program_.evaluate(point.y.head(program_.variables()));
    if (!local)
      throw InputError("The fit's functions have changed since it was made.\nFit the path again.");
    if (!segment_) renew(*local, point);
    if (settle(point, between)) {
      if (!between && !is_optimal(point, kNodeSlack)) cross_knot(point);
      return true;
    }
    renew(*local, point);
    segment_->relax(kLeniency);
    if (settle(point, true) || (!between && cross_knot(point))) return true;
    Minimum minimum = minimise(program_, point.t, 1, point.y, seats_, options_, watch_);
    for (const Node* node : {&low + (between ? 1 : 0), &low}) {
      if (!minimum.ending.complete()) minimum = travel(*node, point.t);
    }
    if (watch_.check() || !minimum.ending.complete()) return false;
    minimum.position.segment->set_direction(1);
    minimum.position.point.t = point.t;
    segment_ = std::move(minimum.position.segment);
    point = std::move(minimum.position.point);
    return true;
  }

  Program& program_;
  const StoredPath& path_;
  const Options& options_;
  Watch watch_;
  LassoReader lasso_;
  RadialReader radial_;
  std::vector<Place> seats_;
  std::size_t applied_ = 0;
  std::unique_ptr<Segment> segment_;
};

}  // namespace

std::optional<PathPoints> read_smooth(Program& program, const StoredPath& path, const Vector& rho,
                                      bool multipliers, const Options& options) {
  std::vector<Index> order(rho.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(),
            [&](Index a, Index b) { return path.downward ? rho[a] > rho[b] : rho[a] < rho[b]; });
  PathPoints points{Matrix(program.variables(), rho.size()),
                    Matrix(program.own_rows(), multipliers ? rho.size() : 0)};
  Reader reader(program, path, options);
  for (const Index k : order) {
    const std::optional<Vector> y = reader.read(rho[k], multipliers);
    if (!y) return std::nullopt;
    points.x.col(k) = y->head(program.variables());
    if (multipliers)
      points.multipliers.col(k) = y->segment(program.variables(), program.own_rows());
  }
  return points;
}

}  // namespace penaltypath
