#include "linalg/stopping.h"

namespace penaltypath {
namespace {

// Between 1 and 50 ms of work, from the fastest kernel to the slowest.
constexpr std::ptrdiff_t kOperationsBetweenPolls = 20'000'000;

struct Polling {
  Stopper* innermost = nullptr;
  std::ptrdiff_t operations = 0;
};

thread_local Polling polling;

}  // namespace

Stopper::Stopper() : outer_(polling.innermost) { polling = {this, 0}; }

Stopper::~Stopper() {
  Stopper** link = &polling.innermost;
  while (*link != this) link = &(*link)->outer_;
  *link = outer_;
}

void count_operations(std::ptrdiff_t operations) {
  Polling& state = polling;
  state.operations += operations;
  if (state.operations < kOperationsBetweenPolls) return;
  state.operations = 0;
  if (state.innermost != nullptr) state.innermost->poll();
}

}  // namespace penaltypath
