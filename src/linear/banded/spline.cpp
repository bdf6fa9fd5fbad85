#include "linear/banded/spline.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <type_traits>

#include "linalg/wide.h"
#include "linear/banded/double_double.h"
#include "linear/banded/reduction.h"

namespace penaltypath {
namespace {

template <class Real>
constexpr Precision kPrecision = std::is_same_v<Real, double> ? Precision::ordinary
                                 : std::is_same_v<Real, Wide> ? Precision::wide
                                                              : Precision::doubled;
// An update stops where its change is below this share of the noise, so that what it leaves out
// cannot decide a tie.
constexpr double kSettledShare = 0.2;
// A run's sums should end at the multiplier of the break before it. What they miss that by is a
// sample of their rounding error, and this multiple of it is added to their noise.
constexpr double kMissFactor = 4;

template <class Real, class Order>
class NewtonSpline final : public Spline {
  using Line = AffineIn<Real>;
  using Row = std::array<Real, kMostColumns>;
  using Sums = std::array<Line, kMostColumns>;
  static constexpr bool kInDoubles = std::is_same_v<Real, double>;

 public:
  NewtonSpline(const Trend& trend, const Runs& runs, const Options& options, Order order)
      : trend_(trend),
        runs_(runs),
        k_(order),
        noise_tol_(noise_share(kPrecision<Real>) * options.tie_tol),
        data_(trend),
        reduction_(data_, runs, order, options) {
    const Index n = runs.points();
    grow(coordinates_, n * q(), Line{0.0, 0.0});
    grow(sizes_, n, Sizes{});
    grow(multipliers_, n, {});
    if (!kInDoubles) grow(unrounded_, n, {});
  }

  RunSpan update(RunSpan fresh, const Vector& limits) override {
    limits_ = limits.data();
    int run = fresh.first;
    for (;; run = runs_.next(run)) {
      if (run < fresh.end) reduction_.reduce_points(run);
      const Real push = limit_before(run) - limit_before(runs_.next(run));
      const bool changed =
          reduction_.pass_message(run, push, kSettledShare * noise_tol_, sizes_[run].amplitude);
      if (runs_.is_last(run) || (run >= fresh.end && !changed)) break;
    }
    // The next run's jump moves with this one's top.
    const int end = runs_.next(runs_.is_last(run) ? run : runs_.next(run));
    if (runs_.is_last(run)) {
      solve_last_state(run);
    } else {
      take_state(run);
    }
    for (bool changed = true;; changed = take_state(run)) {
      solve_top(run);
      if (finds_multipliers_) sum_leftward(run);
      if (run == 0 || (run < fresh.first && !changed)) return {run, end};
      run = runs_.previous(run);
    }
  }

  void forgo_multipliers() override { finds_multipliers_ = false; }
  void reread(RunSpan changed) override { data_.read(trend_, changed.first, changed.end); }

  RunSummary summary(int run) const override {
    const int before = run == 0 ? 0 : runs_.previous(run);
    return {rounded(coordinates_[run * q()] - coordinates_[before * q()]),
            sizes_[run].top_noise + sizes_[before].top_noise,
            sizes_[run].multiplier_noise,
            rounded(coordinates_[run * q()]),
            sizes_[run].top_noise,
            sizes_[run].pinning};
  }

  Precision needed_at(double rho) const override {
    double most = 0;
    for (int run = 0; run < runs_.points(); run = runs_.next(run)) {
      const Affine noise = sizes_[run].multiplier_noise;
      most = std::max(most, noise.base / rho + noise.slope);
    }
    return precision_for(most / data_.least_price * noise_share(Precision::ordinary) /
                         noise_share(kPrecision<Real>));
  }

  Affine excess(int row, double limit) const override {
    return rounded(multiplier(row) - Line{0.0, limit});
  }

  const std::vector<Affine>& multipliers() const override { return multipliers_; }

  void write_fit(int run, Affine* x) const override {
    for (int i = run; i < runs_.next(run); ++i) {
      x[i] = rounded(residual(run, i) + Line{data_.y[i] + data_.centre, 0.0});
    }
  }

  void write_point(double rho, double* x, double* multipliers) const override {
    for (int run = 0; run < runs_.points(); run = runs_.next(run)) {
      write_x(run, rho, x);
      if (multipliers == nullptr) continue;
      if (runs_.is_pinned(run)) {
        write_pinned_multipliers(run, rho, multipliers);
      } else {
        write_multipliers(run, rho, multipliers);
      }
    }
  }

 private:
  struct Sizes {
    // The weighted length of the terms summed in the run's polynomial.
    Affine amplitude;
    Affine top_noise;
    Affine multiplier_noise;
    Affine pinning;
  };

  Index q() const { return k_ + 1; }
  Index width() const { return k_ + 2; }

  Line multiplier(int row) const {
    if constexpr (kInDoubles)
      return multipliers_[row];
    else
      return unrounded_[row];
  }

  // The multiplier over rho of the break before `point`; zero at either end of the signal.
  Real limit_before(int point) const {
    return point == 0 || point == runs_.points() ? 0.0 : Real{data_.unit} * limits_[point - 1];
  }

