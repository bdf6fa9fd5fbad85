// A traced path together with its audit, and what can be kept of one that is partly wrong.
#ifndef PENALTYPATH_LINEAR_ATTEMPT_H_
#define PENALTYPATH_LINEAR_ATTEMPT_H_

#include <optional>
#include <vector>

#include "linear/audit.h"
#include "linear/trace.h"

namespace penaltypath {

struct Attempt {
  LinearPath path;
  // Empty if it has not been audited.
  std::vector<SegmentError> errors;
  // Whether it is in multiple precision, at least in part. Its nodes then hold any intercept.
  bool precise = false;
  // Whether it claims that some rho has no minimiser, although the loss is known to be bounded
  // below.
  bool refuted = false;

  Status status() const { return path.record.ending().status; }
  // By time or by an interrupt.
  bool was_stopped() const;

  // The worst backward error; infinite if it is refuted or "numerical".
  double error() const;
  // Whether it is the more accurate or, if both are beyond `tolerance`, has more that is within it.
  bool beats(const Attempt& other, double tolerance) const;

  // The least rho from which it is right to `tolerance` up to `top`, if there is one.
  std::optional<double> sound_from(double top, double tolerance) const;
  // Takes `low` in place of everything below the rho at which that starts. Unless it is null,
  // `centring` gives the intercept of the nodes that are kept.
  void replace_low_end(Attempt low, const Centring* centring);

  // If it is beyond `tolerance`, keeps it from its start as far as its first wrong segment. It then
  // ends as `stopped` says, or else as "numerical".
  void cut_back(double tolerance, const std::optional<Ending>& stopped);
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_ATTEMPT_H_
