// The changes of a basis, to and from a list of `rho`, `row` (from 1) and `place`.
#ifndef PENALTYPATH_CONVERT_PLACES_H_
#define PENALTYPATH_CONVERT_PLACES_H_

#include <vector>

#include "convert.h"
#include "linear/sparse/trace_band.h"

namespace penaltypath {

Rcpp::List wrap_places(const std::vector<PlaceChange>& changes);

// A list of `x` and, if they are asked for, `multipliers`, with a column for each finite rho.
Rcpp::List read_band_points(const Quadratic& loss, const Rows& rows, const Rcpp::List& places,
                            const VectorView& rho, bool multipliers);

}  // namespace penaltypath

#endif  // PENALTYPATH_CONVERT_PLACES_H_
