// The rank of a set of rows that come and go, at every one of a run of times.
//
// Rows that are present throughout an interval of time are eliminated once for all of it. What is
// left of the others needs no more coordinates than there are of them, and each half of the
// interval is then treated likewise. Only Householder reflections are applied, and nothing is ever
// downdated. With k coordinates, and s spells during which a row is present, the cost is O(k^2
// (k + s) log(s)).
#ifndef PENALTYPATH_STATISTICS_SPAN_TRACE_H_
#define PENALTYPATH_STATISTICS_SPAN_TRACE_H_

#include <functional>
#include <vector>

#include "linalg/types.h"

namespace penaltypath {

// Vector `column` is present at the times t with begin <= t < end.
struct Spell {
  Index column;
  Index begin;
  Index end;
};

struct Spans {
  Matrix vectors;  // One in each column.
  Matrix form;     // Symmetric; empty for the identity.
  std::vector<Spell> spells;
};

// For each time, trace(Q' form Q), where Q is an orthonormal basis of the vectors present. For the
// identity that is their rank. A vector within `tolerance` of the span of others adds nothing.
// `poll` is called often, and may throw to end the work.
Vector span_traces(const Spans& spans, Index times, double tolerance,
                   const std::function<void()>& poll);

}  // namespace penaltypath

#endif  // PENALTYPATH_STATISTICS_SPAN_TRACE_H_
