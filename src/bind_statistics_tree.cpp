// The dendrogram of a clustering path.
#include "convert.h"
#include "statistics/merge_tree.h"

namespace pp = penaltypath;

// [[Rcpp::export(rng = false)]]
Rcpp::List core_merge_tree(int points, const Rcpp::IntegerMatrix& edges) {
  pp::require_intact(points > 0 && edges.ncol() == 2);
  for (const int end : edges) pp::require_intact(end >= 1 && end <= points);
  std::vector<std::array<int, 2>> ends(edges.nrow());
  for (int k = 0; k < edges.nrow(); ++k) ends[k] = {edges(k, 0) - 1, edges(k, 1) - 1};
  const pp::MergeTree tree = pp::merge_tree(points, ends);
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
