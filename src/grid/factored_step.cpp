#include <algorithm>
#include <cmath>
#include <utility>

#include "grid/step.h"
#include "linalg/stopping.h"

namespace penaltypath::grid {
namespace {

// The least squared pivot, as a share of its diagonal entry: a hundred times the rounding error of
// a large Gram matrix. A dependent column is given it, so that a step along the null direction runs
// to the nearest bound, and one variable is exchanged for another.
constexpr double kLeastPivot = 1e-12;

// Columns that enter share a pass over the factor, in groups that stay in cache.
constexpr Index kEnteringGroup = 24;
constexpr std::size_t kMostSecants = 12;

// A product of matrices does about this many multiplications in the time of one with a vector.
constexpr double kTileSpeed = 5;
// Evaluating one observation's loss takes about as long as this many of the latter.
constexpr double kLossCost = 40;

}  // namespace

FactoredStep::FactoredStep(RegressionColumns& columns, int threads)
    : columns_(columns), threads_(threads), factor_(columns.size()), place_(columns.size(), -1) {}

void FactoredStep::forget_last_step() {
  last_step_.resize(0);
  secants_.clear();
}

void FactoredStep::charge_for_step() {
  const auto k = static_cast<double>(order_.size());
  const auto n = static_cast<double>(columns_.rows());
  const double entries = columns_.entries(order_);
  debt_ += 2 * entries + k * k + kLossCost * n;
  const double products = entries * k / 2 + k * k * k / 3;
  if (debt_ > products / (columns_.is_dense() ? kTileSpeed : 1) + 4 * n * k) discard();
}

Vector FactoredStep::operator()(const Model& model) {
  const auto size = static_cast<Index>(model.variables.size());
  for (Index a = 0; a < size; ++a) place_[model.variables[a]] = a;
  match_face(model);
  Vector residual(size);
  for (Index k = 0; k < size; ++k) residual[k] = model.residual[place_[order_[k]]];
  if (last_step_.size() == size) {
    Secant latest{last_step_, residual - last_residual_};
    if (secants_.size() == kMostSecants) secants_.erase(secants_.begin());
    if (latest.step.dot(latest.change) > 0) secants_.push_back(std::move(latest));
  }
  last_step_ = secant_step(residual);
  last_residual_ = std::move(residual);
  Vector step(size);
  for (Index k = 0; k < size; ++k) step[place_[order_[k]]] = last_step_[k];
  if ((step.array() < model.low.array() || step.array() > model.high.array()).any()) {
    step = bounded_step(model);
  }
  for (const Index j : model.variables) place_[j] = -1;
  return step;
}

void FactoredStep::match_face(const Model& model) {
  const auto gone = [&](Index j) { return place_[j] < 0; };
  // A factor is made in the time of a few dozen removals.
  constexpr Index kMostRemovals = 100;
  if (!frozen_ || std::count_if(order_.begin(), order_.end(), gone) > kMostRemovals) {
    return refactor(model);
  }
  for (Index k = factor_.size() - 1; k >= 0; --k) {
    if (gone(order_[k])) remove(k);
  }
  const double trace = frozen_->curvature.sum();
  const bool stiff = model.stiffness.size() > 0 && model.stiffness.maxCoeff() > 0;
  growth_ = stiff || trace == 0 ? 1 : model.expansion->curvature.sum() / trace;
  if (order_.size() == model.variables.size()) return;
  std::vector<bool> present(model.variables.size());
  for (const Index j : order_) present[place_[j]] = true;
  Indices entering;
  for (const Index j : model.variables) {
    if (!present[place_[j]]) entering.push_back(j);
  }
  append(model, entering);
}

void FactoredStep::refactor(const Model& model) {
  frozen_ = model.expansion;
  growth_ = 1;
  debt_ = 0;
  forget_last_step();
  order_ = model.variables;
  const auto size = static_cast<Index>(order_.size());
  if (columns_.is_dense()) {
    Matrix face(columns_.rows(), size);
    for (Index k = 0; k < size; ++k) {
      std::copy_n(columns_[order_[k]].value, face.rows(), face.col(k).data());
    }
    Matrix hessian = frozen_->gram(face, threads_);
    hessian.diagonal() = (hessian.diagonal() + model.stiffness) * (1 + kLeastPivot);
    if (factor_.factor(std::move(hessian), threads_)) return;
  }
  order_.clear();
  factor_.factor(Matrix(0, 0), 1);
  append(model, model.variables);
}

// Each new column of R is R^-T X'W x, found by forward substitution for a group at once.
void FactoredStep::append(const Model& model, const Indices& entering) {
  forget_last_step();
  const auto total = static_cast<Index>(entering.size());
  Vector dense(columns_.rows());
  for (Index first = 0; first < total; first += kEnteringGroup) {
    const Index count = std::min(kEnteringGroup, total - first);
    const Index old = factor_.size();
    Matrix weighted(columns_.rows(), count);
    for (Index b = 0; b < count; ++b) {
      dense.setZero();
      columns_[entering[first + b]].add_to(1, dense.data());
      weighted.col(b) = frozen_->times(dense);
    }
    order_.insert(order_.end(), entering.begin() + first, entering.begin() + first + count);
    const Matrix products = columns_.products(order_, weighted);
    Matrix above(old + count, count);
    Vector known(count);
    for (Index k = 0; k < old + count; ++k) {
      if (k >= old) {
        const VectorView own = above.col(k - old).head(k);
        const double diagonal = products(k - old, k) + model.stiffness[place_[order_[k]]];
        const double least = diagonal > 0 ? kLeastPivot * diagonal : 1;
        factor_.append(own, std::sqrt(std::max(diagonal - own.squaredNorm(), 0.0) + least));
      }
      const VectorView r = factor_.column(k);
      kernels::transposed_product(above.topRows(k), r.data(), known.data());
      above.row(k) = (products.col(k) - known).transpose() / r[k];
    }
  }
}

void FactoredStep::remove(Index position) {
  allow_stop(factor_.size() * (factor_.size() - position));
  forget_last_step();
  factor_.remove(position);
  order_.erase(order_.begin() + position);
}

Vector FactoredStep::solve(Vector v) const {
  factor_.solve_transposed(v.data());
  factor_.solve(v.data());
  return v / growth_;
}

// The two-loop recursion of Nocedal (1980).
Vector FactoredStep::secant_step(const Vector& residual) const {
  Vector step = -residual;
  std::vector<double> shares(secants_.size());
  for (std::size_t m = secants_.size(); m-- > 0;) {
    shares[m] = secants_[m].step.dot(step) / secants_[m].step.dot(secants_[m].change);
    step -= shares[m] * secants_[m].change;
  }
  step = solve(std::move(step));
  for (std::size_t m = 0; m < secants_.size(); ++m) {
    const Secant& secant = secants_[m];
    step += (shares[m] - secant.change.dot(step) / secant.step.dot(secant.change)) * secant.step;
  }
  return step;
}

// A move of length t towards the minimiser on the face leaves 1 - t of the model's gradient there.
Vector FactoredStep::bounded_step(const Model& model) {
  Vector step = Vector::Zero(model.residual.size());
  Vector move = secants_.empty() ? last_step_ : Vector();
  forget_last_step();
  for (double left = 1; left > 0 && !order_.empty(); move.resize(0)) {
    const Index size = factor_.size();
    if (move.size() == 0) {
      move.resize(size);
      for (Index k = 0; k < size; ++k) move[k] = -left * model.residual[place_[order_[k]]];
      move = solve(std::move(move));
    }
    Vector reach(size);
    for (Index k = 0; k < size; ++k) {
      const Index a = place_[order_[k]];
      const double room = (move[k] > 0 ? model.high[a] : model.low[a]) - step[a];
      reach[k] = move[k] == 0 ? kInfinity : std::max(room / move[k], 0.0);
    }
    const double length = std::min(reach.minCoeff(), 1.0);
    for (Index k = size - 1; k >= 0; --k) {
      const Index a = place_[order_[k]];
      step[a] += length * move[k];
      if (reach[k] > length) continue;
      step[a] = move[k] > 0 ? model.high[a] : model.low[a];
      remove(k);
    }
    left *= 1 - length;
  }
  return step;
}

}  // namespace penaltypath::grid
