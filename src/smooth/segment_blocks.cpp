// The part of Segment that opens and closes blocks, and shares out dependent multipliers.
#include <algorithm>
#include <cmath>

#include "smooth/events.h"
#include "smooth/segment.h"

namespace penaltypath {
namespace {

// Newton's method stops at about 1e-13 of a scale, and 1e-13 of this share is rounding error.
constexpr double kPassedOnShare = 1e-2;
// Blocks that would close within this share of rho close together. The rates near such a knot have
// about three digits, and are followed over a millionth of rho.
constexpr double kTogetherShare = 1e-9;
// A scattered motion may move a free block by as little as the first share of its rows' length by
// chance. One that it moves by less than the second is held by the basis, but for rounding.
constexpr double kChanceShare = 0.1;
constexpr double kHeldShare = 1e-12;

}  // namespace

// An open block ties the entries of its residual together, with the stiffness rho w / s. So one
// that is tiny beside the rest, as where the block nears an axis, takes on their rounding error,
// however small the terms of its own equations, and closed blocks pass it on. This adds that error
// to the scales, as far as the forward error bears it out.
void Segment::widen_scales() {
  if (!blocks_.has_open()) return;
  const Rows& rows = program_.affine();
  const Blocks& blocks = program_.blocks();
  Scales& scales = trial_scales_;
  for (Index g = 0; g < blocks.size(); ++g) {
    const double whole = block_norm(blocks[g], terms_.residual);
    for (const Index i : blocks[g]) {
      double rise = 0;
      rows.for_each(i, [&](Index j, double value) {
        const double entry = std::abs(value);
        const double forward = spread_.x[j] + terms_.residual[i] / entry;
        const double error = kPassedOnShare * std::min(forward, whole / entry);
        scales.reach[j] = std::max(scales.reach[j], error);
        rise += entry * error;
      });
      if (seats_[i] != Place::upper || rise == 0) continue;
      scales.residual[i] = std::max(scales.residual[i], rise);
      const double price = program_.price(i).weight * blocks_.rho();
      const double turn = std::min(rise / std::abs(blocks_.radius(i)), kPassedOnShare);
      rows.for_each(i, [&](Index j, double value) {
        scales.force[j] = std::max(scales.force[j], std::abs(value) * price * turn);
      });
    }
  }
}

// General rows of the basis can make a block far harder to move than its own variables' curvature
// says, as a trend's closed rows do beside two close positions. A scattered motion along the face
// shows by how much. The factors are discarded.
void Segment::stiffen_on_face(Vector& stiffness) {
  const auto general = [&](Index i) { return program_.link(i).head < 0; };
  if (!blocks_.has_open() || std::none_of(basic_.begin(), basic_.end(), general)) return;
  kkt_->discard();
  const Rows& rows = program_.affine();
  Vector moved = Vector::Zero(rows.size());
  for (const Vector& signs : program_.scattered_signs()) {
    const Vector force = signs.head(rows.variables()).cwiseQuotient(unit_);
    const Vector motion = kkt_->solve(force, Vector::Zero(static_cast<Index>(active_.size()))).x;
    for (Index i = 0; i < rows.size(); ++i) {
      if (program_.blocks().of(i) < 0 || seats_[i] != Place::upper) continue;
      double length = 0;
      rows.for_each(i,
                    [&](Index j, double u) { length = std::max(length, std::abs(u) * unit_[j]); });
      if (length > 0) moved[i] = std::max(moved[i], std::abs(rows.dot(i, motion.data())) / length);
    }
  }
  for (Index g = 0; g < program_.blocks().size(); ++g) {
    const double share = block_norm(program_.blocks()[g], moved);
    if (share <= kHeldShare || share >= kChanceShare) continue;
    for (const Index i : program_.blocks()[g]) stiffness[i] *= std::pow(kChanceShare / share, 2);
  }
}

// Dependent blocks that vanish together must close together.
void Segment::close_blocks(Index row, const CurvePoint& point, std::vector<Place>& seats) const {
  const Blocks& blocks = program_.blocks();
  for (Index g = 0; g < blocks.size(); ++g) {
    const Index first = blocks[g].front();
    const double fall = -std::abs(point.t) * point.margin_rate[2 * first + 1];
    const bool vanishes = blocks.may_depend(row) && is_dependent_and_open(first) && fall > 0 &&
                          point.margin[2 * first + 1] <= kTogetherShare * fall;
    if (g != blocks.of(row) && !vanishes) continue;
    for (const Index i : blocks[g]) seats[i] = Place::held;
  }
}

// Each block that opens takes for u its part of the direction that gives the set's margin.
void Segment::open_set(DependentSet& set, CurvePoint& point, std::vector<Place>& seats) const {
  const Blocks& blocks = program_.blocks();
  const double rho = std::abs(point.t);
  Eigen::Ref<Vector> lambda = multipliers(point.y);
  const bool at_origin = rho == 0 && block_norm(set.members(), lambda) == 0;
  const Vector rise = at_origin ? set.departure(direction_ * multipliers(point.rate), 1)
                                : set.departure(lambda, rho);
  for (const Index i : set.members()) {
    const double length = blocks.of(i) < 0 ? 0 : block_norm(blocks[blocks.of(i)], rise);
    if (length > 0) {
      seats[i] = Place::upper;
      lambda[i] = (rho > 0 ? rho * program_.price(i).weight : 1) * rise[i] / length;
    } else if (rise[i] != 0) {
      seats[i] = limit_place(program_.price(i).hard() ? -1 : rise[i]);
    }
  }
}

void Segment::open_block(Index row, CurvePoint& point, std::vector<Place>& seats) const {
  const Block& block = program_.blocks()[program_.blocks().of(row)];
  const bool at_origin = block_norm(block, multipliers(point.y)) == 0;
  for (const Index i : block) {
    seats[i] = Place::upper;
    if (at_origin) multipliers(point.y)[i] = multipliers(point.rate)[i];
  }
}

bool Segment::is_dependent_and_open(Index i) const {
  return program_.blocks().of(i) >= 0 && program_.blocks().may_depend(i) &&
         seats_[i] == Place::upper;
}

// The direction in which a closed block's multipliers point, with an entry for each row.
Vector Segment::outward(Index row, const Vector& gradient) const {
  const Block& block = program_.blocks()[program_.blocks().of(row)];
  Vector lambda = Vector::Zero(program_.rows());
  kkt_->balance(gradient, lambda);
  const double length = block_norm(block, lambda);
  Vector direction = Vector::Zero(program_.rows());
  for (const Index i : block) direction[i] = length > 0 ? lambda[i] / length : 0;
  return direction;
}

// As Program::slope(), where the row of an open block stands for the block's s.
double Segment::slope(Index row, const Vector& v) const {
  const Index g = program_.blocks().of(row);
  if (g < 0) return program_.slope(*local_, row, v);
  double sum = 0;
  for (const Index i : program_.blocks()[g]) {
    sum += blocks_.direction(i) * program_.slope(*local_, i, v);
  }
  return sum;
}

void Segment::share_multipliers(double rho, Vector& y) {
  if (!blocks_.has_sets()) return;
  Vector change = Vector::Zero(program_.rows());
  kkt_->balance(-blocks_.centre(multipliers(y), rho), change);
  multipliers(y) += change;
}

}  // namespace penaltypath
