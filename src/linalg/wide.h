// A float of 512 bits, for problems whose units spread too far for doubles. That covers the product
// of four quantities that each span 30 orders of magnitude, with 30 digits to spare.
// It is some hundreds of times slower than a double.
#ifndef PENALTYPATH_LINALG_WIDE_H_
#define PENALTYPATH_LINALG_WIDE_H_

#include <boost/multiprecision/cpp_bin_float.hpp>

namespace penaltypath {

using Wide = boost::multiprecision::number<
    boost::multiprecision::cpp_bin_float<512, boost::multiprecision::digit_base_2>,
    boost::multiprecision::et_off>;

}  // namespace penaltypath

#endif  // PENALTYPATH_LINALG_WIDE_H_
