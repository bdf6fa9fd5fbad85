// Stops a run from inside a long kernel, once its time is up or it is interrupted.
#ifndef PENALTYPATH_PATH_ALARM_H_
#define PENALTYPATH_PATH_ALARM_H_

#include <chrono>
#include <functional>
#include <optional>
#include <stdexcept>
#include <utility>

#include "linalg/stopping.h"
#include "path/status.h"

namespace penaltypath {

// Thrown out of a kernel. Left uncaught, it ends the run with nothing traced.
class Stopped : public std::runtime_error {
 public:
  explicit Stopped(const Ending& ending)
      : std::runtime_error(ending.cause), status_(ending.status) {}

  Ending ending() const { return {status_, what()}; }

 private:
  Status status_;
};

// One Alarm serves a whole run, set-up included, and every Watch of the run reads its clock.
// Kernels throw Stopped only where that loses no path: until the first call of
// Watch::check_events(), and after that inside until_stopped().
class Alarm final : public Stopper {
 public:
  // `interrupted` is asked a few times a second, and may throw.
  Alarm(double max_seconds, std::function<bool()> interrupted);

  std::chrono::steady_clock::time_point start() const { return start_; }

  // The ending that a kernel has found due, if any.
  const std::optional<Ending>& due() const { return due_; }

  // Asks at once. An interrupt is reported from then on.
  bool interrupted();

  // From now on the run has results that an uncaught Stopped would lose.
  void protect_results() { has_results_ = true; }
  bool has_results() const { return has_results_; }

  void poll() override;

  // Calls `step`, and returns the ending if it was stopped in a kernel.
  std::optional<Ending> guard(const std::function<void()>& step);

 private:
  std::chrono::steady_clock::time_point start_;
  double max_seconds_;
  std::function<bool()> interrupted_;
  double last_asked_ = 0;
  std::optional<Ending> due_;
  bool has_results_ = false;
  bool guarded_ = false;
};

// The two endings that come from outside the problem.
inline Ending out_of_time() { return {Status::limit, "it reached `max_seconds`"}; }
inline Ending interruption() { return {Status::interrupted, "it was interrupted"}; }

// An answer within this time feels immediate, and asking costs some tens of microseconds.
inline constexpr double kSecondsBetweenAsks = 0.05;

inline double seconds_since(std::chrono::steady_clock::time_point start) {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
}

}  // namespace penaltypath

#endif  // PENALTYPATH_PATH_ALARM_H_
