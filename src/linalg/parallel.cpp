#include "linalg/parallel.h"

#include <algorithm>
#include <exception>

#ifdef _OPENMP
#include <omp.h>
#include <unistd.h>

#include <fstream>
#include <sstream>
#include <string>
#endif

namespace penaltypath {

#ifdef _OPENMP
namespace {

const auto kLoadingProcess = getpid();

// A child may load this library only after the fork, when another one has started OpenMP in the
// parent. Linux marks such a process in the seventh field after its name.
bool marked_as_forked() {
  constexpr unsigned long kForkedWithoutExec = 0x40;
  std::string line;
  if (!std::getline(std::ifstream("/proc/self/stat"), line)) return false;
  std::istringstream fields(line.substr(line.rfind(')') + 1));
  std::string skipped;
  for (int field = 1; field < 7; ++field) fields >> skipped;
  unsigned long flags = 0;
  fields >> flags;
  return (flags & kForkedWithoutExec) != 0;
}

}  // namespace
#endif

int usable_threads([[maybe_unused]] int wanted) {
#ifdef _OPENMP
  if (wanted > 1 && omp_in_parallel() == 0 && getpid() == kLoadingProcess) {
    static const int most =
        marked_as_forked() ? 1 : std::min(omp_get_num_procs(), omp_get_thread_limit());
    return std::min(wanted, most);
  }
#endif
  return 1;
}

void parallel_for(std::ptrdiff_t tasks, [[maybe_unused]] int threads,
                  const std::function<void(std::ptrdiff_t, int)>& body) {
#ifdef _OPENMP
  const int workers = tasks > 1 ? usable_threads(threads) : 1;
  if (workers > 1) {
    std::exception_ptr failure;
#pragma omp parallel for schedule(dynamic) num_threads(workers)
    for (std::ptrdiff_t task = 0; task < tasks; ++task) {
      try {
        body(task, omp_get_thread_num());
      } catch (...) {
#pragma omp critical(penaltypath_failure)
        failure = std::current_exception();
      }
    }
    if (failure) std::rethrow_exception(failure);
    return;
  }
#endif
  for (std::ptrdiff_t task = 0; task < tasks; ++task) body(task, 0);
}

}  // namespace penaltypath
