// Checks a finished path against the problem as posed, one equation at a time.
//
// The engine in doubles judges an error against the largest of its kind, which says nothing of an
// equation whose terms are all far smaller. Here each residual is held against its own equation's
// terms: the componentwise backward error of Oettli and Prager, which depends on no choice of
// units. The conditions are linear along a segment, so it is enough to check its two ends.
#ifndef PENALTYPATH_LINEAR_AUDIT_H_
#define PENALTYPATH_LINEAR_AUDIT_H_

#include <vector>

#include "linear/precise/posed_loss.h"
#include "linear/trace.h"
#include "path/record.h"
#include "problem/rows.h"

namespace penaltypath {

struct SegmentError {
  double low;
  double high;
  double error;
};

// Whether A is taken as exact, or as a computed product whose entries are `rounded`. The
// multiple-precision back end takes it as singular wherever that rounding could explain a pivot, so
// its paths are checked with the second.
enum class Entries : bool { exact, rounded };

// The backward error of each segment, in order of rho. An error above `enough` is worked out again
// with an allowance for equations whose terms should all be zero. Unless `centring` is null, it
// gives the intercept, which the nodes then lack. Each segment costs a gradient and four products
// with the rows.
std::vector<SegmentError> audit(const PosedLoss& loss, const Rows& rows, const Record& record,
                                const Centring* centring, double enough,
                                Entries trust = Entries::exact);

// The same for one point, with every multiplier given.
double audit(const PosedLoss& loss, const Rows& rows, const LinearSolution& point, double rho,
             double enough);

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_AUDIT_H_
