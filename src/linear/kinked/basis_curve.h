// What the curves of a kinked loss with a priced ridge share: a basis for each segment, and the
// way in which they are recorded.
#ifndef PENALTYPATH_LINEAR_KINKED_BASIS_CURVE_H_
#define PENALTYPATH_LINEAR_KINKED_BASIS_CURVE_H_

#include <optional>
#include <vector>

#include "linear/kinked/kinked_model.h"
#include "linear/trace.h"
#include "path/place.h"
#include "smooth/curve.h"

namespace penaltypath {

// A point's y is x, and t = direction * rho. Row i has the margins 2i and 2i + 1. In the basis they
// are its multiplier's distances from the upper and the lower limit. Outside it the first is its
// residual, signed to be positive, and a row held at zero has both signs.
class BasisCurve : public Curve {
 public:
  // Finds the minimiser at rho, from these sides if there are any.
  virtual Ending start(const BasisState& sides, double rho, CurvePoint& point) = 0;
  // Follows the path from there to this rho. Its nodes have no points.
  Ending run(CurvePoint& point, double rho, Record& record);

  bool tangent(double t, const Vector& y, Vector& rate) override;
  void open_step(const CurvePoint& from, const CurvePoint& to, Record& record) override;
  void store(const CurvePoint& point, Record& record) override;
  std::optional<Ending> arrived(const CurvePoint& /*point*/) override { return std::nullopt; }

 protected:
  // As shares of rho: pivots this near are made at one knot, and this far is skipped after a stall.
  static constexpr double kOneKnot = 1e-10;
  static constexpr double kStallSkip = 1e-7;

  BasisCurve(const KinkedData& data, const Rows& rows, const Options& options, Watch& watch)
      : data_(data),
        rows_(rows),
        options_(options),
        watch_(watch),
        direction_(options.direction == Direction::up ? 1 : -1) {}

  Vector ridge_at(double t) const { return data_.ridge + std::abs(t) * data_.priced; }
  // Gives the point infinite margins for this many rows.
  static void clear_margins(CurvePoint& point, Index rows);
  // Adds the work done to the record's counts.
  virtual void count(Record& record) const = 0;

  const KinkedData& data_;
  const Rows& rows_;
  const Options& options_;
  Watch& watch_;
  double direction_;
  double end_ = 0;
  // For each row, and then for any that the curve has added.
  std::vector<Place> places_;
};

// The limit x as rho grows, and a rho beyond the knots that the terms alone can cause.
struct FarEnd {
  Ending ending;
  Vector x;
  double rho = 0;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_KINKED_BASIS_CURVE_H_
