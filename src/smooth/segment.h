// One smooth segment of a program's path: the equations k(x, multipliers, rho) = 0 of a basis.
//
// A point's y is x followed by a multiplier for each row. Row i has the margins 2i and 2i + 1. In
// the basis they are its multiplier's distances from the lower and the upper limit. Outside it they
// are minus and plus its residual, whichever may not turn negative. The rows of Euclidean blocks
// have the margins of block_state.h.
#ifndef PENALTYPATH_SMOOTH_SEGMENT_H_
#define PENALTYPATH_SMOOTH_SEGMENT_H_

#include <memory>
#include <optional>
#include <vector>

#include "path/place.h"
#include "smooth/block_state.h"
#include "smooth/curve.h"
#include "smooth/graded_face.h"
#include "smooth/kkt.h"
#include "smooth/scales.h"

namespace penaltypath {

class Segment {
 public:
  // rho = direction * t. `unit` is from curvature_units(), and is renewed when it no longer serves.
  Segment(Program& program, double direction, Vector unit, const Options& options, Watch& watch);

  const std::vector<Place>& seats() const { return seats_; }
  // Whether row i is *paid* for: its multiplier is at a limit that grows with rho.
  bool is_paid(Index i) const { return prices_[i] != 0; }
  // Whether row i belongs to an open block that may depend on other rows.
  bool is_dependent_and_open(Index i) const;
  const BlockState& blocks() const { return blocks_; }
  BlockState& blocks() { return blocks_; }
  // Those at the last point that was corrected or assessed.
  const Scales& scales() const { return scales_; }
  const Vector& unit() const { return unit_; }
  // The length of row i's gradient in those units.
  double row_length(Index i) const;
  double precision() const { return precision_; }
  double direction() const { return direction_; }
  void set_direction(double direction) { direction_ = direction; }

  // Accepts errors this many times greater, where rounding keeps Newton's method from removing
  // them.
  void relax(double factor) { drift_tol_ *= factor; }

  // These return false if the affine rows of the basis would be dependent; the segment is then of
  // no further use. flip() moves the row whose margin is zero into or out of the basis. A block's
  // rows move together, and one that opens has its multipliers set in `point`.
  bool seat(std::vector<Place> seats);
  bool flip(Index margin, CurvePoint& point);

  // As in Curve. Each Newton step costs an evaluation and a solve.
  bool tangent(double t, const Vector& y, Vector& rate);
  bool correct(CurvePoint& point, const Aim& aim);
  double distance(const CurvePoint& point, const Vector& change) const;

  // As correct(), at a solution where the equations are singular: anchors join the basis until
  // they are not.
  bool anchor_flat_directions(CurvePoint& point);
  // As correct(), but with no rates.
  bool settle(CurvePoint& point, const Aim& aim = {});
  // Fills in the affine multipliers and the margins of a point in the domain, as it stands. Its
  // rates are zero. Returns whether it solves the equations of the basis.
  bool assess(CurvePoint& point);
  // Whether `limit`, which is the point's x with some variables at zero, leaves every row on its
  // side, and balances in those variables the multipliers that grow with rho.
  bool tends_to(const CurvePoint& point, const Vector& limit) const;
  // Makes exact in x each bound, lasso term and difference whose residual at `point` is only noise.
  void snap(const CurvePoint& point, Vector& x) const;
  // A point's multipliers are those of the basis. Where they are not unique, this replaces them by
  // ones that are within their limits at rho.
  void share_multipliers(double rho, Vector& y);

 private:
  // How far an ill-conditioned basis may amplify errors in the gradient.
  static constexpr double kAmplification = 1e3;
  // A term below this share of another does not affect a step's length, or a limit.
  static constexpr double kDwarfed = 1e-2;

  static Index row_of(Index margin) { return margin / 2; }
  static bool is_upper(Index margin) { return margin % 2 == 1; }

  // What Newton's method needs in order to move t until a margin is zero: the derivative of the
  // solution in t, a direction that raises the margin's row by one, and the Hessian times that.
  struct Sight {
    KktStep drift;
    Vector opening;
    Vector response;
  };

