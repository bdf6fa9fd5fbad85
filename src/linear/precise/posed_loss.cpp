#include "linear/precise/posed_loss.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "linalg/stopping.h"
#include "linear/precise/precise_loss.h"

namespace penaltypath {
namespace {

// The terms of X'(X x - y) are |X|'(|X||x| + |y|), but most cancel in the residual, before the
// product. So an error is held against |X|'|X x - y| and only this share of them, which still keeps
// their rounding, 100 kEpsilon of that size, far below the audit's tolerances.
constexpr double kResidualShare = 1e-2;

class PosedQuadratic final : public PosedLoss, public PreciseLoss {
 public:
  PosedQuadratic(const Columns& a, const Vector& b) : a_(a), b_(b) {}

  Index size() const override { return b_.size(); }

  PosedGradient gradient(const Vector& x) const override {
    PosedGradient g{b_, b_.cwiseAbs(), {}};
    for (Index j = 0; j < size(); ++j) {
      if (x[j] == 0) continue;
      a_.for_each(j, [&](Index i, double value) {
        g.value[i] += value * x[j];
        g.terms[i] += std::abs(value * x[j]);
      });
    }
    g.size = g.terms;
    return g;
  }

  void for_each_entry(const std::function<void(Index, Index, double)>& visit) const override {
    for (Index j = 0; j < size(); ++j) {
      a_.for_each(j, [&](Index i, double value) {
        if (value != 0) visit(i, j, std::abs(value));
      });
    }
  }

  double forming_cost() const override { return 0; }

  std::unique_ptr<PreciseLoss> precise() const override {
    auto copy = std::make_unique<PosedQuadratic>(*this);
    copy->root_ = Vector::Zero(size());
    for_each_entry([&](Index i, Index j, double value) {
      if (i == j) copy->root_[j] = std::sqrt(value);
    });
    return copy;
  }

  void write(RealTriangle& matrix, Reals& linear) const override {
    for (Index j = 0; j < size(); ++j) {
      linear[j] = b_[j];
      a_.for_each(j, [&](Index i, double value) {
        if (i >= j && value != 0) matrix(i, j) = value;
      });
    }
  }

  // A is often a computed product, whose entries are rounded relative to sqrt(A_ii A_jj).
  bool can_change(double amount, const Reals& u, const Reals& v, bool constant) const override {
    const Vector left = magnitudes(u, size());
    const Vector right = magnitudes(v, size()).cwiseProduct(root_);
    double bound = constant ? left.dot(b_.cwiseAbs()) : 0;
    for (Index j = 0; j < size(); ++j) {
      if (right[j] == 0) continue;
      a_.for_each(j, [&](Index i, double value) {
        if (value != 0) bound += left[i] * root_[i] * right[j];
      });
    }
    return amount <= bound;
  }

 private:
  Columns a_;
  const Vector& b_;
  Vector root_;
};

class PosedSquares final : public PosedLoss, public PreciseLoss {
 public:
  explicit PosedSquares(const SquaresData& data) : data_(data), weights_(data.weights) {
    if (weights_.size() == 0) weights_ = Vector::Ones(data.x.rows);
  }

  Index size() const override { return data_.x.cols + (data_.intercept ? 1 : 0); }

  PosedGradient gradient(const Vector& x) const override {
    Vector residual = -data_.y;
    Vector terms = data_.y.cwiseAbs();
    for (Index j = 0; j < size(); ++j) {
      if (x[j] == 0) continue;
      for_column(j, [&](Index i, double value) {
        residual[i] += value * x[j];
        terms[i] += std::abs(value * x[j]);
      });
    }
    residual.array() *= weights_.array();
    terms.array() *= weights_.array();
    PosedGradient g{Vector(size()), Vector(size()), Vector(size())};
    for (Index j = 0; j < size(); ++j) {
      double value = ridge(j) * x[j];
      double all = std::abs(value);
      double late = all;
      for_column(j, [&](Index i, double entry) {
        value += entry * residual[i];
        late += std::abs(entry * residual[i]);
        all += std::abs(entry) * terms[i];
      });
      g.value[j] = value;
      g.terms[j] = all;
      g.size[j] = late + kResidualShare * all;
    }
    return g;
  }

