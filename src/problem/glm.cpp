#include "problem/glm.h"

#include <cmath>
#include <typeinfo>
#include <utility>
#include <vector>

#include "linalg/kernels.h"
#include "problem/column_sums.h"
#include "problem/sparse_gram.h"

namespace penaltypath {
namespace {

// Regression::gradient() centres after it multiplies. Its rounding error is that of slopes wrong by
// 1e-8 at most, if a column's length is taken to include this share of its mean.
constexpr double kCentreShare = 1e-5;

class DeferredDesign final : public Design {
 public:
  DeferredDesign(const Columns& x, Vector centre, int threads)
      : x_(x), centre_(std::move(centre)), threads_(threads) {}

  Index rows() const override { return x_.rows; }
  Index cols() const override { return x_.cols; }
  void times(const double* v, double* out) const override { design().times(v, out); }
  void transposed_times(const double* r, double* out) const override {
    design().transposed_times(r, out);
  }
  Vector squared_norms() const override { return design().squared_norms(); }

 private:
  const Design& design() const {
    if (!design_) design_ = make_design(x_, centre_, {}, threads_);
    return *design_;
  }

  Columns x_;
  Vector centre_;
  int threads_;
  mutable std::unique_ptr<Design> design_;
};

class Glm final : public SmoothFunction {
 public:
  Glm(std::unique_ptr<Design> design, std::unique_ptr<PredictorLoss> loss, GlmData data)
      : design_(std::move(design)),
        loss_(std::move(loss)),
        data_(std::move(data)),
        blocks_(predictors() / design_->rows()),
        first_(data_.intercept ? blocks_ : 0),
        ridge_(Vector::Zero(first_ + blocks_ * design_->cols())) {
    if (data_.offset.size() == 0) data_.offset = Vector::Zero(predictors());
    ridge_.tail(data_.ridge.size()) = data_.ridge;
    if (!data_.matrix) norms_ = design_->squared_norms();
    for (Index k = 0; k < 2 * blocks_ && data_.matrix; ++k) {
      sums_.emplace_back(*data_.matrix, data_.centre, k < blocks_ ? 1 : 2);
    }
  }

  std::unique_ptr<Expansion> expand(const Vector& x) const override;

  FunctionTraits traits() const override {
    return {data_.dense || data_.matrix, predictors() + (ridge_.array() > 0).count(), 0,
            data_.coercive, data_.separable};
  }

  const Regression* regression() const override { return data_.matrix ? &view_ : nullptr; }

  // [1 X] v, and [1 X]'r, in each block.
  Vector push(const Vector& v) const {
    Vector result(predictors());
    push(v, result);
    return result;
  }
  void push(const Vector& v, Eigen::Ref<Vector> result) const {
    const Index n = design_->rows();
    for (Index k = 0; k < blocks_; ++k) {
      design_->times(v.data() + first_ + k * design_->cols(), result.data() + k * n);
      if (data_.intercept && v[k] != 0) result.segment(k * n, n).array() += v[k];
    }
  }
  Vector pull(const Vector& r) const {
    const Index n = design_->rows();
    Vector result(ridge_.size());
    for (Index k = 0; k < blocks_; ++k) {
      if (data_.intercept) result[k] = r.segment(k * n, n).sum();
      design_->transposed_times(r.data() + k * n, result.data() + first_ + k * design_->cols());
    }
    return result;
  }

  // G'[1 X]'W[1 X]G, for the Hessian W of `losses`. A sparse X is never made dense.
  Matrix gram(const PredictorExpansion& losses, const Groups& groups) const {
    const bool sparse = data_.matrix && !data_.matrix->is_dense();
    if (sparse && blocks_ == 1 && typeid(losses) == typeid(PredictorExpansion)) {
      return sparse_gram(*data_.matrix, data_.centre, data_.intercept, groups, losses.curvature);
    }
    Matrix columns(sparse ? groups.size() : predictors(), groups.size());
    Vector direction = Vector::Zero(ridge_.size());
    for (Index k = 0; k < groups.size(); ++k) {
      groups.for_each(k, [&](Index j) { direction[j] = groups.scale(k); });
      if (sparse) {
        columns.col(k) = groups.gather(pull(losses.times(push(direction))));
      } else {
        push(direction, columns.col(k));
      }
      groups.for_each(k, [&](Index j) { direction[j] = 0; });
    }
    return sparse ? columns : losses.gram(columns, data_.threads);
  }

  Index predictors() const { return loss_->weights().size(); }
  const Vector& ridge() const { return ridge_; }

 private:
  // The sum over i of v[i] |x_ij|^power for each variable j, or for an operator an estimate.
  Vector column_sums(const Vector& v, int power) const {
    const Index n = design_->rows();
    Vector result(ridge_.size());
    for (Index k = 0; k < blocks_; ++k) {
      const Vector part = v.segment(k * n, n);
      if (data_.intercept) result[k] = part.sum();
      Eigen::Ref<Vector> sums = result.segment(first_ + k * design_->cols(), design_->cols());
      if (data_.matrix) {
        sums = sums_[(power - 1) * blocks_ + k](part);
      } else if (power == 2) {
        sums = part.mean() * norms_;
      } else {
        sums = part.norm() / std::sqrt(static_cast<double>(n)) * norms_.cwiseSqrt();
      }
    }
    return result;
  }

