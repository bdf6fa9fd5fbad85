#include "path/side_by_side.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <thread>

#include "linalg/parallel.h"
#include "path/alarm.h"

namespace penaltypath {

void side_by_side(std::ptrdiff_t count, int threads, const Interrupted& ask,
                  const std::function<void(std::ptrdiff_t, const Interrupted&)>& run) {
  // Short beside any run that is worth a thread.
  constexpr std::chrono::microseconds kNap{100};
  std::atomic<bool> stopped{false};
  std::atomic<std::ptrdiff_t> next{0};
  std::atomic<std::ptrdiff_t> ended{0};
  auto last_asked = std::chrono::steady_clock::now();
  const Interrupted latest = [&] { return stopped.load(); };
  const Interrupted asking = [&] {
    if (!stopped && seconds_since(last_asked) >= kSecondsBetweenAsks) {
      last_asked = std::chrono::steady_clock::now();
      if (ask()) stopped = true;
    }
    return latest();
  };
  const auto work = [&](std::ptrdiff_t /*lane*/, int worker) {
    try {
      for (std::ptrdiff_t k = next++; k < count; k = next++) {
        run(k, worker == 0 ? asking : latest);
        ++ended;
      }
      while (worker == 0 && ended < count && !asking()) std::this_thread::sleep_for(kNap);
    } catch (...) {
      stopped = true;
      throw;
    }
  };
  parallel_for(std::min<std::ptrdiff_t>(count, usable_threads(threads)), threads, work);
}

}  // namespace penaltypath
