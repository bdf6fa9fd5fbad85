#include "smooth/smooth_writer.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "smooth/events.h"

namespace penaltypath {
namespace {

// A residual r that approaches its limit as 1 / rho has rho |dr/drho| still to lose. One that is
// this many times that does not tend to zero.
constexpr double kLasting = 100;
// A variable whose limit, to first order, is below this share of its value tends to zero.
constexpr double kVanishing = 1e-6;

// The finite margin of a row outside the basis.
Index residual_margin(const CurvePoint& point, Index i) {
  return point.margin[2 * i] < kInfinity ? 2 * i : 2 * i + 1;
}

// Whether row i's block opens briskly all along a step. Where dependent blocks have only just
// opened, the equations are nearly singular, and the noise alone would not show that.
bool is_opening(const Program& program, const Segment& segment, const CurvePoint& from,
                const CurvePoint& to, Index i) {
  // A block that only touches its sphere has a rate of about the root of its noise, 1e-4 at most.
  constexpr double kBriskRate = 1e-3;
  const Index g = program.blocks().of(i);
  if (g < 0) return false;
  const double rate = std::min(from.margin_rate[2 * i + 1], to.margin_rate[2 * i + 1]);
  return rate > 0 && std::abs(from.t) * rate >
                         kBriskRate * block_norm(program.blocks()[g], segment.scales().residual);
}

bool fades(const CurvePoint& point, Index i) {
  const Index k = residual_margin(point, i);
  return point.margin[k] <= point.noise[k] + kLasting * std::abs(point.t * point.margin_rate[k]);
}

}  // namespace

Vector node_point(const Program& program, const Node& node) {
  Vector y = Vector::Zero(program.variables() + program.rows());
  for (std::size_t k = 0; k < node.x.index.size(); ++k) y[node.x.index[k]] = node.x.value[k];
  for (std::size_t k = 0; k < node.multipliers.index.size(); ++k) {
    const Index row = (node.multipliers.index[k] + program.first_curved()) % program.own_rows();
    y[program.variables() + row] = node.multipliers.value[k];
  }
  return y;
}

bool rests(const CurvePoint& point, Index i, double span) {
  const Index k = residual_margin(point, i);
  return point.margin[k] <= point.noise[k] &&
         span * std::abs(point.margin_rate[k]) <= kClearRate * point.noise[k];
}

bool stays_in_noise(const CurvePoint& from, const CurvePoint& to, Index k) {
  // The noise of a closed block's margin and that of its radius agree to about this factor.
  constexpr double kNoiseRatio = 10;
  // The top of the parabola with these rates lies beyond the step if both are clearly positive.
  const double rate = from.margin_rate[k];
  const double bend = (rate - to.margin_rate[k]) / (to.t - from.t);
  const bool rises = to.margin_rate[k] > 0 && std::abs(from.t) * rate > kClearRate * from.noise[k];
  const double height = rises ? rate * rate / (2 * std::max(bend, std::abs(rate / from.t)))
                              : bend * (to.t - from.t) * (to.t - from.t) / 8;
  return from.margin[k] <= from.noise[k] && to.margin[k] <= to.noise[k] &&
         height <= kNoiseRatio * std::max(from.noise[k], to.noise[k]);
}

bool is_broken(const Segment& segment, const CurvePoint& point, Index i) {
  return segment.is_paid(i) && point.margin[residual_margin(point, i)] < kInfinity &&
         !fades(point, i);
}

SmoothWriter::SmoothWriter(const Program& program, SmoothPath& path)
    : program_(program), path_(path), seats_(program.rows(), Place::lower) {
  for (const SeatChange& change : path.seats) seats_[change.row] = change.seat;
}

void SmoothWriter::write_sides(std::vector<Side> sides, bool downward) {
  if (!path_.record.started()) {
    path_.record.start(knot_, std::move(sides), downward);
    return;
  }
  for (int i = 0; i < static_cast<int>(sides.size()); ++i)
    path_.record.set_side(knot_, i, sides[i]);
}

// Within a segment, a residual that sinks below the noise only tends to zero, and has not hit.
void SmoothWriter::open_step(const Segment& segment, const CurvePoint& from, const CurvePoint& to,
                             double span) {
  std::vector<Side> sides(program_.own_rows(), Side::below);
  for (Index i = 0; i < program_.own_rows(); ++i) {
    if (program_.price(i).weight == 0) continue;
    sides[i] = side_of(segment.seats()[i]);
    if (sides[i] != Side::on && is_opening(program_, segment, from, to, i)) continue;
    if (sides[i] != Side::on && (turned_ || path_.record.sides()[i] == Side::on) &&
        rests(from, i, span) && rests(to, i, span)) {
      sides[i] = Side::on;
    }
    if (program_.blocks().of(i) >= 0 && path_.record.started() &&
        path_.record.sides()[i] == Side::on && stays_in_noise(from, to, 2 * i + 1)) {
      sides[i] = Side::on;
    }
  }
  write_sides(std::move(sides), segment.direction() < 0);
  turned_ = false;
  if (!path_.tangents) return;
  const Index n = program_.variables();
  (*path_.tangents)[path_.record.nodes().size()] = {(to.t - from.t) * from.rate.head(n),
                                                    (to.t - from.t) * to.rate.head(n)};
}

// A variable that is at a bound, or at zero, to within rounding is put there exactly.
void SmoothWriter::add_node(const Segment& segment, const CurvePoint& point) {
  const Index n = program_.variables();
  const auto node = static_cast<int>(path_.record.nodes().size());
  Vector x = point.y.head(n);
  for (Index i = 0; i < program_.rows(); ++i) {
    const Place seat = segment.seats()[i];
    if (std::exchange(seats_[i], seat) != seat)
      path_.seats.push_back({node, static_cast<int>(i), seat});
  }
  segment.snap(point, x);
  const double rho = std::abs(point.t);
  SparseVector multipliers = SparseVector::from_dense(point.y.data() + n + program_.first_curved(),
                                                      program_.curved_rows());
  for (Index i = 0; i < program_.first_curved() && segment.blocks().has_open(); ++i) {
    const Index g = program_.blocks().of(i);
    if (g < 0 || seats_[i] != Place::upper ||
        !segment.blocks().is_stiff(program_.blocks()[g].front(), point.margin[2 * i + 1])) {
      continue;
    }
    multipliers.index.push_back(static_cast<int>(program_.curved_rows() + i));
    multipliers.value.push_back(point.y[n + i]);
  }
  path_.record.add_node({rho, SparseVector::from_dense(x.data(), n), std::move(multipliers)});
  if (path_.record.started()) path_.record.reach(rho);
}

void SmoothWriter::store(const Segment& segment, const CurvePoint& point) {
  add_node(segment, point);
  knot_ = std::abs(point.t);
}

void SmoothWriter::amend(const Segment& segment, const CurvePoint& point) {
  Vector x = point.y.head(program_.variables());
  segment.snap(point, x);
  std::vector<Node>& nodes = path_.record.amendable_nodes();
  // The first node is an end of the range, and a jump's rho is on record, so neither can move.
  const std::size_t last = nodes.size() - 1;
  const std::size_t k = last > 0 && nodes[last].rho != knot_ ? last - 1 : last;
  const bool jumped = !path_.jumps.empty() && path_.jumps.back() == knot_;
  if (k == 0 || nodes[k].rho != knot_ || jumped) return;
  nodes[k].x = SparseVector::from_dense(x.data(), x.size());
  nodes[k].rho = knot_ = std::abs(point.t);
}

void SmoothWriter::store_restart(const Segment& segment, const CurvePoint& point, bool jumped) {
  add_node(segment, point);
  if (jumped && (path_.jumps.empty() || path_.jumps.back() != knot_)) path_.jumps.push_back(knot_);
}

// A row whose residual only tends to zero is off its boundary all the way to the tail. There it is
// said to hit if that makes the point feasible, so that the path has a last knot.
void SmoothWriter::write_tail(const Segment& segment, const CurvePoint& point, double top,
                              bool asymptotic) {
  // The top node must have the tail's basis, which makes closed blocks exactly zero, and by which
  // dependent multipliers are shared out.
  if (!program_.blocks().empty() && segment.seats() != seats_) add_node(segment, point);
  const double rho = std::abs(point.t);
  const Vector growth =
      segment.direction() * point.rate.segment(program_.variables(), program_.own_rows());
  const bool downward = segment.direction() < 0;
  std::vector<Side> before(program_.own_rows(), Side::below);
  std::vector<Side> after = before;
  std::vector<int> conflict;
  bool infeasible = false;
  // Whether some multiplier grows without limit, as a violated row's or a summand's does.
  bool lasting = false;
  for (Index i = 0; i < program_.own_rows(); ++i) {
    if (program_.price(i).weight == 0) continue;
    const Index k = residual_margin(point, i);
    // On the way up the record knows which rows are truly at rest.
    const bool fading =
        asymptotic && (downward || !path_.record.started() ? point.t * point.margin_rate[k] < 0
                                                           : path_.record.sides()[i] != Side::on);
    const Side side = side_of(segment.seats()[i]);
    after[i] = fades(point, i) ? Side::on : side;
    before[i] = fading ? side : after[i];
    infeasible = infeasible || is_broken(segment, point, i);
    lasting = lasting || infeasible || program_.is_summand(i);
    if (program_.is_summand(i)) continue;
    if (segment.is_paid(i) ||
        (side == Side::on && rho * std::abs(growth[i]) > kClearRate * point.noise[k])) {
      conflict.push_back(static_cast<int>(i));
    }
  }
  if (lasting) after = before;
  if (downward) knot_ = top;
  write_sides(std::move(after), downward);
  path_.record.reach(downward ? rho : top);
  knot_ = rho;
  if (downward && asymptotic) {
    write_sides(std::move(before), downward);
    turned_ = false;
  }
  path_.asymptotic = asymptotic;
  path_.growth = Vector::Zero(program_.variables() + growth.size());
  const auto lambda = point.y.segment(program_.variables(), growth.size()).array();
  const auto grows = kLasting * rho * growth.array().abs() > lambda.abs();
  if (asymptotic) path_.growth->tail(growth.size()) = grows.select(growth, 0.0);
  if (infeasible || (lasting && !asymptotic)) path_.growth->tail(growth.size()) = growth;
  // A multiplier that has all but stopped is settling as 1 / rho, and must not be extrapolated
  // linearly. With blocks, reading extrapolates it in 1 / rho.
  if (asymptotic && !program_.blocks().empty()) {
    path_.growth->tail(growth.size()) = growth;
  } else if (asymptotic) {
    const auto settled = rho * growth.array().abs() < kVanishing * lambda.abs();
    path_.growth->tail(growth.size()) = settled.select(0.0, path_.growth->tail(growth.size()));
  }
  if (asymptotic) {
    const auto x = point.y.head(program_.variables()).array();
    const Vector creep = point.t * point.rate.head(program_.variables());
    // The limit is put on its bounds as the node was, so that a variable on one stays on it.
    Vector node = x;
    Vector limit =
        ((x + creep.array()).abs() > kVanishing * x.abs()).select(x + creep.array(), 0.0);
    segment.snap(point, node);
    segment.snap(point, limit);
    path_.growth->head(creep.size()) = limit - node;
  }
  if (infeasible && top == kInfinity) path_.conflict = std::move(conflict);
}

}  // namespace penaltypath
