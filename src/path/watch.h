// The limits on a run: events, seconds, interrupts and memory.
#ifndef PENALTYPATH_PATH_WATCH_H_
#define PENALTYPATH_PATH_WATCH_H_

#include <chrono>
#include <optional>

#include "path/alarm.h"
#include "path/options.h"
#include "path/status.h"

namespace penaltypath {

// One Watch serves a whole run, nested solves included. Its clock is that of the options' alarm or,
// if there is none, starts at construction.
class Watch {
 public:
  explicit Watch(const Options& options);

  // The ending that is due to time or to an interrupt, if any; once due it stays due.
  // Cheap enough to call at every pivot.
  std::optional<Ending> check();

  // Notes the progress made, and returns the ending that is due to `max_events`, if any.
  std::optional<Ending> check_events(double rho, double events);

  // Calls `step`, which any kernel may then abandon when time is up or there is an interrupt.
  // Returns the ending in that case, after which what `step` was changing must not be relied on.
  std::optional<Ending> until_stopped(const std::function<void()>& step);

 private:
  const Options& options_;
  std::chrono::steady_clock::time_point start_;
  double last_read_ = 0;
  double last_asked_ = 0;
  int stride_ = 1;
  int calls_left_ = 1;
  double rho_ = 0;
  double events_ = 0;
  std::optional<Ending> due_;
};

// Throws InputError, with the size needed, if `doubles` numbers would pass `max_memory`.
void require_memory(double doubles, const Options& options);

}  // namespace penaltypath

#endif  // PENALTYPATH_PATH_WATCH_H_
