#include "problem/link.h"

#include <cmath>
#include <map>

#include "linalg/types.h"
#include "path/status.h"

namespace penaltypath {
namespace {

constexpr double kHalfTurn = 3.14159265358979323846;

// Below -5, forty terms of Laplace's continued fraction give the inverse Mills ratio to rounding.
Jet log_normal_cdf(double t) {
  const double log_density = -(t * t + std::log(2 * kHalfTurn)) / 2;
  if (t < -5) {
    double excess = 0;
    for (int k = 40; k > 0; --k) excess = k / (excess - t);
    return {log_density - std::log(excess - t), excess - t, (t - excess) * excess};
  }
  const double tail = std::erfc(std::abs(t) / std::sqrt(2.0)) / 2;
  const double ratio = std::exp(log_density) / (t < 0 ? tail : 1 - tail);
  return {t < 0 ? std::log(tail) : std::log1p(-tail), ratio, -ratio * (ratio + t)};
}

Jet log_cauchy_cdf(double t) {
  const double angle = std::atan2(1, -t);
  const double ratio = 1 / (angle * (1 + t * t));
  return {std::log(angle / kHalfTurn), ratio, -ratio * (ratio + 2 * t / (1 + t * t))};
}

// log(1 - exp(t)), for t < 0.
double log_one_minus_exp(double t) {
  return t > -std::log(2.0) ? std::log(-std::expm1(t)) : std::log1p(-std::exp(t));
}

// log(1 - exp(-exp(t))). Below a rate of 1e-5 its series is exact to rounding, and above 1e3 it
// has underflowed.
Jet log_gumbel_cdf(double t) {
  const double rate = std::exp(t);
  if (rate < 1e-5) {
    return {t - rate / 2 + rate * rate / 24, 1 - rate / 2 + rate * rate / 12,
            rate * (rate / 6 - 0.5)};
  }
  if (rate > 1e3) return {};
  const double ratio = rate / std::expm1(rate);
  return {log_one_minus_exp(-rate), ratio, ratio * (1 - rate - ratio)};
}

// t^e. For 1 < e < 2 the second derivative at zero is infinite, and is given as zero.
Jet monomial(double t, double e) {
  if (e == 1) return {t, 1, 0};
  if (e == 2) return {t * t, 2 * t, 2};
  if (e < 1 && !(t > 0)) return {kInfinity, 0, 0};
  if (t == 0) return {};
  const double value = std::pow(std::abs(t), e);
  return {value, e * value / t, e * (e - 1) * value / t / t};
}

}  // namespace

Jet log_logistic(double t) {
  const double odds = std::exp(-std::abs(t));
  const double likely = 1 / (1 + odds);
  return {std::fmin(t, 0) - std::log1p(odds), t > 0 ? odds * likely : likely,
          -odds * likely * likely};
}

LinkFunction::LinkFunction(const std::string& name, double exponent) : exponent_(exponent) {
  const std::map<std::string, Kind> kinds = {{"logit", Kind::logit},     {"probit", Kind::probit},
                                             {"cauchit", Kind::cauchit}, {"cloglog", Kind::cloglog},
                                             {"log", Kind::log},         {"power", Kind::power}};
  const auto found = kinds.find(name);
  if (found == kinds.end()) throw InputError("The link \"" + name + "\" is unknown.\nFit again.");
  kind_ = found->second;
}

Jet LinkFunction::log_mean(double eta) const {
  switch (kind_) {
    case Kind::logit:
      return log_logistic(eta);
    case Kind::probit:
      return log_normal_cdf(eta);
    case Kind::cauchit:
      return log_cauchy_cdf(eta);
    case Kind::cloglog:
      return log_gumbel_cdf(eta);
    case Kind::log:
      return {eta, 1, 0};
    case Kind::power:
      break;
  }
  return {std::log(eta) / exponent_, 1 / (exponent_ * eta), -1 / (exponent_ * eta * eta)};
}

Jet LinkFunction::power(double k, double eta) const {
  if (k == 0) return log_mean(eta);
  if (kind_ == Kind::power) {
    const Jet raised = monomial(eta, k / exponent_);
    return {raised.value / k, raised.first / k, raised.second / k};
  }
  const Jet a = log_mean(eta);
  const double raised = std::exp(k * a.value);
  return {raised / k, raised * a.first, raised * (k * a.first * a.first + a.second)};
}

Jet LinkFunction::log_complement(double eta) const {
  if (kind_ == Kind::cloglog) {
    const double rate = std::exp(eta);
    return {-rate, -rate, -rate};
  }
  if (kind_ == Kind::log) {
    const double odds = 1 / std::expm1(-eta);
    return {log_one_minus_exp(eta), -odds, -odds * (1 + odds)};
  }
  if (kind_ == Kind::power) {
    const Jet mu = power(1, eta);
    const double ratio = mu.first / (1 - mu.value);
    return {std::log1p(-mu.value), -ratio, -mu.second / (1 - mu.value) - ratio * ratio};
  }
  // The other distributions are symmetric.
  const Jet mirrored = log_mean(-eta);
  return {mirrored.value, -mirrored.first, mirrored.second};
}

}  // namespace penaltypath
