#include "linalg/pages.h"

#include <memory>

#ifdef __linux__
#include <sys/mman.h>
#endif

namespace penaltypath {

void prefer_huge_pages([[maybe_unused]] void* data, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
  constexpr std::size_t kHugePage = std::size_t{1} << 21U;
  if (std::align(kHugePage, kHugePage, data, bytes) == nullptr) return;
  // It is only advice, so a refusal changes nothing.
  madvise(data, bytes - bytes % kHugePage, MADV_HUGEPAGE);
#endif
}

}  // namespace penaltypath
