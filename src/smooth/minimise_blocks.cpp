#include "smooth/minimise_blocks.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "norms/augmented.h"
#include "norms/dependence.h"
#include "smooth/block_basis.h"
#include "smooth/events.h"

namespace penaltypath {
namespace {

// Sigma reaches its cap in at most 15 rounds, and each round after that gains seven digits. So more
// rounds than this, or more pivots from a round's guess, are a failure.
constexpr int kMostRounds = 20;
constexpr int kMostBlockPivots = 12;
// Sigma, as a multiple of a block's stiffness, starts at the first of these and grows by the second
// in each round, up to the third. A greater one gains more in a round, and makes the round harder.
constexpr double kFirstSigma = 3;
constexpr double kSigmaGrowth = 10;
constexpr double kMostSigma = 1e7;
// A dependent block counts as open if its residual is this many times the largest error that the
// last update of the multipliers shows.
constexpr double kClearOpening = 30;

class BlockMinimiser {
 public:
  BlockMinimiser(Program& program, double rho, double direction, const Options& options,
                 Watch& watch)
      : program_(program),
        blocks_(program.blocks()),
        rho_(rho),
        direction_(direction),
        options_(options),
        watch_(watch) {}

  Minimum run(const Vector& guess, std::vector<Place> seats) {
    Vector y = Vector::Zero(program_.variables() + program_.rows());
    y.head(guess.size()) = guess;
    if (!seats.empty() && rho_ < kInfinity) {
      if (auto position = verify(seats, y, rho_, false)) return {{}, std::move(*position)};
    }
    return rho_ > 0 && rho_ < kInfinity ? augment(std::move(y), std::move(seats))
                                        : at_limit(y, seats);
  }

 private:
  Vector units(const Vector& y, Terms& terms) {
    const std::shared_ptr<const Local> local = program_.evaluate(y.head(program_.variables()));
    if (!local) throw InputError("`start` is outside the domain.\nGive a point that is in it.");
    terms = measure(program_, *local, y.tail(program_.rows()));
    return curvature_units(program_, *local, terms);
  }

  // The minimiser, if these seats or a few pivots give it. Where it is not unique, the point may
  // be one as it stands; and if it is `close` to one, anchors may hold the flat directions.
  std::optional<Position> verify(std::vector<Place> seats, const Vector& y, double rho,
                                 bool close) {
    if (!choose_basis(program_, options_.rank_tol, seats)) return std::nullopt;
    Terms terms;
    const Vector unit = units(y, terms);
    Position position;
    const auto reset = [&] {
      position = {std::make_unique<Segment>(program_, direction_, unit, options_, watch_), {}};
      position.point.t = direction_ * rho;
      position.point.y = y;
      return position.segment->seat(seats);
    };
    CurvePoint& point = position.point;
    if (!reset()) return std::nullopt;
    for (int k = 0; k < kMostBlockPivots && position.segment->correct(point, {}); ++k) {
      if (is_optimal(point, 1)) return position;
      const Index margin = worst_margin(point, 1);
      if (margin == kNoMargin) return position;
      if (!position.segment->flip(margin, point)) break;
    }
    if (rho > 0 && close && reset() && position.segment->anchor_flat_directions(point) &&
        is_optimal(point, 1)) {
      return position;
    }
    if ((rho == 0 || rho_ == kInfinity) && reset() && position.segment->assess(point) &&
        is_optimal(point, 1)) {
      position.regular = false;
      return position;
    }
    return std::nullopt;
  }

  // At rho = 0 the blocks cost nothing, and at an infinite rho they must hold. So do their rows.
  Minimum at_limit(const Vector& y, const std::vector<Place>& seats) {
    Program plain = program_.without_blocks(program_.objective(), program_.affine());
    Minimum found = minimise(plain, rho_, direction_, y, seats, options_, watch_);
    if (!found.ending.complete()) return {found.ending, {}};
    const CurvePoint& point = found.position.point;
    std::vector<Place> places = found.position.segment->seats();
    for (Index g = 0; g < blocks_.size(); ++g) {
      const Block& block = blocks_[g];
      const bool closed = std::all_of(block.begin(), block.end(), [&](Index i) {
        return side_of(places[i]) == Side::on ||
               std::min(point.margin[2 * i], point.margin[2 * i + 1]) <= point.noise[2 * i];
      });
      for (const Index i : block) {
        places[i] =
            closed ? (places[i] == Place::basic ? Place::basic : Place::held) : Place::upper;
      }
    }
    const double rho = rho_ > 0 ? std::max(std::abs(point.t), closing_rho(point.y)) : 0;
    std::optional<Position> position = verify(std::move(places), point.y, rho, true);
    if (!position) return failure();
    // Without the blocks, a light row of the basis may have carried the heavy ones' multipliers.
    const double less = rho_ > 0 ? closing_rho(position->point.y) : 0;
    if (less > 0 && kGradeRatio * less < rho) {
      auto nearer = verify(position->segment->seats(), position->point.y, less, true);
      if (nearer && nearer->segment->seats() == position->segment->seats())
        position = std::move(nearer);
    }
    return {{}, std::move(*position)};
  }

