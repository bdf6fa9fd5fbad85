#include "problem/risk_sets.h"

#include <algorithm>
#include <cstddef>
#include <tuple>

namespace penaltypath {
namespace {

// A set that is at risk at the `length` times anchor, anchor + step, ...; step is 1 or -1. Sets
// with one anchor and step are nested in time, and so share a running union.
struct Exposure {
  int anchor;
  int step;
  int length;
  int set;
};

// An interval that starts late is cut where the binary digits of its ends first differ, so that
// each time lies within reach of only O(log(times)) anchors.
void add_exposures(const Subject& subject, int set, std::vector<Exposure>& exposures) {
  const int first = subject.first;
  const int last = subject.last - (subject.fails ? 1 : 0);
  if (last < first) return;
  int cut = first;
  if (subject.enters_late) {
    cut = last;
    while ((cut & (cut - 1)) > first) cut &= cut - 1;
  }
  exposures.push_back({cut, 1, last - cut + 1, set});
  if (cut > first) exposures.push_back({cut - 1, -1, cut - first, set});
}

}  // namespace

RiskSets build_risk_sets(const std::vector<Subject>& subjects, int times) {
  const auto n = static_cast<int>(subjects.size());
  RiskSets sets;
  sets.events.resize(times);
  const auto unite = [&](int left, int right) {
    if (right == RiskSets::kEmpty) return left;
    sets.unions.push_back({left, right});
    return n + static_cast<int>(sets.unions.size()) - 1;
  };

  // Subjects who enter on time and fail together are at risk together until then.
  std::vector<int> punctual(times, RiskSets::kEmpty);
  std::vector<int> example(times);
  std::vector<Exposure> exposures;
  for (int i = 0; i < n; ++i) {
    const Subject& subject = subjects[i];
    if (subject.fails) ++sets.events[subject.last].count;
    if (subject.fails && !subject.enters_late) {
      punctual[subject.last] = unite(i, punctual[subject.last]);
      example[subject.last] = i;
      continue;
    }
    if (subject.fails) {
      int& failures = sets.events[subject.last].failures;
      failures = unite(i, failures);
    }
    add_exposures(subject, i, exposures);
  }
  for (int t = 0; t < times; ++t) {
    if (punctual[t] == RiskSets::kEmpty) continue;
    sets.events[t].failures = unite(punctual[t], sets.events[t].failures);
    add_exposures(subjects[example[t]], punctual[t], exposures);
  }

  std::sort(exposures.begin(), exposures.end(), [](const Exposure& a, const Exposure& b) {
    return std::tie(a.anchor, a.step, b.length, a.set) <
           std::tie(b.anchor, b.step, a.length, b.set);
  });
  for (std::size_t next = 0; next < exposures.size();) {
    const Exposure longest = exposures[next];
    const auto joins = [&](const Exposure& other, int length) {
      return other.anchor == longest.anchor && other.step == longest.step && other.length == length;
    };
    int running = RiskSets::kEmpty;
    for (int length = longest.length; length > 0; --length) {
      for (; next < exposures.size() && joins(exposures[next], length); ++next) {
        running = unite(exposures[next].set, running);
      }
      int& others = sets.events[longest.anchor + longest.step * (length - 1)].others;
      others = unite(running, others);
    }
  }
  return sets;
}

}  // namespace penaltypath
