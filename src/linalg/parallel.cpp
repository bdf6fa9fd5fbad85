#include "linalg/parallel.h"

#include <algorithm>
#include <exception>

#ifdef _OPENMP
#include <omp.h>
#include <unistd.h>

#include <atomic>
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

// On a busy machine a loop may wait a whole time slice for a thread that has no processor. After
// such a loss loops run on one thread for a while, so that waiting takes a small share of the time.
class Contention {
 public:
  bool resting() const { return omp_get_wtime() < rest_until_; }

  // A loop took `seconds`, while its tasks took `work` in all.
  void note(double seconds, double work) {
    const double lost = seconds - work;
    if (lost < kLeastLoss) return;
    rest_until_ = omp_get_wtime() + std::min(kRestPerLoss * lost, kLongestRest);
  }

 private:
  // Seconds; waking a thread takes far less.
  static constexpr double kLeastLoss = 1e-3;
  static constexpr double kRestPerLoss = 20;
  static constexpr double kLongestRest = 0.25;

  std::atomic<double> rest_until_{0};
};

void share_tasks(std::ptrdiff_t tasks, int workers, Contention& contention,
                 const std::function<void(std::ptrdiff_t, int)>& body) {
  std::exception_ptr failure;
  std::atomic<bool> failed{false};
  const double start = omp_get_wtime();
  double work = 0;
#pragma omp parallel num_threads(workers) reduction(+ : work)
  {
    const double begun = omp_get_wtime();
#pragma omp for schedule(dynamic) nowait
    for (std::ptrdiff_t task = 0; task < tasks; ++task) {
      try {
        if (!failed) body(task, omp_get_thread_num());
      } catch (...) {
#pragma omp critical(penaltypath_failure)
        failure = std::current_exception();
        failed = true;
      }
    }
    work += omp_get_wtime() - begun;
  }
  if (failure) std::rethrow_exception(failure);
  contention.note(omp_get_wtime() - start, work);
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
  static Contention contention;
  if (workers > 1 && !contention.resting()) return share_tasks(tasks, workers, contention, body);
#endif
  for (std::ptrdiff_t task = 0; task < tasks; ++task) body(task, 0);
}

}  // namespace penaltypath