  // The last run's state minimises its message.
  void solve_last_state(int run) {
    const Real* rows = reduction_.triangle(run);
    Line* state = &coordinates_[run * q()];
    Row force;
    for (Index i = 1; i < q(); ++i) {
      force[i] = reduction_.linear(run)[i];
      for (Index j = 1; j < i; ++j) force[i] -= rows[j * width() + i] * force[j];
    }
    for (Index i = k_; i > 0; --i) {
      const Real* row = rows + i * width();
      state[i] = {row[q()], -force[i] / row[i]};
      for (Index j = i + 1; j < q(); ++j) state[i] -= row[j] * state[j];
    }
  }

  // Any other run has its state from the next. Returns whether that has changed.
  bool take_state(int run) {
    const Real* shift = reduction_.shift(runs_.next(run));
    const Line* source = &coordinates_[runs_.next(run) * q()];
    Line* state = &coordinates_[run * q()];
    Affine change{0, 0};
    for (Index l = 0; l < k_; ++l) {
      Line sum = shift[l * q()] * source[0];
      for (Index j = k_; j > l; --j) sum += shift[l * q() + j] * source[j];
      change += reduction_.lengths(run)[l + 1] * size_of(sum - state[l + 1]);
      state[l + 1] = sum;
    }
    return !within(change, kSettledShare * noise_tol_ * sizes_[run].amplitude);
  }

  void solve_top(int run) {
    const Real* row = reduction_.triangle(run);
    const double* lengths = reduction_.lengths(run);
    Line* coordinates = &coordinates_[run * q()];
    const Real inverse = 1.0 / row[0];
    Line top{row[q()], -reduction_.linear(run)[0] * inverse};
    Affine amplitude{data_.spread * lengths[k_ > 0 ? 1 : 0], data_.least_motion};
    for (Index j = 1; j < q(); ++j) {
      top -= row[j] * coordinates[j];
      amplitude += lengths[j] * size_of(coordinates[j]);
    }
    coordinates[0] = top;
    amplitude += lengths[0] * size_of(top);
    const Affine limits =
        size_of(Line{0.0, limit_before(run)}) + size_of(Line{0.0, limit_before(runs_.next(run))});
    const Affine force = noise_tol_ * (lengths[0] * amplitude + limits);
    sizes_[run] = {
        amplitude, static_cast<double>(inverse) * force, (1 / data_.unit) * force, {0, 0}};
  }

  // The sums of each order, 1 to k + 1, of the weighted residuals up to the end of the run.
  void message_gradient(int run, Line* sums) const {
    const bool last = runs_.is_last(run);
    for (Index l = 0; l < k_; ++l) sums[l] = {0.0, last ? 0.0 : reduction_.linear(run)[l + 1]};
    sums[k_] = {0.0, limit_before(runs_.next(run))};
    const Line* coordinates = &coordinates_[run * q()];
    for (Index i = 1; i < q() && !last; ++i) {
      const Real* row = reduction_.triangle(run) + i * width();
      Line residual = coordinates[i] - Line{row[q()], 0.0};
      for (Index j = i + 1; j < q(); ++j) residual += row[j] * coordinates[j];
      residual = row[i] * residual;
      sums[i - 1] += residual;
      for (Index j = i + 1; j < q(); ++j) sums[j - 1] += row[j] * residual;
    }
  }

  // x - y at a point of the run.
  Line residual(int run, int point) const {
    const Line* coordinates = &coordinates_[run * q()];
    const Real* nodes = &data_.t[runs_.next(run) - 1];
    Line sum = coordinates[0];
    for (Index l = k_; l > 0; --l) sum = coordinates[l] + (data_.t[point] - nodes[l]) * sum;
    return {sum.base - data_.y[point], sum.slope};
  }

  void sum_leftward(int run) {
    Sums sums;
    message_gradient(run, sums.data());
    const Real per_unit = Real{1.0} / data_.unit;
    for (int i = runs_.next(run) - 1; i >= run; --i) {
      const Line value = per_unit * sums[k_];
      multipliers_[i] = rounded(value);
      if constexpr (!kInDoubles) unrounded_[i] = value;
      for (Index l = k_; l > 0; --l) sums[l] += (data_.t[i + l] - data_.t[i]) * sums[l - 1];
      sums[0] -= trend_.weights[i] * residual(run, i);
      allow_stop_at<Real>(i, q());
    }
    const Affine miss = rounded(per_unit * (Line{0.0, limit_before(run)} - sums[k_]));
    if (runs_.is_pinned(run)) {
      sizes_[run].pinning = miss;
    } else {
      sizes_[run].multiplier_noise += kMissFactor * size_of(miss);
    }
  }

  static Real motion(Line line, double rho) {
    return static_cast<double>(line.slope) == 0 ? Real{0.0} : rho * line.slope;
  }

