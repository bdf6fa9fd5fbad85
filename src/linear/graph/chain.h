// The chain back end, for edges that all have one price, or are idle, or are hard equalities.
//
// With one price a fused group never splits (Friedman, Hastie, Hofling and Tibshirani, 2007):
// inside it each multiplier, over rho, tends to a weighted mean of those at its two ends, so it
// never reaches a limit. The path is therefore a sequence of merges, found upward from zero.
// A vertex without weight stays with the vertex before it, or failing that the one after.
// Cost: O(n log n) time and O(n) memory for the whole path.
#ifndef PENALTYPATH_LINEAR_GRAPH_CHAIN_H_
#define PENALTYPATH_LINEAR_GRAPH_CHAIN_H_

#include <vector>

#include "linear/graph/fusion.h"
#include "linear/graph/graph_signal.h"
#include "linear/graph/merges.h"

namespace penaltypath {

class Chain final : public Fusion {
 public:
  static bool suits(const GraphSignal& signal);

  // Starts at rho = 0, and can go as far as the range in `options`.
  Chain(const GraphSignal& signal, const Options& options, Watch& watch);

  // If so, the path is wrong: see Merges.
  bool crossed() const { return merges_.crossed(); }
  bool had_lopsided_tie() const { return merges_.had_lopsided_tie(); }

  double next_pivot(double end, TieRule rule) override;
  void open_segment(double next, Record& record) override;
  // Carries out every merge that is due now, since they cannot interfere.
  std::optional<Ending> pivot(TieGuard& guard) override;

 private:
  Side side(int edge) const override { return sides_[edge]; }
  std::vector<ChainGroup> lay_out(const GraphSignal& signal);
  void lay_out_run(const GraphSignal& signal, int first, int last, double offset,
                   std::vector<ChainGroup>& groups);
  void connect(const GraphSignal& signal, ChainGroup& left, ChainGroup& right, bool rising);

  std::vector<Side> sides_;
  Merges merges_;
  Watch& watch_;
  double rho_high_;
  // What is left of the present round.
  const Merge* next_ = nullptr;
  const Merge* last_ = nullptr;
  // When the latest merge was due. The walk may have taken it earlier, as a tie.
  double latest_ = 0;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_GRAPH_CHAIN_H_
