#include "linear/deblur/tied_groups.h"

#include <algorithm>
#include <stdexcept>
#include <utility>

namespace penaltypath {
namespace {

TiedGroups::Edge edge_of_row(const ScaledProblem& problem, Index row) {
  const auto ground = static_cast<int>(problem.variables());
  TiedGroups::Edge edge{ground, ground, 0};
  problem.rows().for_each(row, [&](Index j, double value) {
    const double gain = value / problem.column_scale()[j];
    if (edge.head == ground) {
      edge = {static_cast<int>(j), ground, gain};
    } else if (edge.tail == ground && gain == -edge.gain) {
      edge.tail = static_cast<int>(j);
    } else {
      throw std::invalid_argument("A row is not a difference of two variables.");
    }
  });
  return edge;
}

}  // namespace

TiedGroups::TiedGroups(const ScaledProblem& problem)
    : neighbours_(problem.variables() + 1), root_(neighbours_.size()), carried_(root_.size()) {
  for (int row = 0; row < problem.rows().size(); ++row) {
    const Edge edge = edge_of_row(problem, row);
    edges_.push_back(edge);
    neighbours_[edge.head].push_back({edge.tail, row});
    neighbours_[edge.tail].push_back({edge.head, row});
  }
}

TiedGroups::Ascent TiedGroups::ascent(int vertex, int parent, int row) const {
  return {parent, row, (edges_[row].head == vertex ? 1 : -1) / edges_[row].gain};
}

// Adds to a group all that the forest reaches from `vertex`. Returns false on meeting a cycle.
bool TiedGroups::hang(int vertex, Ascent from, int root) {
  std::vector<int>& members = members_[root];
  const auto join = [&](int v, Ascent way) {
    up_[v] = way;
    root_[v] = root;
    members.push_back(v);
  };
  join(vertex, from);
  for (std::size_t k = members.size() - 1; k < members.size(); ++k) {
    const int v = members[k];
    for (const Neighbour& next : neighbours_[v]) {
      if (!contains(next.row) || next.row == up_[v].row) continue;
      if (root_[next.vertex] == root) return false;
      join(next.vertex, ascent(next.vertex, v, next.row));
    }
  }
  return true;
}

bool TiedGroups::reset(const std::vector<Index>& rows) {
  in_forest_.assign(edges_.size(), 0);
  for (const Index row : rows) in_forest_[row] = 1;
  std::fill(root_.begin(), root_.end(), -1);
  up_.assign(root_.size(), {});
  members_.assign(root_.size(), {});
  for (int v = ground(); v >= 0; --v) {
    if (root_[v] < 0 && !hang(v, {}, v)) return false;
  }
  return true;
}

std::vector<int> TiedGroups::branch(Index row) const {
  const Edge& cut = edges_[row];
  std::vector<int> result{up_[cut.head].row == row ? cut.head : cut.tail};
  for (std::size_t k = 0; k < result.size(); ++k) {
    for (const Neighbour& next : neighbours_[result[k]]) {
      if (up_[next.vertex].row == next.row) result.push_back(next.vertex);
    }
  }
  return result;
}

void TiedGroups::cut(Index row, std::vector<int> branch) {
  const int top = branch.front();
  std::vector<int>& rest = members_[root_[top]];
  in_forest_[row] = 0;
  up_[top] = {};
  for (const int v : branch) root_[v] = top;
  rest.erase(std::remove_if(rest.begin(), rest.end(), [&](int v) { return root_[v] == top; }),
             rest.end());
  members_[top] = std::move(branch);
}

int TiedGroups::link(Index row) {
  const auto weight = [&](int v) {
    return root_[v] == ground() ? root_.size() : members_[root_[v]].size();
  };
  int staying = edges_[row].head;
  int moving = edges_[row].tail;
  if (weight(moving) > weight(staying)) std::swap(staying, moving);
  in_forest_[row] = 1;
  members_[root_[moving]] = std::vector<int>();
  hang(moving, ascent(moving, staying, static_cast<int>(row)), root_[staying]);
  return root_[staying];
}

void TiedGroups::meet_targets(const Vector& target, Vector& u) const {
  u.setZero(ground() + 1);
  for (const std::vector<int>& members : members_) {
    for (std::size_t k = 1; k < members.size(); ++k) {
      const Ascent& up = up_[members[k]];
      u[members[k]] = u[up.parent] + up.reciprocal * target[up.row];
    }
  }
}

void TiedGroups::balance(const Vector& force, Vector& multiplier) {
  multiplier.setZero(static_cast<Index>(edges_.size()));
  carried_ = force;
  for (const std::vector<int>& members : members_) {
    for (std::size_t k = members.size(); k > 1; --k) {
      const int v = members[k - 1];
      multiplier[up_[v].row] = -up_[v].reciprocal * carried_[v];
      carried_[up_[v].parent] += carried_[v];
    }
  }
}

void TiedGroups::differences(const Vector& u, Vector& out) const {
  out.resize(static_cast<Index>(edges_.size()));
  std::transform(edges_.begin(), edges_.end(), out.data(),
                 [&](const Edge& edge) { return edge.gain * (u[edge.head] - u[edge.tail]); });
}

}  // namespace penaltypath
