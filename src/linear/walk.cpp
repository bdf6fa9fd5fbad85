#include "linear/walk.h"

namespace penaltypath {

Ending walk(ActiveSet& set, double end, Record* record, Watch& watch) {
  TieGuard guard;
  while (true) {
    const double next = set.next_pivot(end, guard.rule());
    if (next > set.t() || next >= end) {
      if (record != nullptr) {
        set.open_segment(next, *record);
        const auto stop = watch.check_events(set.parameter(set.t()), record->events());
        if (stop && next < end) return *stop;
        record->reach(set.parameter(next));
      }
      set.advance(next, record);
      if (next >= end) return {};
      guard.reset();
    }
    if (const auto stop = watch.check()) return *stop;
    if (const auto stop = set.pivot(guard)) return *stop;
    if (guard.cycling() && !set.recover()) {
      return {Status::numerical, "rounding error made the pivots cycle"};
    }
  }
}

}  // namespace penaltypath
