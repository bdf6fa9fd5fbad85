// The link functions of generalised linear models.
#ifndef PENALTYPATH_PROBLEM_LINK_H_
#define PENALTYPATH_PROBLEM_LINK_H_

#include <string>

namespace penaltypath {

// A function of the linear predictor, with its first two derivatives.
struct Jet {
  double value = 0;
  double first = 0;
  double second = 0;
};

// log(1 / (1 + exp(-t))).
Jet log_logistic(double t);

// The functions of the mean mu that the families' losses are made of. Each keeps its relative
// accuracy in the tails, and is not finite where it is not defined.
class LinkFunction {
 public:
  enum class Kind { logit, probit, cauchit, cloglog, log, power };

  // "logit", "probit", "cauchit", "cloglog", "log", or "power" for eta = mu^exponent. Throws
  // InputError for any other name.
  LinkFunction(const std::string& name, double exponent);

  Kind kind() const { return kind_; }
  bool is_identity() const { return kind_ == Kind::power && exponent_ == 1; }

  // mu^k / k, or log(mu) for k = 0. Under a power link, where that is a multiple of eta^e with
  // e >= 1, it carries on below zero as eta or |eta|^e.
  Jet power(double k, double eta) const;
  // log(1 - mu).
  Jet log_complement(double eta) const;

 private:
  Jet log_mean(double eta) const;

  Kind kind_;
  double exponent_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_PROBLEM_LINK_H_
