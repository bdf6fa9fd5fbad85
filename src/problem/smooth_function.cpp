#include "problem/smooth_function.h"

#include <cmath>
#include <utility>

#include "linalg/kernels.h"
#include "problem/column_sums.h"

namespace penaltypath {
namespace {

// A gradient that comes from elsewhere may have cancelled terms as large as its change over this
// share of a typical length.
constexpr double kHiddenShare = 1e-3;

// An expansion whose Hessian is a stored matrix.
class MatrixExpansion final : public Expansion {
 public:
  explicit MatrixExpansion(const Columns& hessian) : hessian_(hessian) {}
  explicit MatrixExpansion(Matrix hessian)
      : storage_(std::move(hessian)), hessian_{storage_.rows(), storage_.cols(), storage_.data()} {}

  void add_times(double weight, const Vector& v, Vector& out) const override {
    if (hessian_.is_dense()) {
      kernels::add_product(hessian_.dense(), weight, v.data(), out.data());
      return;
    }
    for (Index j = 0; j < v.size(); ++j) add_column(j, weight * v[j], out);
  }

  void add_block(double weight, const Groups& groups, Matrix& out) const override {
    Vector column(hessian_.rows);
    for (Index k = 0; k < groups.size(); ++k) {
      column.setZero();
      groups.for_each(k, [&](Index j) { add_column(j, weight * groups.scale(k), column); });
      out.col(k) += groups.gather(column);
    }
  }

  void add_entries(double weight, std::vector<MatrixEntry>& out) const override {
    for (Index j = 0; j < hessian_.cols; ++j) {
      hessian_.for_each(j, [&](Index i, double entry) { out.push_back({i, j, weight * entry}); });
    }
  }

 private:
  void add_column(Index j, double factor, Vector& out) const {
    if (hessian_.is_dense()) {
      kernels::axpy(out.size(), factor, hessian_.dense().col(j).data(), out.data());
    } else {
      hessian_.for_each(j, [&](Index i, double entry) { out[i] += factor * entry; });
    }
  }

  Matrix storage_;
  Columns hessian_;
};

class QuadraticFunction final : public SmoothFunction {
 public:
  QuadraticFunction(const Columns& p, Vector q, double r)
      : p_(p), q_(std::move(q)), r_(r), diagonal_(Vector::Zero(p.cols)) {
    for (Index j = 0; j < p.cols; ++j) {
      p.for_each(j, [&](Index i, double entry) {
        if (i == j && entry > 0) diagonal_[j] = entry;
      });
    }
  }

  std::unique_ptr<Expansion> expand(const Vector& x) const override {
    auto result = std::make_unique<MatrixExpansion>(p_);
    result->gradient = q_;
    result->add_times(1, x, result->gradient);
    result->value = x.dot(result->gradient + q_) / 2 + r_;
    if (!std::isfinite(result->value)) return nullptr;
    const Vector size = x.cwiseAbs();
    const Vector terms = sums_(size);
    result->value_size = size.dot(terms / 2 + q_.cwiseAbs()) + std::abs(r_);
    result->gradient_size = q_.cwiseAbs() + terms;
    result->curvature = diagonal_;
    return result;
  }

  FunctionTraits traits() const override {
    FunctionTraits traits;
    traits.sparse_hessian = !p_.is_dense();
    return traits;
  }

  std::optional<Vector> ridge_weights() const override {
    bool ridge = r_ == 0 && max_abs(q_) == 0;
    for (Index j = 0; ridge && j < p_.cols; ++j) {
      p_.for_each(j, [&](Index i, double entry) { ridge = ridge && (i == j || entry == 0); });
    }
    return ridge ? std::optional(diagonal_) : std::nullopt;
  }

 private:
  Columns p_;
  Vector q_;
  double r_;
  Vector diagonal_;
  mutable ColumnSums sums_{p_, {}, 1};
};

// The Hessian is F F', where column t of F is sqrt(share_t) (exponents_t - gradient). Written so,
// it stays semidefinite when one term dwarfs the rest.
class LogSumExpExpansion final : public Expansion {
 public:
  LogSumExpExpansion(const Matrix& exponents, Vector share)
      : exponents_(exponents), share_(std::move(share)) {}

  void add_times(double weight, const Vector& v, Vector& out) const override {
    Vector along(share_.size());
    kernels::transposed_product(exponents_, v.data(), along.data());
    along = share_.array() * (along.array() - along.dot(share_));
    kernels::add_product(exponents_, weight, along.data(), out.data());
    out -= weight * along.sum() * gradient;
  }

  void add_block(double weight, const Groups& groups, Matrix& out) const override {
    const Vector mean = groups.gather(gradient);
    Matrix factor(groups.size(), share_.size());
    for (Index t = 0; t < share_.size(); ++t) {
      factor.col(t) = std::sqrt(share_[t]) * (groups.gather(exponents_.col(t)) - mean);
    }
    kernels::add_abt(factor, factor, weight, out);
  }

