#include "linear/graph/fusion.h"

#include <utility>

#include "linalg/pages.h"

namespace penaltypath {

void Fusion::open_segment(double /*next*/, Record& record) {
  if (record.started()) {
    const double before = record.events();
    for (const int edge : touched_) record.set_side(clock_.rho(), edge, side(edge));
    if (record.events() == before) return;
  } else {
    // Each merge leaves one group fewer, and most changes are merges.
    const std::size_t expected = clock_.downward() ? 0 : group_count_;
    record.expect_changes(expected);
    reserve_large(census_.groups, expected);
    reserve_large(census_.growth, expected);
    std::vector<Side> sides;
    reserve_large(sides, edges_);
    for (int edge = 0; edge < edges_; ++edge) sides.push_back(side(edge));
    record.start(opening_.value_or(clock_.rho()), std::move(sides), clock_.downward());
  }
  census_.groups.push_back(group_count_);
  census_.growth.push_back(growth_);
}

void Fusion::advance(double next, Record* /*record*/) {
  touched_.clear();
  clock_.advance(next);
}

}  // namespace penaltypath
