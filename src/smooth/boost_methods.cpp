// Everything that comes from Boost, whose headers are slow to compile: the Dormand-Prince stepper
// of stepper.h and the root finder of events.h.
#include <boost/math/tools/toms748_solve.hpp>
#include <boost/numeric/odeint/stepper/runge_kutta_dopri5.hpp>
#include <cmath>
#include <cstdint>
#include <vector>

#include "smooth/events.h"
#include "smooth/stepper.h"

namespace penaltypath {
namespace {

using State = std::vector<double>;

State as_state(const Vector& v) { return {v.data(), v.data() + v.size()}; }

Vector as_vector(const State& state) {
  return Eigen::Map<const Vector>(state.data(), static_cast<Index>(state.size()));
}

class DormandPrinceStepper final : public CurveStepper {
 public:
  DormandPrinceStepper(Curve& curve, double step_tol) : CurveStepper(curve), tol_(step_tol) {}

  Vector interpolate(const CurvePoint& left, const CurvePoint& right, double t) const override {
    // Once a corrected point lies inside the step, the cubic through it is the better guess.
    if (left.t != t0_ || right.t != t1_) return CurveStepper::interpolate(left, right, t);
    State y(y0_.size());
    method_.calc_state(t, y, y0_, rate0_, t0_, y1_, rate1_, t1_);
    return as_vector(y);
  }

 private:
  double attempt(const CurvePoint& from, CurvePoint& to, const Aim& aim) override {
    bool defined = true;
    Vector rate;
    const auto equation = [&](const State& y, State& dydt, double t) {
      defined = defined && curve().tangent(t, as_vector(y), rate);
      dydt = defined ? as_state(rate) : State(y.size(), 0.0);
    };
    t0_ = from.t;
    t1_ = to.t;
    y0_ = y1_ = as_state(from.y);
    rate0_ = rate1_ = as_state(from.rate);
    State error(y0_.size());
    method_.adjust_size(y0_);
    method_.do_step(equation, y0_, rate0_, t0_, y1_, rate1_, t1_ - t0_, error);
    if (!defined) return 0;
    to.y = as_vector(y1_);
    const double size = curve().distance(from, as_vector(error));
    const double slack = size == 0 ? kInfinity : std::pow(tol_ / size, 0.2);
    if (!(slack >= 1)) return slack > 0 ? slack : 0;
    return curve().correct(to, aim) ? slack : 0;
  }

  double tol_;
  boost::numeric::odeint::runge_kutta_dopri5<State> method_;
  double t0_ = 0;
  double t1_ = 0;
  State y0_;
  State y1_;
  State rate0_;
  State rate1_;
};

}  // namespace

std::unique_ptr<CurveStepper> make_rk45_stepper(Curve& curve, double step_tol) {
  return std::make_unique<DormandPrinceStepper>(curve, step_tol);
}

double bracketed_root(const std::function<double(double)>& f, double low, double high) {
  std::uintmax_t iterations = 100;
  const auto bracket = boost::math::tools::toms748_solve(
      f, low, high, boost::math::tools::eps_tolerance<double>(), iterations);
  return (bracket.first + bracket.second) / 2;
}

}  // namespace penaltypath
