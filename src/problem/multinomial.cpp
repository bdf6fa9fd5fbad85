#include "problem/multinomial.h"

#include <cmath>
#include <utility>
#include <vector>

#include "linalg/kernels.h"
#include "linalg/stopping.h"
#include "problem/smooth_function.h"

namespace penaltypath {
namespace {

using ClassTable = Eigen::Map<const Matrix>;

Vector stacked(const Matrix& table) { return Eigen::Map<const Vector>(table.data(), table.size()); }

// Each observation's probabilities p, and 1 - p, both to full relative accuracy.
struct Softmax {
  Matrix probability;
  Matrix complement;
  // The greatest predictor, and the sum of exp(eta - top) over the other classes.
  Vector top;
  Vector rest;
  Eigen::VectorXi likeliest;
};

Softmax softmax(const ClassTable& eta, const ClassTable& weights) {
  const Index n = eta.rows();
  allow_stop(20 * eta.size());
  Softmax result{Matrix(n, eta.cols()), Matrix(), Vector::Constant(n, -kInfinity), Vector(),
                 Eigen::VectorXi::Zero(n)};
  for (int k = 0; k < eta.cols(); ++k) {
    for (Index i = 0; i < n; ++i) {
      const bool leads = weights(i, k) > 0 && eta(i, k) > result.top[i];
      result.top[i] = leads ? eta(i, k) : result.top[i];
      result.likeliest[i] = leads ? k : result.likeliest[i];
    }
  }
  Matrix& p = result.probability;
  p = (weights.array() > 0).select(eta.colwise() - result.top, 0.0);
  kernels::exp(p.size(), p.data(), p.data());
  p = (weights.array() > 0).select(p, 0.0);
  for (Index i = 0; i < n; ++i) p(i, result.likeliest[i]) = 0;
  result.rest = p.rowwise().sum();
  const Vector share = (1 + result.rest.array()).inverse();
  p.array().colwise() *= share.array();
  result.complement = 1 - p.array();
  for (Index i = 0; i < n; ++i) {
    p(i, result.likeliest[i]) = share[i];
    result.complement(i, result.likeliest[i]) = result.rest[i] * share[i];
  }
  return result;
}

// Observation i has the Hessian w_i (diag(p_i) - p_i p_i').
class MultinomialExpansion final : public PredictorExpansion {
 public:
  MultinomialExpansion(const Vector& weights, Softmax fit)
      : weights_(weights), p_(std::move(fit.probability)), likeliest_(std::move(fit.likeliest)) {}

  // A shift of all classes changes nothing, and that which zeroes the likeliest avoids
  // cancellation.
  Vector times(const Vector& v) const override {
    Vector result = v;
    Eigen::Map<Matrix> u(result.data(), p_.rows(), p_.cols());
    Vector level(p_.rows());
    for (Index i = 0; i < p_.rows(); ++i) level[i] = u(i, likeliest_[i]);
    u.colwise() -= level;
    level = p_.cwiseProduct(u).rowwise().sum();
    u.colwise() -= level;
    u.array() *= p_.array().colwise() * weights_.array();
    return result;
  }

