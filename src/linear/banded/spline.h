// The solution of a trend filter for given runs (runs.h), as an affine function of rho.
//
// A run holds its polynomial in Newton's form, as divided differences at the points just past its
// right end. That of order k, the top, is the run's own. The other k, its *state*, are fixed by the
// k points that it shares with the next run.
//
// The least-squares problem in these coordinates is block bidiagonal. It is reduced from left to
// right by Givens rotations and solved from right to left, as in a square-root information
// smoother, so neither DD' nor any other Gram matrix is formed. What a run passes on is a
// *message*: the least cost of all the points so far, as a quadratic in the state. The multipliers
// are (k + 1)-fold sums of the residuals, begun afresh in each run from the gradient of its
// message.
//
// Cost: O(n k^3) at most. The effect of one break decays geometrically from run to run, so an
// update stops on each side where that effect is below rounding error: it costs O(k^3) a run and
// O(k) a point, over some tens of runs.
#ifndef PENALTYPATH_LINEAR_BANDED_SPLINE_H_
#define PENALTYPATH_LINEAR_BANDED_SPLINE_H_

#include <memory>
#include <vector>

#include "linear/banded/affine.h"
#include "linear/banded/precision.h"
#include "linear/banded/runs.h"

namespace penaltypath {

// What the ratio test needs of a run. Each `noise` is how far rounding may have moved its quantity.
struct RunSummary {
  // A positive multiple of the residual of the break before the run.
  Affine jump;
  Affine jump_noise;
  Affine multiplier_noise;
  // A positive multiple of the run's rows of E x.
  Affine top;
  Affine top_noise;
  // If it is pinned, the multiplier of the constraint top = 0, in the units of those of D.
  Affine pinning;
};

class Spline {
 public:
  virtual ~Spline() = default;

  // Follows a change in the runs, which must determine x, and returns the runs that it has touched.
  // `limits` holds each break's multiplier over rho.
  virtual RunSpan update(RunSpan fresh, const Vector& limits) = 0;

  // From now on an update finds only x, for write_fit().
  virtual void forgo_multipliers() = 0;
  // The trend's data and weights have changed on these runs. Their update() must follow.
  virtual void reread(RunSpan changed) = 0;

  virtual RunSummary summary(int run) const = 0;
  // The precision at which the noise in all the multipliers is far inside their limits at rho > 0.
  virtual Precision needed_at(double rho) const = 0;
  // For the rows that are `on`. In a pinned run, what they would be if the first row of E had all
  // of `pinning`, and the others none.
  virtual const std::vector<Affine>& multipliers() const = 0;
  // One of them less rho * limit, rounded only afterwards.
  virtual Affine excess(int row, double limit) const = 0;

  // Writes the run's entries of x.
  virtual void write_fit(int run, Affine* x) const = 0;
  // Writes x and, unless they are null, the multipliers. Past the last knot rho may be infinite.
  virtual void write_point(double rho, double* x, double* multipliers) const = 0;
};

// Both `trend` and `runs` are borrowed.
std::unique_ptr<Spline> make_spline(const Trend& trend, const Runs& runs, Precision precision,
                                    const Options& options);

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_BANDED_SPLINE_H_
