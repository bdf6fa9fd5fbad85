// What a segment knows of the Euclidean blocks; see norms/block.h.
//
// A closed block's rows are in the basis, or held. An open block's are all at `upper`, with the
// multipliers rho w u for a unit vector u, and it adds the equations
//
//   slip = (I - u u')(M x - a) = 0.
//
// Its margin is s = u'(M x - a). In x and u these equations stay regular at s = 0, where the norm's
// own Hessian is infinite, and they carry on smoothly to negative s. Newton's method eliminates the
// change in the multipliers, K (M dx + slip), which adds M'KM to the Hessian; see
// norms/curvature.h. Near s = 0 the K of the factors is capped. That slows the iteration a little,
// and does not move its limit. The K that the factors were made with is *frozen* until they are
// made again.
//
// Every row of a block, or of a dependent set, carries the same margin, as its upper one.
#ifndef PENALTYPATH_SMOOTH_BLOCK_STATE_H_
#define PENALTYPATH_SMOOTH_BLOCK_STATE_H_

#include <memory>
#include <vector>

#include "norms/curvature.h"
#include "norms/dependent_set.h"
#include "path/place.h"
#include "smooth/curve.h"
#include "smooth/scales.h"

namespace penaltypath {

// For each row of a block, about the curvature that resists a change in its residual. A variable
// with no `curvature` counts as if it had a curvature of one in its `unit`.
Vector block_stiffness(const Program& program, const Vector& curvature, const Vector& unit);

// Unless said otherwise, vectors have an entry for each row. Without blocks every method is free.
class BlockState {
 public:
  BlockState(const Program& program, const Vector& unit, double rank_tol);

  // Takes seats from choose_basis(). Returns whether the frozen K is for other blocks.
  bool seat(const std::vector<Place>& seats);
  bool has_open() const { return !open_.empty(); }
  bool has_sets() const { return !sets_.empty(); }
  // The dependent set that holds row i, or null.
  DependentSet* set_of(Index i) const;

  // Finds u, s and the slip at a point. Then sets the open rows' multipliers for rho = 1 in
  // `prices`, and adds the rows times those to `pull`.
  void orient(double rho, const Vector& x, const VectorView& lambda, Vector& prices, Vector& pull);
  double rho() const { return rho_; }
  // The direction u of an open block's row, and the block's s.
  double direction(Index i) const { return direction_[i]; }
  double radius(Index i) const { return radius_[blocks_.of(i)]; }
  // Whether rho w / s is so far above the loss's curvature, at this s, that x alone determines u
  // poorly.
  bool is_stiff(Index i, double radius) const;
  // Whether closing it would change its multipliers by no more than their rounding error.
  bool is_faded(Index i, double radius) const;

  // M'KM for new factors; null if no block is open. If those are singular, try it `gentle`, which
  // caps every block's K at a moderate value.
  std::shared_ptr<const BlockCurvature> freeze(const Vector& stiffness, bool gentle);
  // Lets the next K come nearer to the true one. Returns false if that would change nothing.
  bool raise_cap();
  // That K with one block more, which is about to open along its multipliers, or one less.
  std::shared_ptr<const BlockCurvature> amend(Index g, const VectorView& lambda);
  // Whether that K differs so much from the present one that the iteration may diverge on dependent
  // blocks.
  bool is_stale() const;

  // A Newton step in four calls. The slip is the point's, unless set_rate() has replaced it.
  // Adds a multiple of M'K slip, which has an entry for each variable.
  void add_slip_force(double factor, Vector& force) const;
  // Works out the multipliers' change that goes with this change in x.
  void follow(const Vector& change);
  // The relative size of that change and of the slip, or of the slip alone.
  double step_size(const Scales& scales) const;
  double slip_size(const Scales& scales) const;
  void apply(Eigen::Ref<Vector> lambda) const;

  // The same steps refine the rates of x and the multipliers, `velocity` and `growth`. The first of
  // these adds to `growth` what goes with a first velocity. The second takes the rates' slip, and
  // adds to `force` what the turning of u contributes.
  void start_rate(const Vector& velocity, Eigen::Ref<Vector> growth);
  void set_rate(const Vector& velocity, double direction, Eigen::Ref<Vector> growth, Vector& force);

  // These overwrite the margins of blocks and dependent sets, and their rates.
  void find_margins(CurvePoint& point, double rho, const Scales& scales, double precision);
  void find_margin_rates(CurvePoint& point, double direction);

  // A closed block's margin is concave along a line, so it may rise for now and fall later. This
  // says whether none would ever reach zero, if the multipliers kept their rates as rho rose by
  // `far`.
  bool stays_closed(const CurvePoint& point, double far);

  // Replaces the multipliers of each dependent set by ones within their limits. Returns
  // A'(old - new), which is zero but for rounding and the span of the hard equalities.
  Vector centre(Eigen::Ref<Vector> lambda, double rho);

 private:
  double weight(Index g) const { return rows_.price(blocks_[g].front()).weight; }
  void align(Index g, Eigen::Ref<Vector> values, double length) const;
  double curvature_of(Index i, bool gentle) const;

  const Rows& rows_;
  const Blocks& blocks_;
  double rank_tol_;
  std::vector<Index> open_;
  // The closed blocks that are in no dependent set.
  std::vector<Index> closed_;
  std::vector<std::unique_ptr<DependentSet>> sets_;
  std::vector<DependentSet*> set_of_;

  double rho_ = 0;
  // The greatest s^2 times the stiffness.
  double extent_ = 0;
  Vector stiffness_;
  Vector direction_;
  Vector radius_;
  Vector least_radius_;
  Vector slip_;
  Vector turn_;
  std::shared_ptr<const BlockCurvature> frozen_;
  std::vector<Index> frozen_blocks_;
  Vector frozen_direction_;
  bool gentle_ = false;
  double boost_ = 1;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_BLOCK_STATE_H_
