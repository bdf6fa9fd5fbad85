// Floats of many bits, for problems whose units spread too far for doubles. They are some hundreds
// of times slower.
#ifndef PENALTYPATH_LINALG_WIDE_H_
#define PENALTYPATH_LINALG_WIDE_H_

#include <boost/multiprecision/cpp_bin_float.hpp>

namespace penaltypath {

template <unsigned Bits>
using WideFloat = boost::multiprecision::number<
    boost::multiprecision::cpp_bin_float<Bits, boost::multiprecision::digit_base_2>,
    boost::multiprecision::et_off>;

// This covers the product of four quantities that each span 30 orders of magnitude, with 30 digits
// to spare.
using Wide = WideFloat<512>;

}  // namespace penaltypath

#endif  // PENALTYPATH_LINALG_WIDE_H_
