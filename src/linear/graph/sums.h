// Sums over some vertices: the W, S and B of fusion.h, and the size of the terms in S. Terms are
// taken off as well as added, so a sum must lose nothing. There are two kinds of arithmetic, with
// one interface.
#ifndef PENALTYPATH_LINEAR_GRAPH_SUMS_H_
#define PENALTYPATH_LINEAR_GRAPH_SUMS_H_

#include <array>
#include <cmath>

#include "linalg/wide.h"
#include "linear/graph/graph_signal.h"
#include "linear/graph/long_sum.h"

namespace penaltypath {

// For a signal that is_evenly_scaled(). Ties are judged against the size of the data, so that
// decimals which are equal but for their rounding to binary are tied.
struct LongSums {
  using Real = double;

  LongSum<Eigen::Array4d> sums;

  static LongSums of(double weight, double total, double pull) {
    return {{{weight, total, pull, std::abs(total)}, Eigen::Array4d::Zero()}};
  }
  // What the tolerance for ties multiplies, in a `value` whose terms have this `size`.
  static double scale(double /*value*/, double size) { return size; }

  double operator[](int k) const { return sums.high[k]; }
  double net(double price, double cheapest) const {
    return net_pull((sums.high[2] + price) + sums.low[2], cheapest);
  }
  LongSums operator-() const { return {-sums}; }
  LongSums operator+(const LongSums& other) const { return {sums + other.sums}; }
};

// For any other. A tolerance on the flow between two heavy vertices could hide the whole supply of
// a light one between them, so here the data are taken as exact.
struct WideSums {
  using Real = Wide;
  // Times the default `tie_tol` this is 1e-132, which leaves some 20 of Wide's 154 digits for
  // rounding error.
  static constexpr double kRoundingShare = 1e-120;

  std::array<Wide, 4> sums;

  static WideSums of(double weight, const Wide& total, double pull) {
    return {{weight, total, pull, abs(total)}};
  }
  static double scale(double value, double size) { return std::abs(value) + kRoundingShare * size; }

  const Wide& operator[](int k) const { return sums[k]; }
  Wide net(double price, double /*cheapest*/) const { return sums[2] + price; }
  WideSums operator-() const { return {{-sums[0], -sums[1], -sums[2], -sums[3]}}; }
  WideSums operator+(const WideSums& other) const {
    return {{sums[0] + other[0], sums[1] + other[1], sums[2] + other[2], sums[3] + other[3]}};
  }
};

template <class Parts>
struct SumsIn {
  using Real = typename Parts::Real;

  Parts parts = Parts::of(0, 0, 0);
  // The work of visiting the vertices (they and their arcs), and how many have weight.
  int volume = 0;
  int observed = 0;

  static SumsIn only_pull(double pull) { return {Parts::of(0, 0, pull)}; }

  Real weight() const { return parts[0]; }
  Real total() const { return parts[1]; }
  // B + price, accurate however much of it cancels.
  Real pull(double price, double cheapest) const { return parts.net(price, cheapest); }
  double size() const { return static_cast<double>(parts[3]); }

  SumsIn operator-() const { return {-parts, -volume, -observed}; }
  SumsIn operator+(const SumsIn& other) const {
    return {parts + other.parts, volume + other.volume, observed + other.observed};
  }
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_GRAPH_SUMS_H_