  std::unique_ptr<Design> design_;
  std::unique_ptr<PredictorLoss> loss_;
  GlmData data_;
  Index blocks_;
  Index first_;
  Vector ridge_;
  Regression view_{*loss_, data_, blocks_, first_, ridge_};
  Vector norms_;
  mutable std::vector<ColumnSums> sums_;
};

class GlmExpansion final : public Expansion {
 public:
  GlmExpansion(const Glm& glm, std::unique_ptr<PredictorExpansion> inner)
      : glm_(glm), inner_(std::move(inner)) {}

  void add_times(double weight, const Vector& v, Vector& out) const override {
    out += weight * (glm_.pull(inner_->times(glm_.push(v))) + glm_.ridge().cwiseProduct(v));
  }

  void add_block(double weight, const Groups& groups, Matrix& out) const override {
    out += weight * glm_.gram(*inner_, groups);
    for (Index k = 0; k < groups.size(); ++k) {
      const double factor = weight * groups.scale(k) * groups.scale(k);
      groups.for_each(k, [&](Index j) { out(k, k) += factor * glm_.ridge()[j]; });
    }
  }

 private:
  const Glm& glm_;
  std::unique_ptr<PredictorExpansion> inner_;
};

std::unique_ptr<Expansion> Glm::expand(const Vector& x) const {
  const Vector eta = push(x) + data_.offset;
  std::unique_ptr<PredictorExpansion> inner = loss_->expand(eta);
  const PredictorExpansion& losses = *inner;
  const double shrinkage = ridge_.dot(x.cwiseAbs2()) / 2;
  const double value = losses.value.sum() + shrinkage;
  if (!std::isfinite(value + losses.size.sum() + losses.curvature.sum())) return nullptr;

  auto result = std::make_unique<GlmExpansion>(*this, std::move(inner));
  result->value = value;
  result->vanished = losses.vanished && shrinkage == 0;
  result->saturated = losses.saturated;
  result->partly_linear = (losses.curvature.array() == 0 && losses.size.array() > 0).any();
  result->gradient = pull(losses.slope) + ridge_.cwiseProduct(x);
  result->value_size = losses.value.cwiseAbs().sum() + losses.size.dot(eta.cwiseAbs()) + shrinkage;
  result->gradient_size = column_sums(losses.size, 1) + ridge_.cwiseProduct(x.cwiseAbs());
  // Where the loss is nearly straight, its curvature says nothing of the lengths that matter.
  const Vector bend = losses.size.array() / (1 + eta.array().abs());
  result->curvature = column_sums(losses.curvature.cwiseMax(bend), 2) + ridge_;
  return result;
}

}  // namespace

Vector Regression::gradient(const Vector& slope) const {
  const Columns& x = columns();
  Vector result = Vector::Zero(ridge.size());
  for (Index k = 0; k < blocks; ++k) {
    const VectorView r = slope.segment(k * x.rows, x.rows);
    Eigen::Ref<Vector> out = result.segment(first + k * x.cols, x.cols);
    if (x.is_dense()) {
      kernels::transposed_product(x.dense(), r.data(), out.data(), data.threads);
    } else {
      allow_stop(x.start[x.cols]);
      for (Index j = 0; j < x.cols; ++j) {
        double sum = 0;
        x.for_each(j, [&](Index i, double value) { sum += value * r[i]; });
        out[j] = sum;
      }
    }
    if (data.centre.size() > 0) out -= r.sum() * data.centre;
  }
  return result;
}

Vector Regression::column_lengths() const {
  const Columns& x = columns();
  Vector lengths = Vector::Zero(ridge.size());
  const auto rows = static_cast<double>(x.rows);
  for (Index j = 0; j < x.cols; ++j) {
    allow_stop(x.rows);
    const double mean = centre(j);
    double sum = 0;
    if (x.is_dense()) {
      sum = (x.dense().col(j).array() - mean).square().sum();
    } else {
      sum = (rows - (x.start[j + 1] - x.start[j])) * mean * mean;
      x.for_each(j, [&](Index /*row*/, double value) { sum += (value - mean) * (value - mean); });
    }
    lengths[first + j] = std::sqrt(sum) + kCentreShare * std::sqrt(rows) * std::abs(mean);
  }
  for (Index k = 1; k < blocks; ++k) {
    lengths.segment(first + k * x.cols, x.cols) = lengths.segment(first, x.cols);
  }
  return lengths;
}

std::unique_ptr<Design> make_deferred_design(const Columns& x, Vector centre, int threads) {
  return std::make_unique<DeferredDesign>(x, std::move(centre), threads);
}

std::unique_ptr<SmoothFunction> make_glm(std::unique_ptr<Design> design,
                                         std::unique_ptr<PredictorLoss> loss, GlmData data) {
  return std::make_unique<Glm>(std::move(design), std::move(loss), std::move(data));
}

}  // namespace penaltypath
