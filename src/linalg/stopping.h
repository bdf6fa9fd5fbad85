// How a long computation is stopped from inside its kernels.
//
// A kernel reports its work with allow_stop(). After every few milliseconds' worth, the thread's
// innermost Stopper is polled, and may throw. So whatever calls a kernel must be safe to unwind.
#ifndef PENALTYPATH_LINALG_STOPPING_H_
#define PENALTYPATH_LINALG_STOPPING_H_

#include <cstddef>

namespace penaltypath {

// While it lives, it is polled by the kernels that run on the thread that made it.
class Stopper {
 public:
  Stopper();
  Stopper(const Stopper&) = delete;
  Stopper& operator=(const Stopper&) = delete;
  virtual ~Stopper();

  // Returns to let the work go on, or throws.
  virtual void poll() = 0;

 private:
  Stopper* outer_;
};

void count_operations(std::ptrdiff_t operations);

// Call this in any loop that may run for a tenth of a second, with about the number of
// multiplications in one pass. The matrix kernels in kernels.h call it themselves.
inline void allow_stop(std::ptrdiff_t operations) {
  // Counting costs about as much as 30 multiplications, which small kernels would notice.
  constexpr std::ptrdiff_t kLeastCounted = 1024;
  if (operations >= kLeastCounted) count_operations(operations);
}

}  // namespace penaltypath

#endif  // PENALTYPATH_LINALG_STOPPING_H_
