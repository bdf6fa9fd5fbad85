#include "norms/augmented.h"

#include <cmath>
#include <numeric>
#include <utility>

#include "norms/curvature.h"

namespace penaltypath {
namespace {

class AugmentedExpansion final : public Expansion {
 public:
  AugmentedExpansion(std::unique_ptr<Expansion> objective, std::unique_ptr<Expansion> blocks)
      : Expansion(*objective), objective_(std::move(objective)), blocks_(std::move(blocks)) {}

  void add_times(double weight, const Vector& v, Vector& out) const override {
    objective_->add_times(weight, v, out);
    blocks_->add_times(weight, v, out);
  }
  void add_block(double weight, const Groups& groups, Matrix& out) const override {
    objective_->add_block(weight, groups, out);
    blocks_->add_block(weight, groups, out);
  }
  void add_entries(double weight, std::vector<MatrixEntry>& out) const override {
    objective_->add_entries(weight, out);
    blocks_->add_entries(weight, out);
  }

 private:
  std::unique_ptr<Expansion> objective_;
  std::unique_ptr<Expansion> blocks_;
};

}  // namespace

AugmentedObjective::AugmentedObjective(const SmoothFunction& objective, const Rows& rows,
                                       const Blocks& blocks, double rho, Vector lambda,
                                       Vector sigma)
    : objective_(objective),
      rows_(rows),
      blocks_(blocks),
      rho_(rho),
      lambda_(std::move(lambda)),
      sigma_(std::move(sigma)) {}

AugmentedObjective::Update AugmentedObjective::update(const Vector& x) const {
  Update next{Vector::Zero(rows_.size()), Vector(blocks_.size())};
  for (Index g = 0; g < blocks_.size(); ++g) {
    const Block& block = blocks_[g];
    for (const Index i : block) {
      next.lambda[i] = lambda_[i] + sigma_[g] * (rows_.dot(i, x.data()) - rows_.rhs(i));
    }
    const double price = rho_ * rows_.price(block.front()).weight;
    const double length = block_norm(block, next.lambda);
    next.excess[g] = length - price;
    for (const Index i : block) next.lambda[i] *= length > price ? price / length : 1;
  }
  return next;
}

std::unique_ptr<Expansion> AugmentedObjective::expand(const Vector& x) const {
  std::unique_ptr<Expansion> own = objective_.expand(x);
  if (!own) return nullptr;
  const Update next = update(x);
  Vector diagonal = Vector::Zero(rows_.size());
  Vector direction = diagonal;
  for (Index g = 0; g < blocks_.size(); ++g) {
    const double price = rho_ * rows_.price(blocks_[g].front()).weight;
    const double excess = std::max(next.excess[g], 0.0);
    for (const Index i : blocks_[g]) {
      diagonal[i] = sigma_[g] * price / (price + excess);
      direction[i] = excess > 0 ? next.lambda[i] : 0;
    }
  }
  std::vector<Index> all(blocks_.size());
  std::iota(all.begin(), all.end(), 0);
  auto sum = std::make_unique<AugmentedExpansion>(
      std::move(own),
      std::make_unique<BlockCurvature>(rows_, blocks_, std::move(all), diagonal, direction));
  for (Index g = 0; g < blocks_.size(); ++g) {
    const double price = rho_ * rows_.price(blocks_[g].front()).weight;
    const double paid = price * std::max(next.excess[g], 0.0) / sigma_[g];
    sum->value += paid;
    sum->value_size += paid;
    sum->vanished = sum->vanished && paid == 0;
    for (const Index i : blocks_[g]) {
      const double lambda = next.lambda[i];
      double terms = std::abs(rows_.rhs(i)) + std::abs(lambda_[i]) / sigma_[g];
      rows_.for_each(i, [&](Index j, double value) { terms += std::abs(value * x[j]); });
      sum->value += (lambda - lambda_[i]) * (lambda + lambda_[i]) / (2 * sigma_[g]);
      sum->value_size += (std::abs(lambda) + std::abs(lambda_[i])) * terms;
      rows_.for_each(i, [&](Index j, double value) {
        sum->gradient[j] += value * lambda;
        sum->gradient_size[j] += std::abs(value) * (std::abs(lambda) + diagonal[i] * terms);
        sum->curvature[j] += value * value * diagonal[i];
      });
    }
  }
  return sum;
}

FunctionTraits AugmentedObjective::traits() const {
  FunctionTraits traits = objective_.traits();
  traits.design_rank.reset();
  return traits;
}

}  // namespace penaltypath
