#include "linear/graph/fusion.h"

#include <utility>

namespace penaltypath {

void Fusion::open_segment(double /*next*/, Record& record) {
  if (record.started()) {
    const double before = record.events();
    for (const int edge : touched_) record.set_side(clock_.rho(), edge, side(edge));
    if (record.events() == before) return;
  } else {
    std::vector<Side> sides(edges_);
    for (int edge = 0; edge < edges_; ++edge) sides[edge] = side(edge);
    record.start(opening_.value_or(clock_.rho()), std::move(sides), clock_.downward());
  }
  census_.groups.push_back(group_count_);
  census_.growth.push_back(growth_.high);
}

void Fusion::advance(double next, Record* /*record*/) {
  touched_.clear();
  clock_.advance(next);
}

}  // namespace penaltypath
