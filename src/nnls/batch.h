// Minimises |X b - y| over b >= 0 for every column y of Y, from one factorisation of X'X.
// X and Y may each be dense or sparse, and X of any rank. Results do not depend on the threads.
// Cost: O(n p min(n, p)) once, then O(n p + p k^2) a column for k sweeps.
// Throws InputError if the workspace would pass `max_memory`.
#ifndef PENALTYPATH_NNLS_BATCH_H_
#define PENALTYPATH_NNLS_BATCH_H_

#include <cstdint>

#include "linalg/types.h"
#include "path/watch.h"

namespace penaltypath::nnls {

// An `answer` has every coefficient accurate, and reports its progress to the watch. A `step` of an
// outer iteration needs only an accurate misfit, which X'X gives at a larger condition number.
enum class Purpose : std::uint8_t { answer, step };

struct Batch {
  Ending ending;
  // A column for each column of Y; NaN in those that an early ending left unsolved.
  Matrix coefficients;
  // The inner product of Y with its fit.
  double overlap = 0;
};

// `guess` is empty, or is positive where the solution is expected to be.
Batch solve_batch(const Columns& x, const Columns& y, Matrix guess, Purpose purpose,
                  const Options& options, Watch& watch);

}  // namespace penaltypath::nnls

#endif  // PENALTYPATH_NNLS_BATCH_H_
