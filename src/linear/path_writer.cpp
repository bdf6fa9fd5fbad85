#include "linear/path_writer.h"

#include <algorithm>
#include <utility>

namespace penaltypath {
namespace {

// A row outside the basis is active if its residual and rate are within this multiple of `tie_tol`,
// relative to their scales. It is above one so that a row which the ratio test has just taken for
// tied is still active after the pivots at that knot.
constexpr double kActiveMargin = 30;
// A node keeps the multipliers of the rows whose residuals are within this multiple, so that it has
// those of both its segments. Keeping too many costs only memory.
constexpr double kKeptMargin = 1e5;
// Knots whose relative distance is within this multiple are one knot. It is wider than
// kActiveMargin, since a knot's error is that of a slack divided by its rate.
constexpr double kShortestSegment = 300;
constexpr double kRounding = 64 * kEpsilon;

// Whether the row's residual is within `tie_tol` of zero. One that is clearly moving away from
// zero, on a side that its place allows, must be within rounding error instead.
bool is_at_zero(const Iterate& iterate, Index row) {
  const double residual = iterate.value().residual[row];
  if (residual == 0) return true;
  const double tolerance = iterate.options().tie_tol;
  if (std::abs(residual) > std::max(tolerance, kRounding) * iterate.residual_size(row))
    return false;
  const double departure = std::copysign(1.0, residual) * iterate.rate().residual[row];
  const bool leaving = iterate.allows(row, residual) &&
                       departure > kActiveMargin * tolerance * iterate.rate_size().gross_x;
  return std::abs(residual) <= (leaving ? kRounding : tolerance) * iterate.residual_size(row);
}

// With no linear term, and zero right-hand sides in the basis, x is linear in the limits of the
// multipliers. If it is below their rounding error, it is zero.
bool is_at_origin(const Iterate& iterate) {
  const Leg& leg = iterate.leg();
  if (max_abs(iterate.value().x) > iterate.options().tie_tol * iterate.value_size().gross_x ||
      max_abs(iterate.problem().linear()) > 0 ||
      max_abs(leg.shift.base + iterate.t() * leg.shift.rate) > 0) {
    return false;
  }
  for (Index i = 0; i < iterate.problem().rows().size(); ++i) {
    if (iterate.places()[i] == Place::basic && leg.rhs.at(i, iterate.t()) != 0) return false;
  }
  return true;
}

}  // namespace

Vector exact_point(const Iterate& iterate) {
  const ScaledProblem& problem = iterate.problem();
  const Rows& rows = problem.rows();
  if (is_at_origin(iterate)) return Vector::Zero(problem.variables());
  Vector x = iterate.value().x;
  for (const Index i : problem.unit_rows()) {
    if (!is_at_zero(iterate, i)) continue;
    const Index j = rows.unit_variable(i);
    const double rhs = iterate.leg().rhs.at(i, iterate.t());
    x[j] = rhs == 0 ? 0 : rhs / rows.unit_coefficient(i);
  }
  return x.cwiseProduct(problem.column_scale());
}

std::vector<Side> PathWriter::sides() const {
  const ScaledProblem& problem = iterate_.problem();
  const std::vector<Place>& places = iterate_.places();
  const double tolerance = kActiveMargin * iterate_.options().tie_tol;
  const double least_rate = tolerance * iterate_.rate_size().gross_x;
  std::vector<Side> result(places.size(), Side::on);
  for (const Index i : iterate_.other_rows()) {
    const bool active =
        std::abs(iterate_.value().residual[i]) <= tolerance * iterate_.residual_size(i) &&
        std::abs(iterate_.rate().residual[i]) <= least_rate;
    if (!active) result[i] = side_of(places[i]);
  }
  for (const Index i : problem.free_rows()) result[i] = Side::below;
  result.resize(problem.own_rows());
  return result;
}

// The rows whose multipliers a node keeps, in order: those near to active, unless they can be
// recovered. That of a term's unit row follows from its variable's gradient, and that of a soft row
// from x.
std::vector<int> PathWriter::kept_rows() const {
  const ScaledProblem& problem = iterate_.problem();
  const double tolerance = kKeptMargin * iterate_.options().tie_tol;
  const Index first = problem.first_observation();
  const Index end = problem.compliance().size() > 0 ? first : problem.own_rows();
  const std::vector<Index>& general = problem.general_rows();
  const auto terms_end = std::lower_bound(general.begin(), general.end(), first);
  // Each row is written, and kept by moving on, which needs no branch.
  std::vector<int> kept(terms_end - general.begin() + end - first);
  std::size_t count = 0;
  const auto consider = [&](Index i) {
    kept[count] = static_cast<int>(i);
    count += static_cast<std::size_t>(std::abs(iterate_.value().residual[i]) <=
                                      tolerance * iterate_.residual_size(i));
  };
  std::for_each(general.begin(), terms_end, consider);
  for (Index i = first; i < end; ++i) consider(i);
  kept.resize(count);
  return kept;
}

// The iterate's point as the node at rho, or at a rho `further` along a tail.
void PathWriter::add_node(double rho, double further, Record& record) const {
  const ScaledProblem& problem = iterate_.problem();
  if (const auto* write = std::get_if<IterateWriter>(&custom_)) {
    return (*write)(rho + further, iterate_, record);
  }
  const Vector x = exact_point(iterate_);
  if (const auto& write = std::get<PointWriter>(custom_)) return write(rho + further, x, record);
  Node node{rho + further, SparseVector::from_dense(x.data(), x.size()), {}};
  const double step = conflict_.empty() ? 0 : (downward_ ? -further : further);
  const std::vector<int> kept = kept_rows();
  node.multipliers.index.reserve(kept.size());
  node.multipliers.value.reserve(kept.size());
  for (const int i : kept) {
    const double multiplier = iterate_.value().multiplier[i] + step * iterate_.rate().multiplier[i];
    if (multiplier == 0) continue;
    node.multipliers.index.push_back(i);
    node.multipliers.value.push_back(multiplier * problem.row_scale()[i]);
  }
  record.add_node(std::move(node));
}

// Whether the iterate's point also meets the conditions of the segment that `record` ends with.
bool PathWriter::ends_last_segment(const Record& record) const {
  const Motion& value = iterate_.value();
  const double tolerance = iterate_.options().tie_tol;
  for (Index i = 0; i < iterate_.problem().own_rows(); ++i) {
    const Side before = record.sides()[i];
    if (before == Side::on) {
      if (!is_at_zero(iterate_, i)) return false;
    } else {
      const Leg::Lines& limit = before == Side::above ? iterate_.leg().upper : iterate_.leg().lower;
      const double gap = std::abs(value.multiplier[i] - limit.at(i, iterate_.t()));
      if (gap > kActiveMargin * tolerance * iterate_.value_size().gross_force) return false;
    }
  }
  return true;
}

// Tied observations can take as many pivots as there are of them, and change only multipliers. With
// no change of side the optimality conditions are the same linear ones throughout, so the chord
// across such pivots meets them.
bool PathWriter::may_bridge() const {
  return iterate_.problem().loss().observations() > 0 &&
         std::holds_alternative<PointWriter>(custom_);
}

void PathWriter::open_segment(double next, bool last, Record& record) {
  if (!record.started()) knot_ = rho();
  bridging_ = false;
  skipping_ = !last && std::abs(next - knot_) <=
                           kShortestSegment * iterate_.options().tie_tol * std::abs(knot_);
  if (skipping_) return;
  if (!record.started()) {
    record.start(knot_, sides(), downward_);
    add_node(knot_, 0, record);
  } else {
    if (provisional_ && !jumped_ && ends_last_segment(record)) record.drop_last_node();
    const double events = record.events();
    const std::vector<Side> now = sides();
    for (auto next_change = now.begin();; ++next_change) {
      const auto offset = next_change - now.begin();
      next_change = std::mismatch(next_change, now.end(), record.sides().begin() + offset).first;
      if (next_change == now.end()) break;
      record.set_side(knot_, static_cast<int>(next_change - now.begin()), *next_change);
    }
    // The first two nodes may give a tail its slope, and stay.
    bridging_ = may_bridge() && record.events() == events && record.nodes().size() > 2 &&
                !provisional_ && !jumped_ && !detached_;
    if (jumped_) jumps_.push_back(knot_);
    if (provisional_ || jumped_ || detached_) add_node(knot_, 0, record);
  }
  provisional_ = jumped_ = detached_ = false;
}

void PathWriter::close_segment(Record& record) {
  detached_ = skipping_;
  if (skipping_) return;
  if (bridging_) record.drop_last_node();
  knot_ = rho();
  has_node_ = true;
  provisional_ = iterate_.value_has_cancelled();
  add_node(knot_, 0, record);
}

void PathWriter::rewind(double rho, Record& record) {
  has_node_ = has_node_ && rho == knot_;
  provisional_ = provisional_ && has_node_;
  knot_ = downward_ ? std::max(knot_, rho) : std::min(knot_, rho);
  if (record.started()) record.rewind(knot_);
  // The node at that rho may have been bridged over.
  if (may_bridge() && !record.nodes().empty() && record.nodes().back().rho != knot_) {
    record.reach(record.nodes().back().rho);
    has_node_ = provisional_ = false;
  }
  while (!jumps_.empty() && (downward_ ? jumps_.back() < rho : jumps_.back() > rho)) {
    jumps_.pop_back();
  }
  if (!downward_) conflict_.clear();
  jumped_ = false;
  detached_ = true;
}

void PathWriter::find_conflict() {
  const Rows& rows = iterate_.problem().rows();
  const double least =
      kActiveMargin * iterate_.options().tie_tol * iterate_.rate_size().gross_force;
  const std::vector<Side> now = sides();
  bool infeasible = false;
  conflict_.clear();
  for (Index i = 0; i < iterate_.problem().own_rows(); ++i) {
    const double growth = std::abs(iterate_.rate().multiplier[i]);
    const bool broken = !rows.price(i).is_free() && growth > 0 && now[i] != Side::on;
    infeasible = infeasible || broken;
    if (broken || growth > least) conflict_.push_back(static_cast<int>(i));
  }
  if (!infeasible) conflict_.clear();
}

void PathWriter::close_tail(Record& record) {
  find_conflict();
  add_node(rho(), rho() != 0 ? std::abs(rho()) : 1, record);
}

void PathWriter::open_tail(Record& record) {
  record.start(kInfinity, sides(), downward_);
  record.reach(rho());
  close_tail(record);
  close_segment(record);
}

}  // namespace penaltypath
