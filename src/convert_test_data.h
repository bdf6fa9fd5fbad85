// Observations that a signal's path is scored on.
#ifndef PENALTYPATH_CONVERT_TEST_DATA_H_
#define PENALTYPATH_CONVERT_TEST_DATA_H_

#include <vector>

#include "convert.h"
#include "statistics/chain_error.h"

namespace penaltypath {

// From a list of `y`, `weights` and each one's `site`, from 1 to `sites`.
inline std::vector<TestObservation> read_test_data(const Rcpp::List& test, Index sites) {
  const auto values = view_vector(test["y"]);
  const auto weights = view_vector(test["weights"]);
  const Rcpp::IntegerVector site = test["site"];
  require_intact(weights.size() == values.size() && site.size() == values.size());
  std::vector<TestObservation> observations(values.size());
  for (Index i = 0; i < values.size(); ++i) {
    require_intact(site[i] >= 1 && site[i] <= sites);
    observations[i] = {site[i] - 1, weights[i], values[i]};
  }
  return observations;
}

}  // namespace penaltypath

#endif  // PENALTYPATH_CONVERT_TEST_DATA_H_