 private:
  const Matrix& exponents_;
  Vector share_;
};

class LogSumExp final : public SmoothFunction {
 public:
  LogSumExp(const MatrixView& exponents, Vector shift, bool coercive)
      : exponents_(exponents.transpose()),
        shift_(std::move(shift)),
        sizes_(exponents_.cwiseAbs()),
        squares_(exponents_.cwiseAbs2()),
        coercive_(coercive) {}

  FunctionTraits traits() const override { return {true, std::nullopt, 0, coercive_}; }

  std::unique_ptr<Expansion> expand(const Vector& x) const override {
    Vector share(shift_.size());
    kernels::transposed_product(exponents_, x.data(), share.data());
    share += shift_;
    if (!share.allFinite()) return nullptr;
    const double largest = share.maxCoeff();
    share = share.unaryExpr([largest](double term) { return std::exp(term - largest); });
    const double total = share.sum();
    share /= total;
    Vector gradient = Vector::Zero(x.size());
    kernels::add_product(exponents_, 1, share.data(), gradient.data());

    auto result = std::make_unique<LogSumExpExpansion>(exponents_, share);
    result->saturated = share.minCoeff() < kSaturatedShare;
    result->value = largest + std::log(total);
    result->gradient = std::move(gradient);

    result->gradient_size = result->curvature = Vector::Zero(x.size());
    kernels::add_product(sizes_, 1, share.data(), result->gradient_size.data());
    kernels::add_product(squares_, 1, share.data(), result->curvature.data());
    result->value_size = 1 + share.dot(shift_.cwiseAbs()) + result->gradient_size.dot(x.cwiseAbs());
    return result;
  }

 private:
  Matrix exponents_;  // A column for each term.
  Vector shift_;
  Matrix sizes_;
  Matrix squares_;
  bool coercive_;
};

class GivenFunction final : public SmoothFunction {
 public:
  GivenFunction(std::function<std::optional<Derivatives>(const Vector&)> derivatives,
                double accuracy)
      : derivatives_(std::move(derivatives)), accuracy_(accuracy) {}

  std::unique_ptr<Expansion> expand(const Vector& x) const override {
    std::optional<Derivatives> given = derivatives_(x);
    if (!given) return nullptr;
    const Vector slope = given->gradient.cwiseAbs();
    const Vector span = x.cwiseAbs() + kHiddenShare * given->lengths;
    Vector size = slope;
    kernels::add_product(given->hessian.cwiseAbs(), 1, span.data(), size.data());
    // A Hessian from differences is in error by a share of the gradient.
    Vector curvature = given->hessian.diagonal().cwiseMax(0.0);
    if (accuracy_ > 0)
      curvature = curvature.cwiseMax(size.cwiseQuotient(x.cwiseAbs() + given->lengths));

    auto result = std::make_unique<MatrixExpansion>(std::move(given->hessian));
    result->value = given->value;
    result->gradient = std::move(given->gradient);
    result->value_size = std::abs(given->value) + size.dot(span);
    result->gradient_size = std::move(size);
    result->curvature = std::move(curvature);
    return result;
  }

  FunctionTraits traits() const override { return {true, std::nullopt, accuracy_}; }

 private:
  std::function<std::optional<Derivatives>(const Vector&)> derivatives_;
  double accuracy_;
};

}  // namespace

void Expansion::add_entries(double weight, std::vector<MatrixEntry>& out) const {
  Vector diagonal = Vector::Zero(gradient.size());
  add_times(weight, Vector::Ones(diagonal.size()), diagonal);
  for (Index j = 0; j < diagonal.size(); ++j) out.push_back({j, j, diagonal[j]});
}

void Groups::append(const Index* members, Index count, double scale) {
  members_.insert(members_.end(), members, members + count);
  start_.push_back(static_cast<Index>(members_.size()));
  scale_.push_back(scale);
}

Vector Groups::gather(const VectorView& v) const {
  Vector result(size());
  for (Index k = 0; k < size(); ++k) {
    double sum = 0;
    for_each(k, [&](Index j) { sum += v[j]; });
    result[k] = scale_[k] * sum;
  }
  return result;
}

void Groups::scatter(const Vector& u, Vector& x) const {
  for (Index k = 0; k < size(); ++k) {
    const double change = scale_[k] * u[k];
    for_each(k, [&](Index j) { x[j] += change; });
  }
}

std::unique_ptr<SmoothFunction> make_quadratic_function(const Columns& p, Vector q, double r) {
  return std::make_unique<QuadraticFunction>(p, std::move(q), r);
}

std::unique_ptr<SmoothFunction> make_log_sum_exp(const MatrixView& exponents, Vector shift,
                                                 bool coercive) {
  return std::make_unique<LogSumExp>(exponents, std::move(shift), coercive);
}

std::unique_ptr<SmoothFunction> make_given_function(
    std::function<std::optional<Derivatives>(const Vector&)> derivatives, double accuracy) {
  return std::make_unique<GivenFunction>(std::move(derivatives), accuracy);
}

}  // namespace penaltypath