  Eigen::Ref<Vector> multipliers(Vector& y) const { return y.tail(program_.rows()); }
  void close_blocks(Index row, const CurvePoint& point, std::vector<Place>& seats) const;
  void open_block(Index row, CurvePoint& point, std::vector<Place>& seats) const;
  void open_set(DependentSet& set, CurvePoint& point, std::vector<Place>& seats) const;
  void widen_scales();
  void stiffen_on_face(Vector& stiffness);
  Vector outward(Index row, const Vector& gradient) const;
  double slope(Index row, const Vector& v) const;

  const Homotopy::Lines& limit(bool upper) const {
    return upper ? program_.path().upper : program_.path().lower;
  }
  bool move_to(double t, Vector& y);
  void set_prices(double t, Vector& y) const;
  bool refactor(double t, const Vector& y);
  bool renew_units(double drift);
  bool is_probed(double t, const Vector& y) const;
  void probe(double t, const Vector& y);
  Vector multiplier_step(const Vector& residual) const;
  bool refine_multipliers(Eigen::Ref<Vector> lambda, double tolerance);
  void set_curved(const Vector& values, Eigen::Ref<Vector> all) const;
  bool conclude(CurvePoint& point, bool probes);
  bool worth_refactoring(double size, double last_size);
  Vector with_curved(Vector sum, const VectorView& weights) const;
  Vector pull() const;
  Vector gradient(double t, const Vector& y) const;
  double whole_size(const KktStep& step) const;
  double step_size(const KktStep& step) const;

  KktStep newton_step(const CurvePoint& point, Aim& aim, double& dt);
  double aim_step(const CurvePoint& point, Index margin, const Vector& gradient,
                  const KktStep& step);
  std::optional<double> converge(CurvePoint& point, Aim aim);
  bool find_rate(double t, const Vector& y, double tolerance, Vector& rate);
  void find_margins(CurvePoint& point, double precision);
  void find_margin_rates(CurvePoint& point);

  // For a program that is partly linear; see segment_exchange.cpp.
  bool is_partly_linear() const {
    return local_ && penaltypath::is_partly_linear(program_, *local_);
  }
  void exchange(Index margin, CurvePoint& point, std::vector<Place>& seats);
  void slide(Index margin, CurvePoint& point, std::vector<Place>& seats);
  void make_room(Index margin, const CurvePoint& point, std::vector<Place>& seats);
  void snap_to_rows(const CurvePoint& point, Vector& x) const;

  Program& program_;
  const Options& options_;
  Watch& watch_;
  double direction_;
  double drift_tol_;
  Vector unit_;
  std::unique_ptr<Kkt> kkt_;

  BlockState blocks_;
  std::vector<Place> seats_;
  // The affine rows of the basis, and its curved rows from zero.
  std::vector<Index> basic_;
  std::vector<Index> active_;
  GradedFace graded_{program_};
  // Each multiplier outside the basis, for rho = 1, and the affine rows' sum with those weights,
  // with and without the open blocks.
  Vector prices_;
  Vector affine_pull_;
  Vector steady_pull_;
  // The same sum at rho = 0; empty unless the program has fixed limits.
  Vector fixed_pull_;
  Index flipped_ = -1;

  std::shared_ptr<const Local> local_;
  Terms terms_;
  // The forward error, and the point on this face at which it was estimated, if any.
  Spread spread_;
  Vector probed_x_;
  Vector probed_curved_;
  double probed_t_ = 0;
  Scales scales_;
  Scales trial_scales_;
  // The curved rows whose terms in the Lagrangian exceed the objective's by 1 / kDwarfed.
  std::vector<Index> dwarfing_;
  double precision_ = 0;
  // Whether Kkt::balance() alone left the last point's multipliers wrong, as it will their rates.
  bool ill_balanced_ = false;
  std::optional<Sight> sight_;
  // Whether the factors are those of the present point, and how often they have served at others.
  bool fresh_ = false;
  double stale_uses_ = 0;
  double factored_t_ = 0;
};

// Whether no margin is below zero by more than `slack` times its noise.
inline bool is_optimal(const CurvePoint& point, double slack) {
  return (point.margin.array() >= -slack * point.noise.array()).all();
}

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_SEGMENT_H_
