#include "problem/family.h"

#include <cmath>
#include <utility>
#include <vector>

#include "linalg/kernels.h"
#include "path/status.h"
#include "problem/smooth_function.h"

namespace penaltypath {
namespace {

// Every loss is a f(eta) + b g(eta), for coefficients that depend on y.
struct LossTerms {
  double a;
  Jet f;
  double b;
  Jet g;
};

// A term whose coefficient is zero is left out, since it may be infinite.
template <class Terms>
Family sum_of(Terms terms, decltype(Family::slopes) slopes = nullptr) {
  const auto losses = [terms](const Vector& y, const Vector& eta, PredictorExpansion& out) {
    for (Index i = 0; i < y.size(); ++i) {
      auto [a, f, b, g] = terms(y[i], eta[i]);
      if (a == 0) f = {};
      if (b == 0) g = {};
      out.value[i] = a * f.value + b * g.value;
      out.slope[i] = a * f.first + b * g.first;
      out.curvature[i] = a * f.second + b * g.second;
      out.size[i] = std::abs(a * f.first) + std::abs(b * g.first);
    }
  };
  return {losses, slopes};
}

// outer(inner(eta)), from outer's jet at inner's value.
Jet compose(const Jet& outer, const Jet& inner) {
  return {outer.value, outer.first * inner.first,
          outer.second * inner.first * inner.first + outer.first * inner.second};
}

// log(1 + u) for u in [0, 1], as 2 atanh(s) with s = u / (2 + u) <= 1 / 3, whose series to s^33 is
// exact to rounding. It goes a few entries at a time, which the compiler makes into vector code.
void log_one_plus(Vector& u) {
  using Batch = Eigen::Array<double, 8, 1>;
  constexpr int kLastPower = 33;
  const Index whole = u.size() - u.size() % Batch::SizeAtCompileTime;
  static const auto inverses =
      Eigen::Array<double, kLastPower, 1>::LinSpaced(1, kLastPower).inverse().eval();
  for (Index i = 0; i < whole; i += Batch::SizeAtCompileTime) {
    Eigen::Map<Batch> part(&u[i]);
    const Batch s = part / (2 + part);
    const Batch square = s.square();
    Batch sum = Batch::Zero();
    for (int power = kLastPower; power > 0; power -= 2) sum = sum * square + inverses[power - 1];
    part = 2 * s * sum;
  }
  for (Index i = whole; i < u.size(); ++i) u[i] = std::log1p(u[i]);
}

// The two commonest models take all their exponentials at once, one for each observation. A
// logistic observation *misses* to the extent that y is not the likelier outcome.
void logistic_losses(const Vector& y, const Vector& eta, PredictorExpansion& out) {
  out.value = -eta.cwiseAbs();
  kernels::exp(y.size(), out.value.data(), out.value.data());
  out.size = (1 + out.value.array()).inverse();
  out.curvature = out.value.cwiseProduct(out.size);
  log_one_plus(out.value);
  for (Index i = 0; i < y.size(); ++i) {
    const double likely = out.size[i];
    const double unlikely = out.curvature[i];
    const double sign = std::copysign(1.0, eta[i]);
    const double above = (1 + sign) / 2;
    const double misses = above * (1 - y[i]) + (1 - above) * y[i];
    out.value[i] += misses * std::abs(eta[i]);
    out.slope[i] = sign * (misses * likely - (1 - misses) * unlikely);
    out.curvature[i] = likely * unlikely;
    out.size[i] = misses * likely + (1 - misses) * unlikely;
  }
}

void poisson_losses(const Vector& y, const Vector& eta, PredictorExpansion& out) {
  kernels::exp(y.size(), eta.data(), out.curvature.data());
  out.value = out.curvature - y.cwiseProduct(eta);
  out.slope = out.curvature - y;
  out.size = out.curvature + y.cwiseAbs();
}

double logistic_slopes(const Vector& y, const Vector& weights, Eigen::Ref<Vector> eta) {
  return kernels::logistic_slopes(y.size(), y.data(), weights.data(), eta.data());
}

double poisson_slopes(const Vector& y, const Vector& weights, Eigen::Ref<Vector> eta) {
  kernels::exp(y.size(), eta.data(), eta.data());
  const double curvature = kernels::dot(y.size(), weights.data(), eta.data());
  eta = weights.cwiseProduct(eta - y);
  return curvature;
}

double gaussian_slopes(const Vector& y, const Vector& weights, Eigen::Ref<Vector> eta) {
  eta = weights.cwiseProduct(eta - y);
  return weights.sum();
}

class FamilyLoss final : public PredictorLoss {
 public:
  FamilyLoss(Family family, Vector y, Vector weights)
      : family_(std::move(family)), y_(std::move(y)), weights_(std::move(weights)) {
    for (Index i = 0; i < weights_.size(); ++i) {
      if (weights_[i] == 0) idle_.push_back(i);
    }
  }

