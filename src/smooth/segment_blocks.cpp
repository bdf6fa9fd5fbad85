// The part of Segment that opens and closes blocks, and shares out dependent multipliers.
#include <cmath>

#include "smooth/events.h"
#include "smooth/segment.h"

namespace penaltypath {

// Dependent blocks that vanish together must close together.
void Segment::close_blocks(Index row, const CurvePoint& point, std::vector<Place>& seats) const {
  const Blocks& blocks = program_.blocks();
  for (Index g = 0; g < blocks.size(); ++g) {
    const Index first = blocks[g].front();
    const bool vanishes = blocks.may_depend(row) && is_dependent_and_open(first) &&
                          point.margin[2 * first + 1] == 0 && point.margin_rate[2 * first + 1] < 0;
    if (g != blocks.of(row) && !vanishes) continue;
    for (const Index i : blocks[g]) seats[i] = Place::held;
  }
}

// Each block that leaves sets out along its part of the set's direction.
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
