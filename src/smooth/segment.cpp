#include "smooth/segment.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "smooth/block_basis.h"

namespace penaltypath {

Segment::Segment(Program& program, double direction, Vector unit, const Options& options,
                 Watch& watch)
    : program_(program),
      options_(options),
      watch_(watch),
      direction_(direction),
      drift_tol_(options.drift_tol),
      unit_(std::move(unit)),
      kkt_(make_kkt(program, unit_, options, watch)),
      blocks_(program, unit_, options.rank_tol) {}

bool Segment::seat(std::vector<Place> seats) {
  seats_ = std::move(seats);
  basic_.clear();
  probed_x_.resize(0);
  active_.clear();
  prices_.setZero(program_.rows());
  affine_pull_.setZero(program_.variables());
  fixed_pull_.setZero(program_.has_fixed_limits() ? program_.variables() : 0);
  for (Index i = 0; i < program_.rows(); ++i) {
    if (program_.is_summand(i)) seats_[i] = Place::upper;
    if (seats_[i] == Place::basic && program_.is_curved(i)) {
      active_.push_back(i - program_.first_curved());
    } else if (seats_[i] == Place::basic) {
      basic_.push_back(i);
    } else if (seats_[i] != Place::held && !program_.price(i).hard() &&
               program_.blocks().of(i) < 0) {
      const Homotopy::Lines& at = limit(seats_[i] == Place::upper);
      prices_[i] = at.rate[i];
      if (i >= program_.first_curved()) continue;
      if (at.rate[i] != 0) program_.affine().add_to(i, at.rate[i], affine_pull_.data());
      if (at.base[i] != 0) program_.affine().add_to(i, at.base[i], fixed_pull_.data());
    }
  }
  if (blocks_.seat(seats_)) kkt_->discard();
  if (blocks_.has_open()) steady_pull_ = affine_pull_;
  return kkt_->seat(basic_, active_);
}

bool Segment::flip(Index margin, CurvePoint& point) {
  flipped_ = row_of(margin);
  std::vector<Place> seats = seats_;
  const bool basic = seats[flipped_] == Place::basic;
  if (DependentSet* set = blocks_.set_of(flipped_)) {
    open_set(*set, point, seats);
  } else if (program_.blocks().of(flipped_) < 0) {
    seats[flipped_] = basic ? (is_upper(margin) ? Place::upper : Place::lower) : Place::basic;
    exchange(margin, point, seats);
  } else if (seats[flipped_] == Place::upper) {
    close_blocks(flipped_, point, seats);
  } else {
    open_block(flipped_, point, seats);
  }
  if (const Index g = program_.blocks().of(flipped_);
      g >= 0 && !program_.blocks().may_depend(flipped_) && point.t != 0 && kkt_->ready()) {
    kkt_->amend(blocks_.amend(g, multipliers(point.y)));
  }
  return choose_basis(program_, options_.rank_tol, seats) && seat(std::move(seats));
}

double Segment::row_length(Index i) const {
  double length = 0;
  for_each_size(program_, *local_, i, [&](Index j, double size) { length += size * unit_[j]; });
  return length;
}

// Evaluates at y, whose multipliers outside the basis are set to their limits.
bool Segment::move_to(double t, Vector& y) {
  local_ = program_.evaluate(y.head(program_.variables()));
  fresh_ = false;
  if (local_ && blocks_.has_open()) {
    affine_pull_ = steady_pull_;
    blocks_.orient(std::abs(t), local_->x, multipliers(y), prices_, affine_pull_);
  }
  set_prices(t, y);
  return local_ != nullptr;
}

void Segment::set_prices(double t, Vector& y) const {
  Eigen::Ref<Vector> lambda = multipliers(y);
  for (Index i = 0; i < program_.rows(); ++i) {
    if (seats_[i] != Place::basic) lambda[i] = direction_ * t * prices_[i];
  }
  for (Index i = 0; i < program_.first_curved() && program_.has_fixed_limits(); ++i) {
    if (side_of(seats_[i]) == Side::on || program_.price(i).hard()) continue;
    lambda[i] += limit(seats_[i] == Place::upper).base[i];
  }
}

// Puts one value for each curved row of the basis into a vector that has one for every row.
void Segment::set_curved(const Vector& values, Eigen::Ref<Vector> all) const {
  for (Index k = 0; k < values.size(); ++k) all[program_.first_curved() + active_[k]] = values[k];
}

// Adds the curved rows' gradients, times their entries of `weights`, which has one for every row.
Vector Segment::with_curved(Vector sum, const VectorView& weights) const {
  for (Index j = 0; j < program_.curved_rows(); ++j) {
    const double weight = weights[program_.first_curved() + j];
    if (weight != 0) sum += weight * local_->curved[j]->gradient;
  }
  return sum;
}

// The derivative in t of the stationarity equation: the u of Zhou and Lange (2015), with the
// direction's sign.
Vector Segment::pull() const { return direction_ * with_curved(affine_pull_, prices_); }

// The Lagrangian's gradient, but for the affine rows of the basis.
Vector Segment::gradient(double t, const Vector& y) const {
  Vector sum = local_->objective->gradient + direction_ * t * affine_pull_;
  if (program_.has_fixed_limits()) sum += fixed_pull_;
  return with_curved(std::move(sum), y.tail(program_.rows()));
}

// Where the curved rows' terms dwarf the objective's, x differs from its limit by a small multiple
// of 1 / rho. Going down, the change in their multipliers then counts too, or one step would pass
// the whole range in which x moves.
double Segment::distance(const CurvePoint& point, const Vector& change) const {
  const Vector& y = point.y;
  const Index n = program_.variables();
  double size = relative_size(change.head(n), scales_.reach.cwiseMax(y.head(n).cwiseAbs()));
  for (Index i = 0; i < program_.own_rows(); ++i) {
    // A multiplier matters to the steps only as it nears a limit.
    const double room = std::min(point.margin[2 * i], point.margin[2 * i + 1]);
    const double scale = std::max({scales_.multiplier_reach[i], std::abs(y[n + i]), room});
    if (seats_[i] == Place::basic && scale > 0)
      size = std::max(size, std::abs(change[n + i]) / scale);
  }
  for (const Index i : dwarfing_) {
    // Where rows only touch, a multiplier is no greater than its error.
    const double scale = std::abs(y[n + i]) + drift_tol_ * scales_.multiplier_reach[i];
    if (direction_ < 0 && scale > 0) size = std::max(size, 2 * std::abs(change[n + i]) / scale);
  }
  return size;
}

void Segment::find_margins(CurvePoint& point, double precision) {
  const double rho = direction_ * point.t;
  point.margin.setConstant(2 * program_.rows(), kInfinity);
  point.noise.setZero(2 * program_.rows());
  for (Index i = 0; i < program_.rows(); ++i) {
    if (seats_[i] == Place::basic) {
      const double lambda = point.y[program_.variables() + i];
      point.margin[2 * i] = lambda - limit(false).at(i, rho);
      point.margin[2 * i + 1] = limit(true).at(i, rho) - lambda;
      point.noise.segment<2>(2 * i).setConstant(precision * scales_.multiplier[i]);
    } else if (!program_.price(i).is_free() && !program_.is_summand(i)) {
      const double residual = program_.residual(*local_, i);
      if (seats_[i] != Place::upper) point.margin[2 * i] = -residual;
      if (seats_[i] != Place::lower) point.margin[2 * i + 1] = residual;
      point.noise.segment<2>(2 * i).setConstant(precision * scales_.residual[i]);
    }
  }
  blocks_.find_margins(point, rho, scales_, precision);
}

void Segment::find_margin_rates(CurvePoint& point) {
  const Vector velocity = point.rate.head(program_.variables());
  point.margin_rate.setZero(2 * program_.rows());
  for (Index i = 0; i < program_.rows(); ++i) {
    double lower = 0;
    double upper = 0;
    if (seats_[i] == Place::basic) {
      const double growth = point.rate[program_.variables() + i];
      lower = growth - direction_ * limit(false).rate[i];
      upper = direction_ * limit(true).rate[i] - growth;
    } else if (!program_.price(i).is_free()) {
      upper = program_.slope(*local_, i, velocity);
      lower = -upper;
    }
    if (point.margin[2 * i] < kInfinity) point.margin_rate[2 * i] = lower;
    if (point.margin[2 * i + 1] < kInfinity) point.margin_rate[2 * i + 1] = upper;
  }
  blocks_.find_margin_rates(point, direction_);
}

bool Segment::tends_to(const CurvePoint& point, const Vector& limit) const {
  std::shared_ptr<const Local> local = program_.evaluate(limit);
  // At the edge of its domain it is the objective that balances them.
  const bool barrier = !local;
  if (barrier && program_.curved_rows() > 0) return false;
  if (barrier) local = std::make_shared<Local>(Local{limit, {}, {}});
  Vector growth = point.t * point.rate.tail(program_.rows());
  const auto lambda = point.y.tail(program_.rows()).array();
  growth = (growth.array() * lambda.sign() > kDwarfed * lambda.abs()).select(growth, 0.0);
  for (Index i = 0; i < program_.own_rows(); ++i) {
    if (program_.price(i).is_free()) continue;
    const double residual = program_.residual(*local, i);
    const bool allowed =
        seats_[i] == (residual > 0 || program_.blocks().of(i) >= 0 ? Place::upper : Place::lower);
    if (!allowed && std::abs(residual) > drift_tol_ * residual_terms(program_, *local, i))
      return false;
  }
  if (barrier) return true;
  const Terms terms = measure(program_, *local, growth);
  const double tolerance = kAmplification * drift_tol_;
  const Vector imbalance = program_.row_force(*local, growth);
  return (limit.array() == point.y.head(limit.size()).array() ||
          imbalance.array().abs() <=
              tolerance * (terms.force - local->objective->gradient_size).array())
      .all();
}

void Segment::snap(const CurvePoint& point, Vector& x) const {
  if (is_partly_linear()) return snap_to_rows(point, x);
  std::vector<Index> touching;
  for (Index i = 0; i < program_.first_curved(); ++i) {
    const double slack = std::min(point.margin[2 * i], point.margin[2 * i + 1]);
    const bool zero = slack <= point.noise[2 * i] || blocks_.set_of(i) != nullptr;
    if (seats_[i] != Place::basic && program_.link(i).head >= 0 && zero) touching.push_back(i);
  }
  kkt_->close(touching, x);
}

}  // namespace penaltypath
