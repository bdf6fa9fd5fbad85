// The merges of a chain's groups, worked out ahead of the walk, in rounds that stay in the cache.
//
// Merges fall at random along a chain, so taking them in order of rho would miss the cache at each.
// But a group's level (S - rho B) / W depends on its neighbours only through the signs in B, so the
// two sides of an edge are independent until it closes. Also |B| <= 2 price and W only grows, which
// gives each edge a lower bound on the rho at which it closes. A round cuts the chain at the edge
// with the largest bound in each window, takes each short stretch on its own up to a horizon that
// is below the bounds of all the cuts, and sorts what it finds.
//
// A round that merges few of the groups widens the windows to match, so there are O(log n) rounds.
#ifndef PENALTYPATH_LINEAR_GRAPH_MERGES_H_
#define PENALTYPATH_LINEAR_GRAPH_MERGES_H_

#include <cstddef>
#include <cstdint>
#include <vector>

#include "linear/graph/clock.h"
#include "linear/graph/tournament.h"
#include "path/watch.h"

namespace penaltypath {

struct ChainGroup {
  // W > 0 and S. A running mean would drift, where sums of whole numbers stay exact.
  double weight;
  double total;
  // The edge that follows the group, and the sign of the step across it: zero if it cannot close.
  int edge;
  std::int8_t step;
  // B, in units of the price.
  std::int8_t pull;
};

struct Merge {
  double rho;
  // The sum of B^2 / W over the groups that the merge leaves.
  double growth;
  int edge;
  // The two levels are equal to within `tie_tol` from (1 - lead) rho on, so the merge is tied with
  // any event in that range.
  float lead;

  bool due(double t) const { return rho - t <= lead * rho; }
};

class Merges {
 public:
  // `groups` are in order along the chain, at rho = 0.
  Merges(std::vector<ChainGroup> groups, double price, double tie_tol, Watch& watch);

  // The next merges, in order of rho, and none after `end`. Empty once there are no more, or if the
  // watch has ended the run.
  const std::vector<Merge>& next_round(double end);
  // Whether two groups have passed each other, as they can where a value is so much larger than
  // its neighbours that doubles cannot tell which of them it meets first. The merges are then
  // wrong.
  bool crossed() const { return crossed_; }
  // Whether a merge that was tied with the one before joined groups of very unequal weight. The
  // heavy one's level then has so much less error than the light one's that the order of the two
  // merges may have mattered.
  bool had_lopsided_tie() const { return lopsided_tie_; }

  // The number of groups, and their sum of B^2 / W, once the latest round is done.
  int groups() const { return static_cast<int>(groups_.size()); }
  double growth() const;

 private:
  // A run of groups whose end edges stay open, with what a round on it hands to the next.
  struct Stretch {
    ChainGroup* groups;
    std::ptrdiff_t size;
    std::ptrdiff_t window;
    // No merge in the stretch so far is later than this.
    double latest;
  };

  struct Cut {
    // The groups up to the edge.
    std::ptrdiff_t size;
    double open_until;
  };

  // A group's neighbours among those that are left.
  struct Links {
    int before;
    int after;
  };

  Slack gap(const ChainGroup& a, const ChainGroup& b) const;
  std::vector<Cut> safest_cuts(const Stretch& stretch) const;
  bool round(Stretch& stretch, double end);
  void merge_in_order(Stretch& stretch, double end);

  std::vector<ChainGroup> groups_;
  double price_;
  double tie_tol_;
  Watch& watch_;
  // As in Stretch, for the whole chain.
  std::ptrdiff_t window_;
  double latest_ = 0;
  // Every merge up to this rho has been found.
  double reached_ = -kInfinity;
  bool crossed_ = false;
  bool lopsided_tie_ = false;
  std::vector<Merge> found_;
  std::vector<Links> links_;
  Tournament meetings_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_GRAPH_MERGES_H_
