#include "statistics/arcs.h"

#include <algorithm>
#include <cmath>

namespace penaltypath {
namespace {

// An arc's far end belongs to the next arc, and may lie across a jump. This share of its width is
// the same point for any practical purpose, yet is clear of the rounding in rho.
constexpr double kNearlyAll = 1 - 1e-9;
// A few hundred roundings, as in a sum of squared errors.
constexpr double kTiedValues = 1e-13;

Arcs share_of(const ArcsView& part, double share, double low, double high) {
  const auto arc = [&](Index k) {
    return Arc{part.rho[k], share * part.value[k], share * part.slope[k], share * part.bend[k]};
  };
  Arcs arcs{arc(0).from(low)};
  Index last = 0;
  for (Index k = 0; k < part.rho.size() && part.rho[k] <= high; ++k) {
    const double start = std::max(part.rho[k], low);
    if (start == arcs.back().rho) arcs.pop_back();
    arcs.push_back(arc(k).from(start));
    last = k;
  }
  if (arcs.back().rho < high) arcs.push_back(arc(last).from(high));
  return arcs;
}

// Both cover the same range.
Arcs add_arcs(const Arcs& a, const Arcs& b) {
  Arcs sum;
  sum.reserve(a.size() + b.size());
  for (auto i = a.begin(), j = b.begin();;) {
    const double start = std::max(i->rho, j->rho);
    const Arc one = i->from(start);
    const Arc other = j->from(start);
    sum.push_back({start, one.value + other.value, one.slope + other.slope, one.bend + other.bend});
    if (i + 1 == a.end()) return sum;
    const double next = std::min(i[1].rho, j[1].rho);
    if (i[1].rho == next) ++i;
    if (j[1].rho == next) ++j;
  }
}

double reach_of(const Arcs& arcs, std::size_t k) {
  return k + 1 < arcs.size() ? kNearlyAll * (arcs[k + 1].rho - arcs[k].rho) : 0;
}

double lowest_point(const Arcs& arcs, std::size_t k) {
  const Arc& arc = arcs[k];
  return arc.bend > 0 ? std::clamp(-arc.slope / (2 * arc.bend), 0.0, reach_of(arcs, k)) : 0;
}

}  // namespace

Arcs mean_arcs(const std::vector<ArcsView>& parts, const VectorView& shares, double low,
               double high) {
  // Sums of 1, 2, 4, ... parts are carried as the digits of a binary counter are.
  std::vector<Arcs> sums;
  const auto carry = [&] {
    sums[sums.size() - 2] = add_arcs(sums[sums.size() - 2], sums.back());
    sums.pop_back();
  };
  for (std::size_t k = 0; k < parts.size(); ++k) {
    sums.push_back(share_of(parts[k], shares[static_cast<Index>(k)], low, high));
    for (std::size_t count = k + 1; count % 2 == 0; count /= 2) carry();
  }
  while (sums.size() > 1) carry();
  return std::move(sums.front());
}

double arcs_minimiser(const Arcs& arcs) {
  const auto lowest = [&](std::size_t k) { return arcs[k].at(lowest_point(arcs, k)); };
  double least = kInfinity;
  for (std::size_t k = 0; k < arcs.size(); ++k) least = std::min(least, lowest(k));
  std::size_t k = arcs.size() - 1;
  while (k > 0 && !(lowest(k) <= least + kTiedValues * std::abs(least))) --k;
  return arcs[k].rho + lowest_point(arcs, k);
}

double arcs_last_below(const Arcs& arcs, double level) {
  for (std::size_t k = arcs.size(); k-- > 0;) {
    const Arc& arc = arcs[k];
    if (!(arc.at(lowest_point(arcs, k)) <= level)) continue;
    const double room = level - arc.value;
    const double root = std::sqrt(std::max(arc.slope * arc.slope + 4 * arc.bend * room, 0.0));
    // The larger root, in whichever form does not cancel.
    const double t = arc.slope > 0  ? 2 * room / (root + arc.slope)
                     : arc.bend > 0 ? (root - arc.slope) / (2 * arc.bend)
                                    : kInfinity;
    return arc.rho + std::min(t, reach_of(arcs, k));
  }
  return -kInfinity;
}

}  // namespace penaltypath