  void for_each_entry(const std::function<void(Index, Index, double)>& visit) const override {
    for (Index j = 0; j < size(); ++j) {
      double sum = ridge(j);
      for_column(j, [&](Index i, double value) { sum += weights_[i] * value * value; });
      if (sum > 0) visit(j, j, sum);
    }
  }

  double forming_cost() const override {
    const Columns& x = data_.x;
    const double stored = x.is_dense() ? static_cast<double>(x.rows * x.cols) : x.start[x.cols];
    return (stored / 2 + static_cast<double>(x.rows)) * static_cast<double>(size());
  }

  std::unique_ptr<PreciseLoss> precise() const override {
    auto copy = std::make_unique<PosedSquares>(*this);
    copy->root_ = Vector::Zero(size());
    for_each_entry([&](Index j, Index /*j*/, double value) { copy->root_[j] = std::sqrt(value); });
    return copy;
  }

  void write(RealTriangle& matrix, Reals& linear) const override {
    for (Index j = 0; j < size(); ++j) {
      Reals weighted(weights_.size());
      for_column(j, [&](Index i, double value) {
        weighted[i] = Real(weights_[i]) * value;
        add_product(linear[j], weighted[i], -data_.y[i]);
      });
      matrix(j, j) = ridge(j);
      for (Index k = 0; k <= j; ++k) {
        allow_stop(kRealCost * weights_.size());
        for_column(k, [&](Index i, double value) {
          if (!weighted[i].is_zero()) add_product(matrix(j, k), weighted[i], value);
        });
      }
    }
  }

  // The change is sum_i w_i (|X_i u| (|X_i||v| + |y_i|) + |X_i||u| |X_i v - y_i|). A heavy row that
  // u and v leave alone adds nothing to it, though it would swamp a bound in terms of X'X.
  bool can_change(double amount, const Reals& u, const Reals& v, bool constant) const override {
    const Vector left = magnitudes(u, size());
    const Vector right = magnitudes(v, size());
    const double response = constant ? std::sqrt(weights_.dot(data_.y.cwiseAbs2())) : 0;
    if (amount > 2 * left.dot(root_) * (right.dot(root_) + response)) return false;
    const auto [left_fit, left_terms] = fit(u, false);
    const auto [right_fit, right_terms] = fit(v, constant);
    double bound =
        weights_.dot(left_fit.cwiseProduct(right_terms) + left_terms.cwiseProduct(right_fit));
    for (Index j = 0; j < size(); ++j) bound += ridge(j) * left[j] * right[j];
    return amount <= bound;
  }

 private:
  double ridge(Index j) const { return j < data_.ridge.size() ? data_.ridge[j] : 0; }

  template <class Visitor>
  void for_column(Index j, Visitor visit) const {
    if (j < data_.x.cols) return data_.x.for_each(j, visit);
    for (Index i = 0; i < data_.x.rows; ++i) visit(i, 1.0);
  }

  // |X v - y| and |X||v| + |y|, with y left out unless `constant`.
  std::pair<Vector, Vector> fit(const Reals& v, bool constant) const {
    const Vector response = constant ? data_.y : Vector::Zero(data_.y.size()).eval();
    Reals residual(response.data(), response.data() + response.size());
    Vector terms = response.cwiseAbs();
    for (Index j = 0; j < size(); ++j) {
      if (v[j].is_zero()) continue;
      allow_stop(kRealCost * terms.size());
      const double magnitude = std::abs(to_double(v[j]));
      for_column(j, [&](Index i, double value) {
        add_product(residual[i], v[j], -value);
        terms[i] += magnitude * std::abs(value);
      });
    }
    return {magnitudes(residual, terms.size()), std::move(terms)};
  }

  const SquaresData& data_;
  Vector weights_;
  Vector root_;
};

}  // namespace

std::unique_ptr<PosedLoss> pose_quadratic(const Columns& a, const Vector& b) {
  return std::make_unique<PosedQuadratic>(a, b);
}

std::unique_ptr<PosedLoss> pose_squares(const SquaresData& data) {
  return std::make_unique<PosedSquares>(data);
}

}  // namespace penaltypath
