// The linear engine on banded factors, with a path that takes O(1) memory for each pivot.
//
// The rows' places determine a point of the path. So in place of points, the path keeps the changes
// of place, and reading it costs one banded solve for each rho.
#ifndef PENALTYPATH_LINEAR_SPARSE_TRACE_BAND_H_
#define PENALTYPATH_LINEAR_SPARSE_TRACE_BAND_H_

#include <optional>
#include <vector>

#include "linear/sparse/place_log.h"
#include "linear/trace.h"

namespace penaltypath {

struct BandPath {
  // Its nodes hold only their rho.
  LinearPath path;
  // In order of increasing rho.
  std::vector<PlaceChange> places;
};

// For the loss x'Ax / 2 + b'x with a sparse A. `sides` is empty, or holds those at the end where
// tracing begins. Gives nothing if the path lost accuracy, failed its audit, or found the hard rows
// in conflict: trace_quadratic() has the means to settle those.
std::optional<BandPath> trace_band(const Columns& a, const Vector& b, const Rows& rows,
                                   const BasisState& sides, const Options& options);

// Rebuilds the points of a path from its changes of place, all of which are borrowed.
class BandReader {
 public:
  BandReader(const Quadratic& loss, const Rows& rows, const std::vector<PlaceChange>& changes);

  // The rows that a change may name.
  Index rows() const { return problem_.rows().size(); }
  // The point at a finite rho, on the segment just above `from`, which may not fall between calls.
  // Its `state` has the rows' sides there.
  LinearSolution read(double from, double rho);

 private:
  Options options_;
  ScaledProblem problem_;
  Iterate iterate_;
  const std::vector<PlaceChange>& changes_;
  std::size_t applied_ = 0;
  std::vector<Place> places_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_SPARSE_TRACE_BAND_H_
