#include "statistics/merge_tree.h"

#include <numeric>

namespace penaltypath {
namespace {

int find_root(std::vector<int>& parent, int i) {
  while (parent[i] != i) i = parent[i] = parent[parent[i]];
  return i;
}

}  // namespace

std::vector<int> connected_parts(int points, const std::vector<std::array<int, 2>>& edges) {
  std::vector<int> parent(points);
  std::iota(parent.begin(), parent.end(), 0);
  for (const auto& [a, b] : edges) {
    const int root = find_root(parent, a);
    parent[root] = find_root(parent, b);
  }
  std::vector<int> part(points, 0);
  int count = 0;
  for (int i = 0; i < points; ++i) {
    const int root = find_root(parent, i);
    if (part[root] == 0) part[root] = ++count;
    part[i] = part[root];
  }
  return part;
}

MergeTree merge_tree(int points, const std::vector<std::array<int, 2>>& edges) {
  MergeTree tree;
  std::vector<int> parent(points);
  std::iota(parent.begin(), parent.end(), 0);
  std::vector<int> name(points);
  for (int i = 0; i < points; ++i) name[i] = -(i + 1);
  const auto join = [&](int first, int second, int edge) {
    const int a = find_root(parent, first);
    const int b = find_root(parent, second);
    if (a == b) return;
    tree.merges.push_back({name[a], name[b]});
    tree.edges.push_back(edge);
    parent[b] = a;
    name[a] = static_cast<int>(tree.merges.size());
  };
  for (int k = 0; k < static_cast<int>(edges.size()); ++k) join(edges[k][0], edges[k][1], k);
  for (int i = 1; i < points; ++i) join(0, i, -1);

  std::vector<int> pending = {name[find_root(parent, 0)]};
  while (!pending.empty()) {
    const int next = pending.back();
    pending.pop_back();
    if (next < 0) {
      tree.order.push_back(-next);
    } else {
      pending.insert(pending.end(), tree.merges[next - 1].rbegin(), tree.merges[next - 1].rend());
    }
  }
  return tree;
}

}  // namespace penaltypath
