// The dendrogram of points that are joined along edges in a given order (single linkage).
#ifndef PENALTYPATH_STATISTICS_MERGE_TREE_H_
#define PENALTYPATH_STATISTICS_MERGE_TREE_H_

#include <array>
#include <vector>

namespace penaltypath {

struct MergeTree {
  // As in R's hclust(): -i is point i and k is the result of merge k, both counted from one.
  std::vector<std::array<int, 2>> merges;
  // The edge that made each merge, from zero; -1 for those that join what the edges left apart.
  std::vector<int> edges;
  // The points, from one, in an order in which no branches cross.
  std::vector<int> order;
};

// The edges' ends are counted from zero. Costs about O(points + edges).
MergeTree merge_tree(int points, const std::vector<std::array<int, 2>>& edges);

// For each point, the number of its connected part, from one in the order of their first points.
std::vector<int> connected_parts(int points, const std::vector<std::array<int, 2>>& edges);

}  // namespace penaltypath

#endif  // PENALTYPATH_STATISTICS_MERGE_TREE_H_
