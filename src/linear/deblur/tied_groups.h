// Variables tied into groups by a forest of rows, each row a multiple of one variable or of the
// difference of two. A row on one variable ties it to the ground, an extra vertex that stays at
// zero. Values and gradients here are in the units of the loss, and rows in those of the engine.
//
// A group is named by its root, and the ground is always a root. Cutting or linking costs the size
// of the groups involved; the sweeps cost O(variables + rows).
#ifndef PENALTYPATH_LINEAR_DEBLUR_TIED_GROUPS_H_
#define PENALTYPATH_LINEAR_DEBLUR_TIED_GROUPS_H_

#include <vector>

#include "linear/scaled_problem.h"

namespace penaltypath {

class TiedGroups {
 public:
  // The row is gain * (u[head] - u[tail]).
  struct Edge {
    int head;
    int tail;
    double gain;
  };

  // Throws std::invalid_argument for a row of any other form.
  explicit TiedGroups(const ScaledProblem& problem);

  int ground() const { return static_cast<int>(root_.size()) - 1; }
  const Edge& edge(Index row) const { return edges_[row]; }
  bool contains(Index row) const { return in_forest_[row] != 0; }
  int root(int vertex) const { return root_[vertex]; }
  // Each member comes after its parent. Empty unless `root` is one.
  const std::vector<int>& members(int root) const { return members_[root]; }

  // Returns false if the rows hold a cycle.
  bool reset(const std::vector<Index>& rows);
  // The vertices that cutting a row of the forest would part from their root, its own end first.
  std::vector<int> branch(Index row) const;
  // Makes that branch a group.
  void cut(Index row, std::vector<int> branch);
  // Joins two groups, and returns the root that is kept.
  int link(Index row);

  // The u that is zero at each root, and at which each row of the forest equals its target.
  void meet_targets(const Vector& target, Vector& u) const;
  // The multipliers m on the forest with force + U'm = 0 at every vertex but the roots.
  void balance(const Vector& force, Vector& multiplier);
  // The value of every row at u.
  void differences(const Vector& u, Vector& out) const;

 private:
  struct Neighbour {
    int vertex;
    int row;
  };

  // The way from a vertex to its parent. The row is (u[vertex] - u[parent]) / reciprocal.
  struct Ascent {
    int parent = -1;
    int row = -1;
    double reciprocal = 0;
  };

  Ascent ascent(int vertex, int parent, int row) const;
  bool hang(int vertex, Ascent from, int root);

  std::vector<Edge> edges_;
  std::vector<std::vector<Neighbour>> neighbours_;
  std::vector<char> in_forest_;
  std::vector<Ascent> up_;
  std::vector<int> root_;
  std::vector<std::vector<int>> members_;
  Vector carried_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_DEBLUR_TIED_GROUPS_H_
