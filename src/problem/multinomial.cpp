#include "problem/multinomial.h"

#include <cmath>
#include <utility>
#include <vector>

#include "linalg/kernels.h"
#include "linalg/stopping.h"
#include "problem/smooth_function.h"

namespace penaltypath {
namespace {

using Table = Eigen::ArrayXXd;
using TableView = Eigen::Map<const Table>;

Vector stacked(const Table& table) { return Eigen::Map<const Vector>(table.data(), table.size()); }

// For each class, the sum of `terms` over the other classes, with no subtraction. `total` gets the
// sum over them all.
void sum_others(const Table& terms, Table& others, Eigen::ArrayXd& total) {
  const Index last = terms.cols() - 1;
  others.resizeLike(terms);
  others.col(0).setZero();
  for (Index k = 1; k <= last; ++k) others.col(k) = others.col(k - 1) + terms.col(k - 1);
  total = terms.col(last);
  for (Index k = last - 1; k >= 0; --k) {
    others.col(k) += total;
    total += terms.col(k);
  }
}

// Each observation's probabilities p, and 1 - p, both to full relative accuracy.
struct Softmax {
  Table probability;
  Table complement;
  // The greatest predictor, and its probability.
  Eigen::ArrayXd top;
  Eigen::ArrayXd share;

  // `barred` is -infinity for a class that an observation cannot have, and otherwise zero. It is
  // empty if there is no such class.
  void fit(const TableView& eta, const Table& barred) {
    allow_stop(20 * eta.size());
    probability.resize(eta.rows(), eta.cols());
    if (barred.size() > 0) probability = eta + barred;
    const TableView open(barred.size() > 0 ? probability.data() : eta.data(), eta.rows(),
                         eta.cols());
    top = open.col(0);
    for (Index k = 1; k < eta.cols(); ++k) top = top.max(open.col(k));
    for (Index k = 0; k < eta.cols(); ++k) probability.col(k) = open.col(k) - top;
    kernels::exp(probability.size(), probability.data(), probability.data());
    sum_others(probability, complement, share);
    share = share.inverse();
    for (Index k = 0; k < eta.cols(); ++k) {
      probability.col(k) *= share;
      complement.col(k) *= share;
    }
  }
};

// Observation i has the Hessian w_i (diag(p_i) - p_i p_i').
class MultinomialExpansion final : public PredictorExpansion {
 public:
  MultinomialExpansion(const Vector& weights, Table probability)
      : weights_(weights), p_(std::move(probability)), expected_(p_.colwise() * weights.array()) {}

  void multiply(Eigen::Ref<Matrix> columns) const override {
    for (Index j = 0; j < columns.cols(); ++j) {
      allow_stop(columns.rows());
      multiply_table({columns.col(j).data(), p_.rows(), p_.cols()});
    }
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
      own.array().colwise() *= (root_weight.array() * p_.col(k)).eval();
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
  // A column of a Hessian is the product with a vector that touches only one class.
  void multiply_table(Eigen::Map<Table> u) const {
    const TableView diagonal(curvature.data(), p_.rows(), p_.cols());
    Index touched = 0;
    Index own = 0;
    for (Index k = 0; k < p_.cols() && touched < 2; ++k) {
      if (u(0, k) == 0 && u.col(k).abs().sum() == 0) continue;
      ++touched;
      own = k;
    }
    if (touched < 2) {
      for (Index k = 0; k < p_.cols(); ++k) {
        if (k != own) u.col(k) = -expected_.col(k) * p_.col(own) * u.col(own);
      }
      u.col(own) *= diagonal.col(own);
      return;
    }
    Table others;
    Eigen::ArrayXd total;
    sum_others(p_ * u, others, total);
    u = diagonal * u - expected_ * others;
  }

  const Vector& weights_;
  Table p_;
  // w p.
  Table expected_;
};

class MultinomialLoss final : public PredictorLoss {
 public:
  MultinomialLoss(const Vector& y, Vector weights, Index classes)
      : classes_(classes),
        weights_(std::move(weights)),
        row_weights_(table(weights_).rowwise().maxCoeff()),
        hits_(table(weights_) * table(y)),
        misses_(table(weights_) - hits_),
        barred_((table(weights_) < row_weights_.array().replicate(1, classes))
                    .select(Table::Constant(hits_.rows(), classes, -kInfinity), 0.0)),
        contested_(table(weights_) > 0 &&
                   ((table(weights_) > 0).rowwise().count() > 1).replicate(1, classes)) {
    if ((barred_ == 0).all()) barred_.resize(0, 0);
  }

  const Vector& weights() const override { return weights_; }

  std::unique_ptr<PredictorExpansion> expand(const Vector& eta) const override {
    fit_.fit(table(eta), barred_);
    const Table up = misses_ * fit_.probability;
    const Table down = hits_ * fit_.complement;
    const Table size = up + down;
    // The least complement is the likeliest class's, and gives the others' odds against it.
    const Eigen::ArrayXd surprise = (fit_.complement.rowwise().minCoeff() / fit_.share).log1p();
    const Table value = (-(table(eta).colwise() - fit_.top)).colwise() + surprise;

    auto result = std::make_unique<MultinomialExpansion>(row_weights_, fit_.probability);
    result->value = stacked(hits_ * value);
    result->slope = stacked(up - down);
    result->curvature = stacked(table(weights_) * fit_.probability * fit_.complement);
    result->size = stacked(size);
    const auto faded = [&](double share) { return size <= share * table(weights_); };
    result->saturated = (contested_ && faded(kSaturatedShare)).any();
    result->vanished = result->saturated && faded(kVanishedShare).all();
    return result;
  }

  double slopes(Eigen::Ref<Vector> eta) const override {
    if (!std::isfinite(eta.sum())) return kInfinity;
    fit_.fit(table(eta), barred_);
    Eigen::Map<Table>(eta.data(), hits_.rows(), classes_) =
        misses_ * fit_.probability - hits_ * fit_.complement;
    return (table(weights_) * fit_.probability * fit_.complement).sum();
  }

 private:
  TableView table(const VectorView& v) const { return {v.data(), v.size() / classes_, classes_}; }

  Index classes_;
  Vector weights_;
  Vector row_weights_;
  // w y and w (1 - y).
  Table hits_;
  Table misses_;
  Table barred_;
  // The classes that an observation may have, if there are several.
  Eigen::Array<bool, Eigen::Dynamic, Eigen::Dynamic> contested_;
  mutable Softmax fit_;
};

}  // namespace

std::unique_ptr<PredictorLoss> make_multinomial_loss(const Vector& y, Vector weights,
                                                     Index classes) {
  return std::make_unique<MultinomialLoss>(y, std::move(weights), classes);
}

}  // namespace penaltypath
