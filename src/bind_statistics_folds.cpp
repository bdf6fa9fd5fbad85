// Scoring the folds of a cross-validation.
#include <climits>

#include "convert.h"
#include "statistics/arcs.h"
#include "statistics/node_predictors.h"

namespace pp = penaltypath;

namespace {

pp::ArcsView view_arcs(const Rcpp::List& arcs) {
  pp::ArcsView view{pp::view_vector(arcs["rho"]), pp::view_vector(arcs["value"]),
                    pp::view_vector(arcs["slope"]), pp::view_vector(arcs["bend"])};
  const pp::Index size = view.rho.size();
  pp::require_intact(size > 0 && view.value.size() == size && view.slope.size() == size &&
                     view.bend.size() == size && !view.rho.hasNaN() &&
                     std::is_sorted(view.rho.data(), view.rho.data() + size));
  return view;
}

}  // namespace

// For the weighted mean of several lists of arcs over a finite `range`: its minimiser and, for the
// value that `level` gives there, the largest rho at which it is no higher.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_search_arcs(const Rcpp::List& parts, SEXP shares, SEXP range,
                                     const Rcpp::Function& level) {
  std::vector<pp::ArcsView> views;
  for (const Rcpp::List part : parts) views.push_back(view_arcs(part));
  const auto weights = pp::view_vector(shares);
  const auto ends = pp::view_vector(range);
  pp::require_intact(!views.empty() && weights.size() == parts.size() && ends.size() == 2 &&
                     ends.allFinite() && ends[0] <= ends[1]);
  const pp::Arcs mean = pp::mean_arcs(views, weights, ends[0], ends[1]);
  const double best = pp::arcs_minimiser(mean);
  return {best, std::max(best, pp::arcs_last_below(mean, Rcpp::as<double>(level(best))))};
}

// `nodes` is a piece's sparse columns, which have `variables` rows. `between` has `near` and `far`,
// which count from 1, and `share`.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericMatrix core_node_predictors(SEXP x, SEXP means, const Rcpp::List& nodes, int variables,
                                         const Rcpp::List& between) {
  const pp::Interruptible interruptible;
  const pp::Columns design = pp::view_columns(x);
  const auto centre = pp::view_vector(means);
  const auto start = pp::view_vector(nodes["start"]);
  const auto value = pp::view_vector(nodes["value"]);
  const Rcpp::IntegerVector index = nodes["index"];
  const Rcpp::IntegerVector near = between["near"];
  const Rcpp::IntegerVector far = between["far"];
  const auto share = pp::view_vector(between["share"]);
  pp::require_intact((variables == design.cols || variables == design.cols + 1) &&
                     (centre.size() == 0 || centre.size() == design.cols) &&
                     index.size() == value.size() && near.size() == share.size() &&
                     far.size() == share.size() && share.allFinite());
  // The nodes that are asked for, with their rows from 0.
  std::vector<int> starts{0};
  std::vector<int> rows;
  std::vector<double> values;
  std::vector<pp::Index> copy(start.size(), -1);
  const auto copy_of = [&](int node) {
    pp::require_intact(node >= 1 && node < start.size());
    if (copy[node] >= 0) return copy[node];
    pp::require_intact(start[node - 1] >= 0 && start[node - 1] <= start[node] &&
                       start[node] <= static_cast<double>(value.size()));
    for (auto at = static_cast<pp::Index>(start[node - 1]); at < start[node]; ++at) {
      pp::require_intact(index[at] >= 1 && index[at] <= variables && rows.size() < INT_MAX);
      rows.push_back(index[at] - 1);
      values.push_back(value[at]);
    }
    starts.push_back(static_cast<int>(rows.size()));
    return copy[node] = static_cast<pp::Index>(starts.size()) - 2;
  };
  std::vector<pp::BetweenNodes> points;
  for (R_xlen_t k = 0; k < near.size(); ++k) {
    points.push_back({copy_of(near[k]), copy_of(far[k]), share[k]});
  }
  const pp::Columns columns{variables, static_cast<pp::Index>(starts.size()) - 1, values.data(),
                            rows.data(), starts.data()};
  Rcpp::NumericMatrix eta =
      Rcpp::no_init(static_cast<int>(design.rows), static_cast<int>(near.size()));
  Eigen::Map<pp::Matrix> result(eta.begin(), eta.nrow(), eta.ncol());
  pp::node_predictors(design, centre, columns, points, result);
  return eta;
}
