// The anti-cycling rule: which of several simultaneous pivots goes first.
#ifndef PENALTYPATH_PATH_TIES_H_
#define PENALTYPATH_PATH_TIES_H_

#include <cstdint>
#include <unordered_set>

namespace penaltypath {

// `steepest` leaves the choice to the back end, which takes whatever is quickest and most stable.
// `least_index` takes the lowest row. That is Bland's rule, which is slower but cannot cycle in
// exact arithmetic.
enum class TieRule { steepest, least_index };

// Watches a run of degenerate pivots, those of length zero, for a repeated basis, which it knows by
// a hash.
// The first repeat changes the rule to `least_index`. A second can only come from rounding.
class TieGuard {
 public:
  TieRule rule() const { return rule_; }

  // The path has moved on, so no earlier basis can come back.
  void reset() {
    rule_ = TieRule::steepest;
    pivots_ = 0;
    if (!seen_.empty()) seen_ = {};
  }

  // `row` has gone from one state to another; states are any small numbers.
  void note(std::int64_t row, int from, int to) { hash_ ^= key(row, from) ^ key(row, to); }

  // Call once a pivot, after its notes. True when `least_index` has cycled.
  bool cycling() {
    if (++pivots_ <= kUnwatchedPivots || seen_.insert(hash_).second) return false;
    seen_.clear();
    if (rule_ == TieRule::least_index) return true;
    rule_ = TieRule::least_index;
    return false;
  }

 private:
  // A cycle goes on for ever, so the first few pivots need not be remembered.
  static constexpr int kUnwatchedPivots = 8;

  static std::uint64_t key(std::int64_t row, int state) {
    std::uint64_t z = static_cast<std::uint64_t>(8 * row + state + 4) * 0x9e3779b97f4a7c15U;
    z = (z ^ (z >> 32U)) * 0xd6e8feb86659fd93U;
    return z ^ (z >> 32U);
  }

  TieRule rule_ = TieRule::steepest;
  std::int64_t pivots_ = 0;
  std::uint64_t hash_ = 0;
  std::unordered_set<std::uint64_t> seen_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_PATH_TIES_H_
