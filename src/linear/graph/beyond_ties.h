// At which rho to read a path that stores only its rows' sides.
//
// Events within `tie_tol` of each other share a knot, and its sides hold only beyond the last of
// them. If the data span many orders, the small values can move by their whole size between the
// first and the last. So on such data a rho at a knot is moved up by a few times `tie_tol`, to
// where the sides are right.
#ifndef PENALTYPATH_LINEAR_GRAPH_BEYOND_TIES_H_
#define PENALTYPATH_LINEAR_GRAPH_BEYOND_TIES_H_

#include <algorithm>
#include <cmath>
#include <initializer_list>

#include "linalg/extent.h"

namespace penaltypath {

// `knots` are in increasing order, and `data` are the values and both kinds of weight.
inline Vector beyond_ties(Vector rho, const VectorView& knots,
                          std::initializer_list<VectorView> data) {
  // The step is a few times the default `tie_tol`. Data that spread by less than kUneven turn it
  // into a relative error of about 4e-9 at most, and are read at the knot itself.
  constexpr double kStep = 4e-12;
  constexpr double kUneven = 1e3;
  const auto near_knot = [&](double at) {
    const double* end = knots.data() + knots.size();
    const double* next = std::lower_bound(knots.data(), end, at * (1 - kStep / 2));
    return next != end && *next <= at * (1 + kStep / 2);
  };
  if (std::none_of(rho.data(), rho.data() + rho.size(), near_knot)) return rho;
  // Of n values that are spread evenly about zero, one comes within 1 / n of it.
  double spread = 1;
  for (const VectorView& v : data) {
    if (v.size() > 0) spread *= std::max(Extent(v).ratio() / static_cast<double>(v.size()), 1.0);
  }
  for (Index k = 0; k < rho.size() && spread > kUneven; ++k) {
    while (std::isnormal(rho[k]) && near_knot(rho[k])) rho[k] *= 1 + kStep;
  }
  return rho;
}

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_GRAPH_BEYOND_TIES_H_