  const Vector& weights() const override { return weights_; }

  std::unique_ptr<PredictorExpansion> expand(const Vector& eta) const override {
    auto result = std::make_unique<PredictorExpansion>();
    const auto parts = {&result->value, &result->slope, &result->curvature, &result->size};
    for (Vector* part : parts) part->resize(y_.size());
    family_.losses(y_, eta, *result);
    // Only a response at an end of its range has a slope that fades as eta goes to infinity.
    const auto faded = [&](double share) {
      return (y_.array() == 0 || y_.array() == 1) && eta.array().abs() > 1 &&
             result->size.array() <= share;
    };
    result->saturated = !(result->size.minCoeff() > kSaturatedShare) &&
                        (weights_.array() > 0 && faded(kSaturatedShare)).any();
    result->vanished = result->saturated && (weights_.array() == 0 || faded(kVanishedShare)).all();
    const bool straight = !(result->curvature.minCoeff() > 0);
    // An observation with no weight does not limit the domain.
    for (Vector* part : parts) {
      part->array() *= weights_.array();
      for (const Index i : idle_) (*part)[i] = 0;
    }
    if (straight)
      result->curvature = (result->curvature.array() < 0).select(0.0, result->curvature);
    return result;
  }

  double slopes(Eigen::Ref<Vector> eta) const override {
    if (family_.slopes == nullptr) return PredictorLoss::slopes(eta);
    for (const Index i : idle_) eta[i] = 0;
    return family_.slopes(y_, weights_, eta);
  }

 private:
  Family family_;
  Vector y_;
  Vector weights_;
  std::vector<Index> idle_;
};

}  // namespace

Family make_family(const std::string& variance, double parameter, const LinkFunction& link) {
  if (variance == "binomial") {
    if (link.kind() == LinkFunction::Kind::logit) {
      return {logistic_losses, logistic_slopes};
    }
    return sum_of([link](double y, double eta) {
      return LossTerms{-y, link.power(0, eta), y - 1, link.log_complement(eta)};
    });
  }
  if (variance == "power") {
    if (parameter == 1 && link.kind() == LinkFunction::Kind::log) {
      return {poisson_losses, poisson_slopes};
    }
    const bool squares = parameter == 0 && link.is_identity();
    return sum_of(
        [link, parameter](double y, double eta) {
          return LossTerms{1, link.power(2 - parameter, eta), -y, link.power(1 - parameter, eta)};
        },
        squares ? gaussian_slopes : nullptr);
  }
  if (variance == "negative_binomial") {
    // A logistic loss in log(mu / theta), with y successes and theta failures.
    return sum_of([link, parameter, shift = std::log(parameter)](double y, double eta) {
      const Jet a = link.power(0, eta);
      return LossTerms{-y, compose(log_logistic(a.value - shift), a), -parameter,
                       compose(log_logistic(shift - a.value), {0, -a.first, -a.second})};
    });
  }
  throw InputError("The variance function \"" + variance + "\" is unknown.\nFit again.");
}

std::unique_ptr<PredictorLoss> make_family_loss(Family family, Vector y, Vector weights) {
  return std::make_unique<FamilyLoss>(std::move(family), std::move(y), std::move(weights));
}

}  // namespace penaltypath