  // Twice the rho at which these multipliers are within the limits of every block.
  double closing_rho(const Vector& y) const {
    const auto lambda = y.tail(program_.rows());
    double rho = 0;
    for (Index g = 0; g < blocks_.size(); ++g) {
      const double weight = program_.price(blocks_[g].front()).weight;
      rho = std::max(rho, 2 * block_norm(blocks_[g], lambda) / weight);
    }
    return rho;
  }

  Minimum augment(Vector y, std::vector<Place> seats) {
    const Index n = program_.variables();
    Rows rows = program_.affine();
    Vector lambda = Vector::Zero(rows.size());
    Vector stiffness = Vector::Zero(blocks_.size());
    Terms terms;
    const Vector unit = units(y, terms);
    const Vector by_row = block_stiffness(program_, terms.curvature, unit);
    for (Index g = 0; g < blocks_.size(); ++g) {
      const double price = rho_ * program_.price(blocks_[g].front()).weight;
      const double length = block_norm(blocks_[g], y.tail(program_.rows()));
      for (const Index i : blocks_[g]) {
        rows.reprice(i, {0, true});
        lambda[i] = length > price ? y[n + i] * price / length : y[n + i];
        stiffness[g] = std::max(stiffness[g], by_row[i]);
      }
    }
    double sigma = kFirstSigma * price_share(y, stiffness);
    for (int round = 0; round < kMostRounds; ++round) {
      const auto objective = std::make_shared<AugmentedObjective>(
          *program_.objective(), program_.affine(), blocks_, rho_, lambda, sigma * stiffness);
      Program inner = program_.without_blocks(objective, rows);
      for (Index i = 0; i < rows.size(); ++i) {
        if (blocks_.of(i) < 0) continue;
        y[n + i] = 0;
        if (!seats.empty()) seats[i] = Place::lower;
      }
      Minimum found = minimise(inner, rho_, direction_, y, seats, options_, watch_);
      program_.work().quadratic_programs += inner.work().quadratic_programs;
      if (!found.ending.complete()) {
        // A problem that had a minimiser in one round has one in all.
        const bool settled = round == 0 || found.ending.status != Status::unbounded;
        return settled ? Minimum{found.ending, {}} : failure();
      }
      y = found.position.point.y;
      seats = found.position.segment->seats();
      const AugmentedObjective::Update next = objective->update(y.head(n));
      const double change = seat_blocks(next, next.lambda - lambda, stiffness, seats);
      lambda = next.lambda;
      y.segment(n, rows.size()) += lambda;
      // Anchors of the inner program need not be flat directions of this one.
      std::vector<Place> trial = seats;
      std::fill(trial.begin() + program_.own_rows(), trial.end(), Place::lower);
      if (auto position = verify(std::move(trial), y, rho_, change < 1 / kClearOpening)) {
        return {{}, std::move(*position)};
      }
      sigma = std::min(kSigmaGrowth * sigma, kMostSigma);
    }
    return failure();
  }

  // Where the objective is flat, a block's own curvature, price / ||r||, is all there is. A far
  // greater sigma would leave nearly a kink, across which Newton's method oscillates. This is the
  // ratio of that curvature to the stiffness, for the greatest price and the greatest residual, if
  // it is below one.
  double price_share(const Vector& y, const Vector& stiffness) const {
    double price = 0;
    double length = 0;
    for (Index g = 0; g < blocks_.size(); ++g) {
      const double root = std::sqrt(stiffness[g]);
      price = std::max(price, rho_ * program_.price(blocks_[g].front()).weight / root);
      for (const Index i : blocks_[g]) {
        const double residual = program_.affine().dot(i, y.data()) - program_.rhs(i);
        length = std::max(length, root * std::abs(residual));
      }
    }
    return price < length ? std::max(price / length, 1 / kMostSigma) : 1;
  }

  // A block's ||z|| and its distance from r are compared in units where the stiffness is one.
  // Returns the greatest change in a block's multipliers, as a share of its price.
  double seat_blocks(const AugmentedObjective::Update& next, const Vector& step,
                     const Vector& stiffness, std::vector<Place>& seats) const {
    double lack = 0;
    double change = 0;
    for (Index g = 0; g < blocks_.size(); ++g) {
      const double length = block_norm(blocks_[g], step);
      const double price = rho_ * program_.price(blocks_[g].front()).weight;
      change = std::max(change, length / price);
      if (blocks_.may_depend(blocks_[g].front())) {
        lack = std::max(lack, (length + options_.drift_tol * price) / std::sqrt(stiffness[g]));
      }
    }
    for (Index g = 0; g < blocks_.size(); ++g) {
      const double least = blocks_.may_depend(blocks_[g].front()) ? kClearOpening * lack : 0;
      const bool open = next.excess[g] / std::sqrt(stiffness[g]) > least;
      for (const Index i : blocks_[g]) seats[i] = open ? Place::upper : Place::held;
    }
    return change;
  }

  Minimum failure() {
    return {watch_.check().value_or(Ending{Status::numerical, "Newton's method did not converge"}),
            {}};
  }

  Program& program_;
  const Blocks& blocks_;
  double rho_;
  double direction_;
  const Options& options_;
  Watch& watch_;
};

}  // namespace

Minimum minimise_with_blocks(Program& program, double rho, double direction, const Vector& guess,
                             const std::vector<Place>& seats, const Options& options,
                             Watch& watch) {
  return BlockMinimiser(program, rho, direction, options, watch).run(guess, seats);
}

}  // namespace penaltypath
