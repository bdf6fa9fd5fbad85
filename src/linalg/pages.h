// Large arrays that are about to be filled.
#ifndef PENALTYPATH_LINALG_PAGES_H_
#define PENALTYPATH_LINALG_PAGES_H_

#include <cstddef>
#include <vector>

namespace penaltypath {

// Asks Linux for huge pages under an array that is not yet written, since a fault for every 4 KB
// can cost more than filling it. It does nothing to a small array, or on another system.
void prefer_huge_pages(void* data, std::size_t bytes);

template <class T>
void reserve_large(std::vector<T>& items, std::size_t size) {
  items.reserve(size);
  prefer_huge_pages(items.data(), size * sizeof(T));
}

}  // namespace penaltypath

#endif  // PENALTYPATH_LINALG_PAGES_H_