  // Each column is split into its parts in each class. Parts in different classes meet through
  // -w p_k p_l, and those in the same class through `curvature`.
  Matrix gram(const Matrix& columns, int threads) const override {
    const Index n = p_.rows();
    std::vector<Index> source;
    std::vector<Index> start = {0};
    for (Index k = 0; k < p_.cols(); ++k) {
      for (Index j = 0; j < columns.cols(); ++j) {
        if ((columns.col(j).segment(k * n, n).array() != 0).any()) source.push_back(j);
      }
      start.push_back(static_cast<Index>(source.size()));
    }
    Matrix parts(n, start.back());
    Matrix products = Matrix::Zero(parts.cols(), parts.cols());
    const Vector root_weight = weights_.cwiseSqrt();
    for (Index k = 0; k < p_.cols(); ++k) {
      const Index first = start[k];
      const Index count = start[k + 1] - first;
      if (count == 0) continue;
      auto own = parts.middleCols(first, count);
      for (Index j = 0; j < count; ++j)
        own.col(j) = columns.col(source[first + j]).segment(k * n, n);
      const Vector root = curvature.segment(k * n, n).cwiseSqrt();
      products.block(first, first, count, count) =
          kernels::gram(own, nullptr, root.data(), threads);
      own.array().colwise() *= root_weight.cwiseProduct(p_.col(k)).eval().array();
      if (first == 0) continue;
      auto above = products.block(0, first, first, count);
      kernels::add_atb(parts.leftCols(first), own, -1, above, threads);
      products.block(first, 0, count, first) = above.transpose();
    }
    Matrix result = Matrix::Zero(columns.cols(), columns.cols());
    for (Index b = 0; b < products.cols(); ++b) {
      for (Index a = 0; a < products.rows(); ++a) result(source[a], source[b]) += products(a, b);
    }
    return result;
  }

 private:
  const Vector& weights_;
  Matrix p_;
  Eigen::VectorXi likeliest_;
};

class MultinomialLoss final : public PredictorLoss {
 public:
  MultinomialLoss(const Vector& y, Vector weights, Index classes)
      : classes_(classes),
        weights_(std::move(weights)),
        row_weights_(table(weights_).rowwise().maxCoeff()),
        hits_(table(weights_).cwiseProduct(table(y))),
        misses_(table(weights_) - hits_),
        contested_(table(weights_).array() > 0 &&
                   ((table(weights_).array() > 0).rowwise().count() > 1).replicate(1, classes)) {}

  const Vector& weights() const override { return weights_; }

  std::unique_ptr<PredictorExpansion> expand(const Vector& eta) const override {
    Softmax fit = softmax(table(eta), table(weights_));
    const Matrix up = misses_.cwiseProduct(fit.probability);
    const Matrix down = hits_.cwiseProduct(fit.complement);
    const Matrix size = up + down;
    const Matrix curvature =
        table(weights_).cwiseProduct(fit.probability).cwiseProduct(fit.complement);
    Matrix value = -(table(eta).colwise() - fit.top);
    value.colwise() += fit.rest.array().log1p().matrix();
    value = (hits_.array() > 0).select(hits_.cwiseProduct(value), 0.0);

    auto result = std::make_unique<MultinomialExpansion>(row_weights_, std::move(fit));
    result->value = stacked(value);
    result->slope = stacked(up - down);
    result->curvature = stacked(curvature);
    result->size = stacked(size);
    if (!eta.allFinite()) result->value[0] = kInfinity;
    const auto faded = [&](double share) {
      return size.array() <= share * table(weights_).array();
    };
    result->saturated = (contested_ && faded(kSaturatedShare)).any();
    result->vanished = result->saturated && faded(kVanishedShare).all();
    return result;
  }

  double slopes(Eigen::Ref<Vector> eta) const override {
    if (!eta.allFinite()) return kInfinity;
    const Softmax fit = softmax(table(eta), table(weights_));
    Eigen::Map<Matrix>(eta.data(), hits_.rows(), classes_) =
        misses_.cwiseProduct(fit.probability) - hits_.cwiseProduct(fit.complement);
    return table(weights_).cwiseProduct(fit.probability).cwiseProduct(fit.complement).sum();
  }

 private:
  ClassTable table(const VectorView& v) const { return {v.data(), v.size() / classes_, classes_}; }

  Index classes_;
  Vector weights_;
  Vector row_weights_;
  // w y and w (1 - y).
  Matrix hits_;
  Matrix misses_;
  // The classes that an observation may have, if there are several.
  Eigen::Array<bool, Eigen::Dynamic, Eigen::Dynamic> contested_;
};

}  // namespace

std::unique_ptr<PredictorLoss> make_multinomial_loss(const Vector& y, Vector weights,
                                                     Index classes) {
  return std::make_unique<MultinomialLoss>(y, std::move(weights), classes);
}

}  // namespace penaltypath
