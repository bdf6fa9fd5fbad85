#include "path/watch.h"

#include <algorithm>
#include <iomanip>
#include <sstream>

namespace penaltypath {
namespace {

constexpr double kSecondsBetweenReads = 2e-5;
constexpr int kLongestStride = 32;

}  // namespace

Watch::Watch(const Options& options)
    : options_(options),
      start_(options.alarm ? options.alarm->start() : std::chrono::steady_clock::now()) {}

std::optional<Ending> Watch::check() {
  if (!due_ && options_.alarm && options_.alarm->due()) due_ = options_.alarm->due();
  if (due_ || --calls_left_ > 0) return due_;
  const double now = seconds_since(start_);
  // Reading the clock costs as much as an event on a chain, so quick loops read it less often.
  stride_ = now - last_read_ < kSecondsBetweenReads ? std::min(2 * stride_, kLongestStride) : 1;
  calls_left_ = stride_;
  last_read_ = now;
  if (now >= options_.max_seconds) {
    due_ = out_of_time();
  } else if (options_.keep_going && now - last_asked_ >= kSecondsBetweenAsks) {
    last_asked_ = now;
    if (!options_.keep_going(rho_, events_)) due_ = interruption();
  }
  return due_;
}

std::optional<Ending> Watch::check_events(double rho, double events) {
  rho_ = rho;
  events_ = events;
  if (options_.alarm) options_.alarm->protect_results();
  if (events < options_.max_events) return std::nullopt;
  return Ending{Status::limit, "it reached `max_events`"};
}

std::optional<Ending> Watch::until_stopped(const std::function<void()>& step) {
  if (options_.alarm) return options_.alarm->guard(step);
  step();
  return std::nullopt;
}

void require_memory(double doubles, const Options& options) {
  const double bytes = doubles * sizeof(double);
  if (bytes <= options.max_memory) return;
  std::ostringstream text;
  text << std::setprecision(3) << "This problem needs about " << bytes / 1e9
       << " GB of dense workspace, and `max_memory` allows " << options.max_memory / 1e9
       << " GB.\nRaise it with `control = path_control(max_memory = )`, or pose a smaller problem.";
  throw InputError(text.str());
}

}  // namespace penaltypath
