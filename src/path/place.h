// A row's status in a basis of the general engines, as in the bounded simplex method.
#ifndef PENALTYPATH_PATH_PLACE_H_
#define PENALTYPATH_PATH_PLACE_H_

#include <cstdint>

#include "path/record.h"

namespace penaltypath {

// A `basic` row has a zero residual, and its multiplier is an unknown. Outside the basis a
// multiplier is at its `lower` or `upper` limit, and the residual has that limit's sign or is zero.
// Or it is `held` at zero between its limits, like a free nonbasic variable, and then the residual
// must stay zero. A limit's number is its sign.
enum class Place : std::int8_t { lower = -1, basic, upper, held };

inline Place limit_place(double sign) { return sign > 0 ? Place::upper : Place::lower; }

inline Place place_of(Side side) { return static_cast<Place>(side); }

inline Side side_of(Place place) {
  return place == Place::held ? Side::on : static_cast<Side>(place);
}

}  // namespace penaltypath

#endif  // PENALTYPATH_PATH_PLACE_H_
