#include "convert_likelihood.h"

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "problem/cox.h"
#include "problem/multinomial.h"

namespace penaltypath {
namespace {

// From what risk_index() makes in R.
std::unique_ptr<PredictorLoss> read_cox(const Rcpp::List& spec, Vector weights) {
  const Rcpp::List index = spec["index"];
  const Rcpp::IntegerVector first = index["first"];
  const Rcpp::IntegerVector last = index["last"];
  const Rcpp::LogicalVector fails = index["fails"];
  const Rcpp::LogicalVector late = index["late"];
  const int times = Rcpp::as<int>(index["times"]);
  const Index n = weights.size();
  require_intact(n > 0 && first.size() == n && last.size() == n && fails.size() == n &&
                 late.size() == n && times >= 0 && times <= n);
  std::vector<Subject> subjects(n, Subject{0, -1, false, false});
  std::vector<bool> has_failure(times);
  for (Index i = 0; i < n; ++i) {
    if (!(weights[i] > 0) || last[i] < first[i]) continue;
    require_intact(first[i] >= 1 && last[i] <= times);
    subjects[i] = {first[i] - 1, last[i] - 1, fails[i] == TRUE, late[i] == TRUE};
    if (subjects[i].fails) has_failure[last[i] - 1] = true;
  }
  require_intact(std::find(has_failure.begin(), has_failure.end(), false) == has_failure.end());
  return make_cox_loss(subjects, times, std::move(weights), Rcpp::as<bool>(spec["efron"]));
}

}  // namespace

std::unique_ptr<PredictorLoss> read_likelihood(const Rcpp::List& spec) {
  Vector weights = view_vector(spec["weights"]);
  const auto name = Rcpp::as<std::string>(spec["likelihood"]);
  if (name == "cox") return read_cox(spec, std::move(weights));
  if (name != "multinomial") {
    throw InputError("The likelihood \"" + name + "\" is unknown.\nFit again.");
  }
  const Vector y = view_vector(spec["y"]);
  const Index classes = Rcpp::as<int>(spec["classes"]);
  require_intact(classes > 0 && y.size() > 0 && y.size() % classes == 0 &&
                 y.size() == weights.size());
  return make_multinomial_loss(y, std::move(weights), classes);
}

}  // namespace penaltypath
