#include "smooth/block_state.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "norms/dependence.h"

namespace penaltypath {
namespace {

// K is capped at this multiple of the stiffness. The factors lose as many digits, and each
// iteration on them gains as many.
constexpr double kCurvatureCap = 1e4;
// Other open blocks can add to a block's stiffness, and the iteration then crawls. The cap is
// raised by the first factor, up to the second.
constexpr double kBoost = 1e3;
constexpr double kMostBoost = 1e6;
// A block that joins old factors gets this multiple, which is right once rho has moved by 1%.
constexpr double kOpeningCurvature = 100;
// Around a cycle of open blocks the iteration converges only with the true K. Beyond this multiple,
// s is so small that any u there leaves a negligible slip.
constexpr double kCycleCap = 1e11;
// A block whose s is above this share of the greatest is stiff because rho is huge, not because s
// is small. It needs the true K, or x would take up the rounding error of its multipliers.
constexpr double kLargeShare = 1e-3;
// Around a cycle, once rho makes even the longest block stiff, that holds for any s that is clear
// of the greatest one's rounding error. At a lesser rho such a block has only just opened.
constexpr double kLargeShareInCycle = 64 * kEpsilon;
// With a K that is off by more than this factor, the iteration on a cycle of blocks converges too
// slowly.
constexpr double kStaleCurvature = 1.4;
// While rho w / s is below this multiple of the stiffness, u follows from x with the loss of two
// digits at most.
constexpr double kStiffRatio = 100;
// A residual below this share of its terms is mostly rounding, and must not turn the u of a block
// that is too light to resist.
constexpr double kLeastRadius = 1e-13;
// Nor must the negative one, up to so many times that, of a dependent set that has opened early.
constexpr double kEarlyFactor = 1e4;
// A dependent set is found to open within about this share of rho.
constexpr double kOpeningDoubt = 1e-11;
// The relative error that the multipliers' rates may have where x is at rest.
constexpr double kRateDoubt = 1e-9;

void set_margin(CurvePoint& point, Index i, double margin, double noise) {
  point.margin.segment<2>(2 * i) << kInfinity, margin;
  point.noise.segment<2>(2 * i).setConstant(noise);
}

}  // namespace

Vector block_stiffness(const Program& program, const Vector& curvature, const Vector& unit) {
  Vector stiffness = Vector::Zero(program.blocks().empty() ? 0 : program.first_curved());
  for (Index g = 0; g < program.blocks().size(); ++g) {
    double largest = 0;
    for (const Index i : program.blocks()[g]) {
      double compliance = 0;
      program.affine().for_each(i, [&](Index j, double value) {
        const bool curved = curvature.size() > 0 && curvature[j] * unit[j] * unit[j] > kEpsilon;
        compliance += value * value * (curved ? 1 / curvature[j] : unit[j] * unit[j]);
      });
      stiffness[i] = compliance > 0 ? 1 / compliance : 0;
      largest = std::max(largest, stiffness[i]);
    }
    // A row of zeros has a constant residual, and any value serves.
    for (const Index i : program.blocks()[g]) {
      if (stiffness[i] == 0) stiffness[i] = largest > 0 ? largest : 1;
    }
  }
  return stiffness;
}

BlockState::BlockState(const Program& program, const Vector& unit, double rank_tol)
    : rows_(program.affine()),
      blocks_(program.blocks()),
      rank_tol_(rank_tol),
      stiffness_(block_stiffness(program, {}, unit)),
      direction_(Vector::Zero(stiffness_.size())),
      radius_(Vector::Zero(blocks_.size())),
      least_radius_(radius_),
      slip_(direction_),
      turn_(direction_) {
  for (Index g = 0; g < blocks_.size(); ++g) direction_[blocks_[g].front()] = 1;
}

// A set that is as it was keeps its direction and its factors.
bool BlockState::seat(const std::vector<Place>& seats) {
  if (blocks_.empty()) return false;
  boost_ = 1;
  std::vector<Index> at_zero;
  for (const Index i : blocks_.dependent_rows()) {
    if (side_of(seats[i]) == Side::on) at_zero.push_back(i);
  }
  std::vector<std::unique_ptr<DependentSet>> sets;
  for (std::vector<Index>& members : linked_sets(rows_, blocks_, at_zero)) {
    const auto is_held = [&](Index i) { return seats[i] == Place::held; };
    if (std::none_of(members.begin(), members.end(), is_held)) continue;
    DependentSet* old = set_of(members.front());
    sets.push_back(
        old != nullptr && old->members() == members
            ? std::make_unique<DependentSet>(std::move(*old))
            : std::make_unique<DependentSet>(rows_, blocks_, std::move(members), rank_tol_));
    if (sets.back()->is_fixed()) sets.pop_back();
  }
  sets_ = std::move(sets);
  set_of_.assign(sets_.empty() ? 0 : rows_.size(), nullptr);
  for (const auto& set : sets_) {
    for (const Index i : set->members()) set_of_[i] = set.get();
  }
  std::vector<Index> open;
  closed_.clear();
  for (Index g = 0; g < blocks_.size(); ++g) {
    const Index i = blocks_[g].front();
    if (set_of(i) == nullptr) (side_of(seats[i]) == Side::on ? closed_ : open).push_back(g);
  }
  open_ = std::move(open);
  if (open_ == frozen_blocks_) return false;
  frozen_blocks_.clear();
  frozen_.reset();
  return true;
}

DependentSet* BlockState::set_of(Index i) const {
  return i < static_cast<Index>(set_of_.size()) ? set_of_[i] : nullptr;
}

// u can be had from the multipliers or from the residual. Their errors are in the ratio of the
// stiffness times s to rho w, so this adds to `values` the share of the slip that weighs the two
// accordingly. Without it, factors from a stiffer point would not converge.
void BlockState::align(Index g, Eigen::Ref<Vector> values, double length) const {
  const double price = rho_ * weight(g);
  for (const Index i : blocks_[g]) {
    const double total = stiffness_[i] * std::max(length, least_radius_[g]) + price;
    if (radius_[g] >= 0 && total > 0) values[i] += stiffness_[i] * slip_[i] / total;
  }
}

void BlockState::orient(double rho, const Vector& x, const VectorView& lambda, Vector& prices,
                        Vector& pull) {
  rho_ = rho;
  extent_ = 0;
  Vector& residual = turn_;
  for (const Index g : open_) {
    const Block& block = blocks_[g];
    const auto take = [&](const Vector& trial) {
      const double length = block_norm(block, trial);
      for (const Index i : block) direction_[i] = length > 0 ? trial[i] / length : direction_[i];
      radius_[g] = block_dot(block, direction_, residual);
      for (const Index i : block) slip_[i] = residual[i] - radius_[g] * direction_[i];
    };
    // Multipliers of the wrong length are a poor prediction, or none, so the residual is added to
    // them.
    const double price = rho * weight(g);
    const double length = block_norm(block, lambda);
    const bool trusted = length > price / 2 && length < 2 * price;
    const double share = length > price ? price / length : 1;
    least_radius_[g] = 0;
    for (const Index i : block) {
      rows_.for_each(i, [&](Index j, double value) {
        least_radius_[g] = std::max(least_radius_[g], kLeastRadius * std::abs(value * x[j]));
      });
      residual[i] = rows_.dot(i, x.data()) - rows_.rhs(i);
      slip_[i] = share * lambda[i] + (trusted ? 0 : stiffness_[block.front()] * residual[i]);
    }
    take(slip_);
    align(g, direction_, block_norm(block, residual));
    take(direction_);
    for (const Index i : block) {
      prices[i] = weight(g) * direction_[i];
      rows_.add_to(i, prices[i], pull.data());
      extent_ = std::max(extent_, radius_[g] * radius_[g] * stiffness_[i]);
    }
  }
}

bool BlockState::is_stiff(Index i, double radius) const {
  return rho_ * rows_.price(i).weight > kStiffRatio * stiffness_[i] * radius;
}

bool BlockState::is_faded(Index i, double radius) const {
  return rho_ * rows_.price(i).weight > kCycleCap * stiffness_[i] * radius &&
         radius * radius * stiffness_[i] < kLargeShare * kLargeShare * extent_;
}

double BlockState::curvature_of(Index i, bool gentle) const {
  const double price = rho_ * rows_.price(i).weight;
  const double cap = !gentle && blocks_.may_depend(i) ? kCycleCap : kCurvatureCap;
  const double size = std::abs(radius(i));
  const bool early = radius(i) < 0 && blocks_.may_depend(i);
  const double least = least_radius_[blocks_.of(i)] * (early ? kEarlyFactor : 1);
  if (price == 0) return 0;
  const bool huge_rho = is_stiff(i, std::sqrt(extent_ / stiffness_[i]));
  const double share = huge_rho && blocks_.may_depend(i) ? kLargeShareInCycle : kLargeShare;
  const bool large = !gentle && size * size * stiffness_[i] > share * share * extent_;
  const double stiffness = (gentle ? 1 : boost_) * stiffness_[i];
  if (size < least && price < kCurvatureCap * stiffness * least) return price / least;
  return large || price < cap * stiffness * size ? price / size : kCurvatureCap * stiffness;
}

bool BlockState::raise_cap() {
  const auto is_capped = [&](Index g) {
    const Index i = blocks_[g].front();
    return curvature_of(i, false) * std::abs(radius_[g]) < rho_ * weight(g) / kStaleCurvature;
  };
  if (gentle_ || boost_ >= kMostBoost || std::none_of(open_.begin(), open_.end(), is_capped)) {
    return false;
  }
  boost_ *= kBoost;
  return true;
}

std::shared_ptr<const BlockCurvature> BlockState::freeze(const Vector& stiffness, bool gentle) {
  if (blocks_.empty()) return nullptr;
  stiffness_ = stiffness;
  frozen_blocks_ = open_;
  frozen_direction_ = direction_;
  gentle_ = gentle;
  Vector diagonal = Vector::Zero(rows_.size());
  for (const Index g : open_) {
    for (const Index i : blocks_[g]) diagonal[i] = curvature_of(i, gentle);
  }
  frozen_ =
      std::make_shared<BlockCurvature>(rows_, blocks_, open_, std::move(diagonal), direction_);
  return frozen_;
}

std::shared_ptr<const BlockCurvature> BlockState::amend(Index g, const VectorView& lambda) {
  if (!frozen_) return nullptr;
  Vector diagonal = frozen_->diagonal();
  const auto place = std::lower_bound(frozen_blocks_.begin(), frozen_blocks_.end(), g);
  if (place != frozen_blocks_.end() && *place == g) {
    frozen_blocks_.erase(place);
  } else {
    frozen_blocks_.insert(place, g);
    for (const Index i : blocks_[g]) {
      diagonal[i] = kOpeningCurvature * stiffness_[i];
      frozen_direction_[i] = lambda[i];
    }
  }
  frozen_ = std::make_shared<BlockCurvature>(rows_, blocks_, frozen_blocks_, std::move(diagonal),
                                             frozen_direction_);
  return frozen_;
}

bool BlockState::is_stale() const {
  return frozen_ && std::any_of(open_.begin(), open_.end(), [&](Index g) {
           const Index i = blocks_[g].front();
           if (!blocks_.may_depend(i)) return false;
           const auto [least, most] =
               std::minmax({frozen_->diagonal()[i], curvature_of(i, gentle_)});
           return most > stiffness_[i] && most > kStaleCurvature * least;
         });
}

void BlockState::add_slip_force(double factor, Vector& force) const {
  if (!frozen_) return;
  Vector push = slip_;
  frozen_->apply(push);
  for (const Index g : open_) {
    for (const Index i : blocks_[g]) rows_.add_to(i, factor * push[i], force.data());
  }
}

void BlockState::follow(const Vector& change) {
  for (const Index g : open_) {
    for (const Index i : blocks_[g])
      turn_[i] = frozen_ ? rows_.dot(i, change.data()) + slip_[i] : 0;
  }
  if (frozen_) frozen_->apply(turn_);
}

// A slip is an error in the row's residual, or one rho w / s times as great in its multiplier.
double BlockState::slip_size(const Scales& scales) const {
  double size = 0;
  for (const Index g : open_) {
    double radial = 0;
    for (const Index i : blocks_[g]) radial += std::abs(direction_[i]) * scales.residual[i];
    for (const Index i : blocks_[g]) {
      double force = kInfinity;
      rows_.for_each(i, [&](Index j, double value) {
        force = std::min(force, scales.force[j] / std::abs(value));
      });
      const double price = rho_ * weight(g);
      const double scale = scales.residual[i] + (std::abs(direction_[i]) + kEpsilon) * radial +
                           std::abs(radius_[g]) * (force < price ? force / price : 1);
      if (scale > 0) size = std::max(size, std::abs(slip_[i]) / scale);
    }
  }
  return size;
}

// Around a cycle the multipliers can change with M'(change) = 0, and near s = 0 that part is mostly
// rounding. So only the force is measured.
double BlockState::step_size(const Scales& scales) const {
  if (open_.empty()) return 0;
  Vector force = Vector::Zero(rows_.variables());
  for (const Index g : open_) {
    for (const Index i : blocks_[g]) rows_.add_to(i, turn_[i], force.data());
  }
  return force.allFinite() ? std::max(slip_size(scales), relative_size(force, scales.force))
                           : kInfinity;
}

void BlockState::apply(Eigen::Ref<Vector> lambda) const {
  for (const Index g : open_) {
    for (const Index i : blocks_[g]) lambda[i] += turn_[i];
  }
}

void BlockState::start_rate(const Vector& velocity, Eigen::Ref<Vector> growth) {
  slip_.setZero();
  follow(velocity);
  apply(growth);
}

// The multipliers' rates are `direction` w u + rho w du/dt, and the slip's is
// (I - u u') M dx/dt - s du/dt.
void BlockState::set_rate(const Vector& velocity, double direction, Eigen::Ref<Vector> growth,
                          Vector& force) {
  Vector& spin = turn_;
  for (const Index g : open_) {
    const Block& block = blocks_[g];
    const double price = rho_ * weight(g);
    const auto project = [&](Vector& v) {
      const double along = block_dot(block, direction_, v);
      for (const Index i : block) v[i] -= along * direction_[i];
    };
    const auto find_slip = [&] {
      project(spin);
      for (const Index i : block) {
        slip_[i] = price > 0 ? rows_.dot(i, velocity.data()) - radius_[g] * spin[i] : 0;
      }
      project(slip_);
    };
    for (const Index i : block) {
      spin[i] = price > 0 ? (growth[i] - direction * weight(g) * direction_[i]) / price : 0;
    }
    find_slip();
    // Unlike a point's slip, this one is not small beside s, so only a block that is clearly open
    // can take du/dt from x.
    if (!is_stiff(block.front(), radius_[g])) {
      align(g, spin, radius_[g]);
      find_slip();
    }
    for (const Index i : block) {
      growth[i] = direction * weight(g) * direction_[i] + price * spin[i];
      rows_.add_to(i, price * spin[i], force.data());
    }
  }
}

void BlockState::find_margins(CurvePoint& point, double rho, const Scales& scales,
                              double precision) {
  const auto lambda = point.y.segment(rows_.variables(), rows_.size());
  for (const Index g : open_) {
    double noise = 0;
    for (const Index i : blocks_[g]) noise += std::abs(direction_[i]) * scales.residual[i];
    for (const Index i : blocks_[g]) set_margin(point, i, radius_[g], precision * noise);
  }
  for (const Index g : closed_) {
    const double length = block_norm(blocks_[g], lambda);
    double noise = 0;
    for (const Index i : blocks_[g]) {
      noise += (length > 0 ? std::abs(lambda[i]) / length : 1) * scales.multiplier[i];
    }
    for (const Index i : blocks_[g])
      set_margin(point, i, rho * weight(g) - length, precision * noise);
  }
  for (const auto& set : sets_) {
    set->update(lambda, rho);
    const double margin = set->margin(lambda, rho);
    const double noise = set->noise(precision * scales.multiplier, rho);
    for (const Index i : set->members()) {
      if (!rows_.price(i).hard() || !rows_.price(i).equality) set_margin(point, i, margin, noise);
    }
  }
}

// At rho = 0 the multipliers of closed blocks are zero, and it is their rates that must fit.
void BlockState::find_margin_rates(CurvePoint& point, double direction) {
  const auto lambda = point.y.segment(rows_.variables(), rows_.size());
  const auto growth = point.rate.segment(rows_.variables(), rows_.size());
  const auto set_rate = [&](const std::vector<Index>& members, double rate) {
    for (const Index i : members) {
      const bool applies = point.margin[2 * i + 1] < kInfinity;
      point.margin_rate.segment<2>(2 * i) << 0, applies ? rate : 0;
    }
  };
  for (const Index g : open_) {
    double rate = 0;
    for (const Index i : blocks_[g]) rate += direction_[i] * rows_.dot(i, point.rate.data());
    set_rate(blocks_[g], rate);
    if (!blocks_.may_depend(blocks_[g].front())) continue;
    for (const Index i : blocks_[g]) {
      point.noise.segment<2>(2 * i).array() += kOpeningDoubt * std::abs(point.t * rate);
    }
  }
  for (const Index g : closed_) {
    const double length = block_norm(blocks_[g], lambda);
    const double rise = length > 0 ? block_dot(blocks_[g], lambda, growth) / length
                                   : block_norm(blocks_[g], growth);
    set_rate(blocks_[g], direction * weight(g) - rise);
  }
  for (const auto& set : sets_) {
    if (point.t == 0 && block_norm(set->members(), lambda) == 0) set->update(direction * growth, 1);
    set_rate(set->members(), set->margin_rate(growth, direction));
  }
}

bool BlockState::stays_closed(const CurvePoint& point, double far) {
  if (blocks_.empty()) return true;
  const Vector lambda = (point.y + far * point.rate).segment(rows_.variables(), rows_.size());
  const double rho = point.t + (1 + kRateDoubt) * far;
  const auto fits = [&](Index g) { return block_norm(blocks_[g], lambda) <= rho * weight(g); };
  return std::all_of(closed_.begin(), closed_.end(), fits) &&
         std::all_of(sets_.begin(), sets_.end(), [&](const auto& set) {
           set->update(lambda, rho);
           return set->margin(lambda, rho) >= -set->noise(kRateDoubt * lambda.cwiseAbs(), rho);
         });
}

Vector BlockState::centre(Eigen::Ref<Vector> lambda, double rho) {
  Vector lack = Vector::Zero(rows_.variables());
  for (const auto& set : sets_) {
    for (const Index i : set->members()) rows_.add_to(i, lambda[i], lack.data());
    set->centre(lambda, rho);
    for (const Index i : set->members()) rows_.add_to(i, -lambda[i], lack.data());
  }
  return lack;
}

}  // namespace penaltypath
