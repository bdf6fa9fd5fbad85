// The risk sets of survival data, each built up by unions of two disjoint sets.
//
// A sum over every risk set then costs one addition for each union. Nothing is ever subtracted, so
// the sum stays accurate when subjects enter late and their risks differ by any factor.
#ifndef PENALTYPATH_PROBLEM_RISK_SETS_H_
#define PENALTYPATH_PROBLEM_RISK_SETS_H_

#include <vector>

#include "linalg/types.h"

namespace penaltypath {

// Event times are numbered from zero, through one stratum after another. A subject is at risk at
// the times from `first` to `last`, which may be none, and if it `fails` does so at the last.
struct Subject {
  int first;
  int last;
  bool fails;
  // Whether its stratum has an event time before `first`.
  bool enters_late;
};

// Set i < n is subject i alone, and set n + k is unions[k], which is made of earlier sets.
struct RiskSets {
  static constexpr int kEmpty = -1;

  struct Union {
    int left;
    int right;
  };

  // The subjects at risk at one time: those who fail then, and the others, which may be kEmpty.
  struct Event {
    int others = kEmpty;
    int failures = kEmpty;
    int count = 0;
  };

  std::vector<Union> unions;
  std::vector<Event> events;
};

// Every one of the `times` must have a failure. Costs one sort. There are fewer than 2n unions if
// nobody enters late, and otherwise O(n + times log(times)).
RiskSets build_risk_sets(const std::vector<Subject>& subjects, int times);

}  // namespace penaltypath

#endif  // PENALTYPATH_PROBLEM_RISK_SETS_H_
