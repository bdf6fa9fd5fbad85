#include "linear/kinked/basis_curve.h"

#include <cmath>
#include <utility>

namespace penaltypath {

Ending BasisCurve::run(CurvePoint& point, double rho, Record& record) {
  end_ = direction_ * rho;
  if (point.t >= end_) open_step(point, point, record);
  Ending ending = follow(*this, point, end_, record, options_, watch_);
  count(record);
  return ending;
}

bool BasisCurve::tangent(double t, const Vector& /*y*/, Vector& rate) {
  CurvePoint point;
  point.t = t;
  if (!correct(point, {})) return false;
  rate = std::move(point.rate);
  return true;
}

// A row outside the basis whose residual stays zero is recorded as active.
void BasisCurve::open_step(const CurvePoint& from, const CurvePoint& to, Record& record) {
  std::vector<Side> sides(rows_.size());
  for (Index i = 0; i < rows_.size(); ++i) {
    const bool tied = from.margin[2 * i] <= from.noise[2 * i] &&
                      to.margin[2 * i] <= to.noise[2 * i] &&
                      std::abs(to.t * to.margin_rate[2 * i]) <= to.noise[2 * i];
    sides[i] = tied ? Side::on : side_of(places_[i]);
    if (rows_.price(i).is_free()) sides[i] = Side::below;
  }
  if (!record.started()) {
    record.start(std::abs(from.t), sides, direction_ < 0);
    store(from, record);
  }
  for (int i = 0; i < static_cast<int>(sides.size()); ++i) {
    record.set_side(std::abs(from.t), i, sides[i]);
  }
}

void BasisCurve::store(const CurvePoint& point, Record& record) {
  record.reach(std::abs(point.t));
  record.add_node({std::abs(point.t), {}, {}});
}

void BasisCurve::clear_margins(CurvePoint& point, Index rows) {
  point.margin.setConstant(2 * rows, kInfinity);
  point.margin_rate.setZero(2 * rows);
  point.noise.setZero(2 * rows);
}

}  // namespace penaltypath
