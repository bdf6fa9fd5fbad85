#include "path/alarm.h"

namespace penaltypath {

Alarm::Alarm(double max_seconds, std::function<bool()> interrupted)
    : start_(std::chrono::steady_clock::now()),
      max_seconds_(max_seconds),
      interrupted_(std::move(interrupted)) {}

bool Alarm::interrupted() {
  if (!due_ && interrupted_()) due_ = interruption();
  return due_ && due_->status == Status::interrupted;
}

void Alarm::poll() {
  const double now = seconds_since(start_);
  if (!due_ && now >= max_seconds_) due_ = out_of_time();
  if (now - last_asked_ >= kSecondsBetweenAsks) {
    last_asked_ = now;
    interrupted();
  }
  if (due_ && (guarded_ || !has_results_)) throw Stopped(*due_);
}

std::optional<Ending> Alarm::guard(const std::function<void()>& step) {
  struct Restore {
    bool& flag;
    bool value;
    ~Restore() { flag = value; }
  };
  const Restore restore{guarded_, std::exchange(guarded_, true)};
  try {
    step();
  } catch (const Stopped& stopped) {
    return stopped.ending();
  }
  return std::nullopt;
}

}  // namespace penaltypath
