// Recognises a penalty on a graph with cycles, whose bases are spanning forests.
#ifndef PENALTYPATH_SMOOTH_LINK_CYCLES_H_
#define PENALTYPATH_SMOOTH_LINK_CYCLES_H_

#include "smooth/program.h"

namespace penaltypath {

// Whether every row is affine and priced by itself, and more of them are differences of two
// variables than a forest could hold.
inline bool has_graph_cycles(const Program& program) {
  const Index n = program.variables();
  if (program.own_rows() < n || program.curved_rows() > 0 || !program.blocks().empty())
    return false;
  Index differences = 0;
  for (Index i = 0; i < program.own_rows(); ++i) {
    const Link& link = program.link(i);
    if (link.head >= 0 && link.tail < n && program.price(i).equality) ++differences;
  }
  return differences >= n;
}

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_LINK_CYCLES_H_
