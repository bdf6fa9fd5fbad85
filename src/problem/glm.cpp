#include "problem/glm.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "linalg/kernels.h"

namespace penaltypath {
namespace {

// No fit to real data leaves every observation's slope with terms as small as this.
constexpr double kVanishedShare = 1e-40;

ObservationLosses room_for(Index n) { return {Vector(n), Vector(n), Vector(n), Vector(n)}; }

class Glm final : public SmoothFunction {
 public:
  Glm(std::unique_ptr<Design> design, GlmData data)
      : design_(std::move(design)),
        data_(std::move(data)),
        first_(data_.intercept ? 1 : 0),
        ridge_(Vector::Zero(first_ + design_->cols())),
        norms_(ridge_.size()) {
    const Index n = design_->rows();
    if (data_.weights.size() == 0) data_.weights = Vector::Ones(n);
    if (data_.offset.size() == 0) data_.offset = Vector::Zero(n);
    ridge_.tail(data_.ridge.size()) = data_.ridge;
    norms_.head(first_).setConstant(static_cast<double>(n));
    norms_.tail(design_->cols()) = design_->squared_norms();
    // Each column's sum of absolute values lies between its length and sqrt(n) times that.
    const double filled = data_.dense ? std::sqrt(static_cast<double>(n)) : 1;
    sums_ = pull(Vector::Ones(n)).cwiseAbs().cwiseMax(filled * norms_.cwiseSqrt());
  }

  std::unique_ptr<Expansion> expand(const Vector& x) const override;

  FunctionTraits traits() const override {
    return {data_.dense, design_->rows() + (ridge_.array() > 0).count(), 0};
  }

  // [1 X] v, and [1 X]'r.
  void push(const Vector& v, double* out) const {
    design_->times(v.data() + first_, out);
    if (data_.intercept) Eigen::Map<Vector>(out, design_->rows()).array() += v[0];
  }
  Vector pull(const Vector& r) const {
    Vector result(ridge_.size());
    result.head(first_).setConstant(r.sum());
    design_->transposed_times(r.data(), result.data() + first_);
    return result;
  }

  const Vector& ridge() const { return ridge_; }
  int threads() const { return data_.threads; }

 private:
  std::unique_ptr<Design> design_;
  GlmData data_;
  Index first_;
  Vector ridge_;
  Vector norms_;
  Vector sums_;
};

class GlmExpansion final : public Expansion {
 public:
  GlmExpansion(const Glm& glm, Vector weights) : glm_(glm), weights_(std::move(weights)) {}

  void add_times(double weight, const Vector& v, Vector& out) const override {
    Vector change(weights_.size());
    glm_.push(v, change.data());
    change.array() *= weights_.array();
    out += weight * (glm_.pull(change) + glm_.ridge().cwiseProduct(v));
  }

  void add_block(double weight, const Groups& groups, Matrix& out) const override {
    Matrix columns(weights_.size(), groups.size());
    Vector direction = Vector::Zero(gradient.size());
    for (Index k = 0; k < groups.size(); ++k) {
      const double scale = groups.scale(k);
      groups.for_each(k, [&](Index j) { direction[j] = scale; });
      glm_.push(direction, columns.col(k).data());
      groups.for_each(k, [&](Index j) {
        direction[j] = 0;
        out(k, k) += weight * scale * scale * glm_.ridge()[j];
      });
    }
    const Vector root = weights_.cwiseSqrt();
    out += weight * kernels::gram(columns, nullptr, root.data(), glm_.threads());
  }

 private:
  const Glm& glm_;
  Vector weights_;
};

std::unique_ptr<Expansion> Glm::expand(const Vector& x) const {
  const Index n = design_->rows();
  Vector eta(n);
  push(x, eta.data());
  eta += data_.offset;
  ObservationLosses losses = data_.family(data_.y, eta);
  // An observation with no weight does not limit the domain.
  for (Vector* part : {&losses.value, &losses.slope, &losses.curvature, &losses.size}) {
    *part = (data_.weights.array() > 0).select(data_.weights.cwiseProduct(*part), 0.0);
  }
  const double shrinkage = ridge_.dot(x.cwiseAbs2()) / 2;
  const double value = losses.value.sum() + shrinkage;
  const double typical_size = losses.size.norm() / std::sqrt(static_cast<double>(n));
  const double typical_curvature = losses.curvature.mean();
  if (!std::isfinite(value + typical_size + typical_curvature)) return nullptr;

  auto result = std::make_unique<GlmExpansion>(*this, losses.curvature.cwiseMax(0.0));
  result->value = value;
  result->vanished = typical_size < kVanishedShare * data_.weights.mean() && shrinkage == 0;
  const double usual_size = std::max(typical_size, data_.weights.mean());
  result->saturated =
      (data_.weights.array() > 0 && losses.size.array() <= kSaturatedShare * usual_size).any();
  result->gradient = pull(losses.slope) + ridge_.cwiseProduct(x);
  result->value_size = losses.value.cwiseAbs().sum() + losses.size.dot(eta.cwiseAbs()) + shrinkage;
  result->gradient_size = typical_size * sums_ + ridge_.cwiseProduct(x.cwiseAbs());
  result->curvature = typical_curvature * norms_ + ridge_;
  return result;
}

}  // namespace

// The chances of both outcomes are found directly, so that neither is lost against one.
ObservationLosses binomial_losses(const Vector& y, const Vector& eta) {
  ObservationLosses losses = room_for(y.size());
  for (Index i = 0; i < y.size(); ++i) {
    const double odds = std::exp(-std::abs(eta[i]));
    const double likely = 1 / (1 + odds);
    const double unlikely = odds * likely;
    const double sign = std::copysign(1.0, eta[i]);
    const double misses = sign > 0 ? 1 - y[i] : y[i];
    losses.value[i] = std::log1p(odds) + misses * std::abs(eta[i]);
    losses.slope[i] = sign * (misses * likely - (1 - misses) * unlikely);
    losses.curvature[i] = likely * unlikely;
    losses.size[i] = misses * likely + (1 - misses) * unlikely;
  }
  return losses;
}

ObservationLosses poisson_losses(const Vector& y, const Vector& eta) {
  ObservationLosses losses = room_for(y.size());
  for (Index i = 0; i < y.size(); ++i) {
    const double mean = std::exp(eta[i]);
    losses.value[i] = mean - y[i] * eta[i];
    losses.slope[i] = mean - y[i];
    losses.curvature[i] = mean;
    losses.size[i] = mean + y[i];
  }
  return losses;
}

std::unique_ptr<SmoothFunction> make_glm(std::unique_ptr<Design> design, GlmData data) {
  return std::make_unique<Glm>(std::move(design), std::move(data));
}

}  // namespace penaltypath
