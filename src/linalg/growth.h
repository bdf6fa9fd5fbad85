// Filling fresh memory, which takes seconds for a gigabyte, in a way that lets a run be stopped.
#ifndef PENALTYPATH_LINALG_GROWTH_H_
#define PENALTYPATH_LINALG_GROWTH_H_

#include <algorithm>
#include <vector>

#include "linalg/stopping.h"

namespace penaltypath {

// With its share of a page fault, the first write to a double costs this many multiplications.
inline constexpr std::ptrdiff_t kFreshDoubleWork = 16;

// Lengthens `v` to `size` with copies of `value`.
template <class T>
void grow(std::vector<T>& v, std::size_t size, const typename std::vector<T>::value_type& value) {
  constexpr std::size_t kDoublesAtOnce = 1 << 16;
  v.reserve(size);
  while (v.size() < size) {
    if (!v.empty()) allow_stop(kFreshDoubleWork * kDoublesAtOnce);
    v.resize(std::min(size, v.size() + kDoublesAtOnce * sizeof(double) / sizeof(T)), value);
  }
}

}  // namespace penaltypath

#endif  // PENALTYPATH_LINALG_GROWTH_H_
