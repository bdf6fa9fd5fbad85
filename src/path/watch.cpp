#include "path/watch.h"

#include <algorithm>
#include <iomanip>
#include <sstream>

namespace penaltypath {
namespace {

constexpr double kSecondsBetweenAsks = 0.05;
constexpr double kSecondsBetweenReads = 2e-5;
constexpr int kLongestStride = 32;

}  // namespace

Watch::Watch(const Options& options)
    : options_(options), start_(std::chrono::steady_clock::now()) {}

std::optional<Ending> Watch::check() {
  if (due_ || --calls_left_ > 0) return due_;
  const double now =
      std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  // Reading the clock costs as much as an event on a chain, so quick loops read it less often.
  stride_ = now - last_read_ < kSecondsBetweenReads ? std::min(2 * stride_, kLongestStride) : 1;
  calls_left_ = stride_;
  last_read_ = now;
  if (now >= options_.max_seconds) {
    due_ = Ending{Status::limit, "it reached `max_seconds`"};
  } else if (options_.keep_going && now - last_asked_ >= kSecondsBetweenAsks) {
    last_asked_ = now;
    if (!options_.keep_going(rho_, events_)) {
      due_ = Ending{Status::interrupted, "it was interrupted"};
    }
  }
  return due_;
}

std::optional<Ending> Watch::check_events(double rho, double events) {
  rho_ = rho;
  events_ = events;
  if (events < options_.max_events) return std::nullopt;
  return Ending{Status::limit, "it reached `max_events`"};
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