  // A fit that matches an observation to rounding comes back as that observation.
  void write_x(int run, double rho, double* x) const {
    const Affine noise =
        noise_tol_ / reduction_.lengths(run)[k_ > 0 ? 1 : 0] * sizes_[run].amplitude;
    for (int i = run; i < runs_.next(run); ++i) {
      const Line off = residual(run, i);
      const bool matches = trend_.weights[i] > 0 && size_of(off).base <= noise.base;
      const Real moved = matches && size_of(off).slope <= noise.slope ? 0.0 : motion(off, rho);
      allow_stop_at<Real>(i, q());
      x[i] = static_cast<double>(matches ? trend_.y[i] + moved
                                         : data_.centre + (data_.y[i] + off.base + moved));
    }
  }

  // The error of a repeated sum grows like a polynomial from the end at which it begins. Blending
  // those from the two ends leaves no step at either, which D' would turn into a large residual.
  void write_multipliers(int run, double rho, double* multipliers) const {
    Sums sums;
    sums.fill({0.0, 0.0});
    if (run > 0) message_gradient(runs_.previous(run), sums.data());
    const int end = std::min(runs_.next(run), runs_.rows() + 1);
    bool vanishes = true;
    for (int i = run; i < end - 1; ++i) {
      vanishes = vanishes && std::abs(multipliers_[i].base) <= sizes_[run].multiplier_noise.base;
    }
    for (int i = run; i < std::min(end, runs_.rows()); ++i) {
      allow_stop_at<Real>(i, q());
      sums[0] += trend_.weights[i] * residual(run, i);
      for (Index l = 1; l <= k_; ++l) sums[l] -= (data_.t[i + l] - data_.t[i]) * sums[l - 1];
      const double along = std::pow(static_cast<double>(data_.t[i + 1] - data_.t[run]), k_ + 1);
      const double left =
          std::pow(static_cast<double>(data_.t[end + k_] - data_.t[i + 1 + k_]), k_ + 1);
      const Line rightward = (Real{1.0} / data_.unit) * sums[k_];
      // Past the last observation either way, one of the sums is exactly zero.
      const Real share = within(rounded(rightward), {0, 0}) ? 0
                         : within(multipliers_[i], {0, 0})  ? 1
                                                            : along / (along + left);
      const Line blend = (1.0 - share) * rightward + share * multiplier(i);
      multipliers[i] = static_cast<double>((vanishes ? 0.0 : blend.base) + motion(blend, rho));
    }
  }

  // Going left, each row of E takes the least multiplier that keeps the next multiplier of D above
  // its lower limit, and the first takes what is left.
  void write_pinned_multipliers(int run, double rho, double* multipliers) const {
    Sums sums;
    message_gradient(run, sums.data());
    const auto at = [&](Line line) { return line.base + motion(line, rho); };
    Real lambda = at(sums[k_]);
    for (int i = runs_.next(run) - 1; i >= run; --i) {
      allow_stop_at<Real>(i, q());
      if (i < runs_.rows()) multipliers[i] = static_cast<double>(lambda) / data_.unit;
      lambda += (data_.t[i + k_] - data_.t[i]) * at(sums[k_ - 1]);
      for (Index l = k_ - 1; l > 0; --l) sums[l] += (data_.t[i + l] - data_.t[i]) * sums[l - 1];
      sums[0] -= trend_.weights[i] * residual(run, i);
      if (i > runs_.rows() || (i > run && rho == kInfinity)) continue;
      const Real limit =
          i > run ? Real{-data_.unit} * trend_.row_weights[i - 1] : limit_before(run);
      const Real least = at({0.0, limit});
      const auto force = static_cast<double>(least - lambda);
      if (force <= 0) continue;
      lambda = least;
      const double span = trend_.positions[i + k_] - trend_.positions[i];
      multipliers[runs_.rows() + i] = force / data_.unit * static_cast<double>(k_) / span;
    }
  }

  const Trend& trend_;
  const Runs& runs_;
  Order k_;
  double noise_tol_;
  ScaledTrend<Real> data_;
  Reduction<Real, Order> reduction_;
  const double* limits_ = nullptr;
  bool finds_multipliers_ = true;
  std::vector<Affine> multipliers_;
  std::vector<Line> unrounded_;

  // These have a block for each run.
  std::vector<Line> coordinates_;
  std::vector<Sizes> sizes_;
};

}  // namespace

std::unique_ptr<Spline> make_spline(const Trend& trend, const Runs& runs, Precision precision,
                                    const Options& options) {
  const auto in_doubles = [&](auto order) {
    return std::make_unique<NewtonSpline<double, decltype(order)>>(trend, runs, options, order);
  };
  if (precision == Precision::doubled) {
    return std::make_unique<NewtonSpline<DoubleDouble, int>>(trend, runs, options, trend.order);
  }
  if (precision != Precision::ordinary) {
    return std::make_unique<NewtonSpline<Wide, int>>(trend, runs, options, trend.order);
  }
  if (trend.order == 1) return in_doubles(std::integral_constant<int, 1>());
  if (trend.order == 3) return in_doubles(std::integral_constant<int, 3>());
  return in_doubles(trend.order);
}

}  // namespace penaltypath
