// The clusters of a fused signal: their dendrogram, and what their degrees of freedom need.
#include "convert.h"
#include "statistics/inverse_diagonal.h"
#include "statistics/merge_tree.h"

namespace penaltypath {
namespace {

std::vector<std::array<int, 2>> read_ends(int points, const Rcpp::IntegerMatrix& edges) {
  require_intact(points > 0 && edges.ncol() == 2);
  for (const int end : edges) require_intact(end >= 1 && end <= points);
  std::vector<std::array<int, 2>> ends(edges.nrow());
  for (int k = 0; k < edges.nrow(); ++k) ends[k] = {edges(k, 0) - 1, edges(k, 1) - 1};
  return ends;
}

}  // namespace
}  // namespace penaltypath

namespace pp = penaltypath;

// [[Rcpp::export(rng = false)]]
Rcpp::List core_merge_tree(int points, const Rcpp::IntegerMatrix& edges) {
  const pp::MergeTree tree = pp::merge_tree(points, pp::read_ends(points, edges));
  Rcpp::IntegerMatrix merge(points - 1, 2);
  Rcpp::IntegerVector edge(points - 1);
  for (int k = 0; k < points - 1; ++k) {
    merge(k, 0) = tree.merges[k][0];
    merge(k, 1) = tree.merges[k][1];
    edge[k] = tree.edges[k] < 0 ? NA_INTEGER : tree.edges[k] + 1;
  }
  return Rcpp::List::create(Rcpp::Named("merge") = merge, Rcpp::Named("edge") = edge,
                            Rcpp::Named("order") = tree.order);
}

// [[Rcpp::export(rng = false)]]
Rcpp::IntegerVector core_components(int points, const Rcpp::IntegerMatrix& edges) {
  return Rcpp::wrap(pp::connected_parts(points, pp::read_ends(points, edges)));
}

// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_inverse_diagonal(SEXP matrix) {
  const pp::Interruptible interruptible;
  const pp::Columns columns = pp::view_columns(matrix);
  pp::require_intact(!columns.is_dense() && columns.rows == columns.cols);
  return pp::wrap_vector(pp::inverse_diagonal(columns));
}
