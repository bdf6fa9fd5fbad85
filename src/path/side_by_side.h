// Independent runs that share the threads, one to each.
#ifndef PENALTYPATH_PATH_SIDE_BY_SIDE_H_
#define PENALTYPATH_PATH_SIDE_BY_SIDE_H_

#include <cstddef>
#include <functional>

namespace penaltypath {

using Interrupted = std::function<bool()>;

// Calls run(k, interrupted) for each k in [0, count). Only the caller's thread may ask the host
// about an interrupt, so `ask` is called there alone, a few times a second, until every run has
// ended. `interrupted` may be called on any thread, and gives the latest answer. It is also true
// once a run has thrown, and that exception is thrown again when the others have returned.
void side_by_side(std::ptrdiff_t count, int threads, const Interrupted& ask,
                  const std::function<void(std::ptrdiff_t, const Interrupted&)>& run);

}  // namespace penaltypath

#endif  // PENALTYPATH_PATH_SIDE_BY_SIDE_H_
