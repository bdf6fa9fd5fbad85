// Threads, through OpenMP where the build has it.
#ifndef PENALTYPATH_LINALG_PARALLEL_H_
#define PENALTYPATH_LINALG_PARALLEL_H_

#include <cstddef>
#include <functional>

namespace penaltypath {

// How many of the threads `wanted` can run: at most one a processor, and only one without OpenMP,
// inside another parallel loop, or in a forked child, where GNU OpenMP would hang.
int usable_threads(int wanted);

// Calls body(task, worker) for each task in [0, tasks), handing them out in order. Calls that run
// at once have different workers, all below usable_threads(threads). Worker 0 is the caller.
// If it throws, no more tasks begin, and one of the exceptions is thrown again once the threads
// have stopped.
void parallel_for(std::ptrdiff_t tasks, int threads,
                  const std::function<void(std::ptrdiff_t task, int worker)>& body);

}  // namespace penaltypath

#endif  // PENALTYPATH_LINALG_PARALLEL_H_
