#include "linear/banded/spline.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <type_traits>

#include "linear/banded/double_double.h"
#include "linear/banded/triangle.h"
#include "path/watch.h"

namespace penaltypath {
namespace {

// Sizes here bound every term of sums that mostly cancel, so only a share of `tie_tol` applies.
template <class Real>
constexpr double kNoiseShare = std::is_same_v<Real, double> ? 1e-2 : 1e-16;
// A change has died away once it is this share of the noise.
constexpr double kSettledShare = 0.2;
// A run's sums may be wrong by this many times what they miss their far end by.
constexpr double kMissFactor = 4;
// Rounding errors grow by about this factor with each order; doubles bear this much growth in all.
constexpr double kGrowthPerOrder = 30;
constexpr double kMostGrowth = 1e10;
// The share of a multiplier's limit that its noise, a generous bound, may reach in doubles.
constexpr double kMostNoise = 1e-7;

constexpr std::size_t kMostColumns = kMaxTrendOrder + 2;

// `Order` is int, or a constant that lets the short loops unroll.
template <class Real, class Order>
class NewtonSpline final : public Spline {
  using Line = AffineIn<Real>;
  using Row = std::array<Real, kMostColumns>;
  using Sums = std::array<Line, kMostColumns>;

 public:
  NewtonSpline(const Trend& trend, const Runs& runs, const Options& options, Order order)
      : trend_(trend), runs_(runs), k_(order), noise_tol_(kNoiseShare<Real> * options.tie_tol) {
    const Index n = runs.points();
    const double numbers = static_cast<double>(n * (3 * q() * q() + 5 * q() + 12));
    require_memory(numbers * sizeof(Real) / sizeof(double), options);
    place_data();
    own_.resize(n * triangle_size());
    reduced_.resize(n * triangle_size(), 0.0);
    shift_.resize(n * q() * k_);
    linear_.resize(n * q(), 0.0);
    lengths_.resize(n * q());
    coordinates_.resize(n * q(), Line{0.0, 0.0});
    sizes_.resize(n, Sizes{});
    multipliers_.resize(n);
  }

  RunSpan update(RunSpan fresh, const Vector& limits) override {
    limits_ = limits.data();
    int run = fresh.first;
    for (;; run = runs_.next(run)) {
      if (run < fresh.end) reduce_points(run);
      const bool changed = pass_message(run);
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
      sum_leftward(run);
      if (run == 0 || (run < fresh.first && !changed)) return {run, end};
      run = runs_.previous(run);
    }
  }

  RunSummary summary(int run) const override {
    const int before = run == 0 ? 0 : runs_.previous(run);
    return {rounded(coordinates_[run * q()] - coordinates_[before * q()]),
            sizes_[run].top_noise + sizes_[before].top_noise, sizes_[run].multiplier_noise};
  }

  bool suits_doubles(double rho) const override {
    const double most = kMostNoise * kNoiseShare<Real> / kNoiseShare<double> * mean_price_;
    for (int run = 0; run < runs_.points(); run = runs_.next(run)) {
      const Affine noise = sizes_[run].multiplier_noise;
      if (noise.base / rho + noise.slope > most) return false;
    }
    return true;
  }

  const std::vector<Affine>& multipliers() const override { return multipliers_; }

  void write_point(double rho, double* x, double* multipliers) const override {
    for (int run = 0; run < runs_.points(); run = runs_.next(run)) {
      write_x(run, rho, x);
      if (multipliers != nullptr) write_multipliers(run, rho, multipliers);
    }
  }

 private:
  struct Sizes {
    // The weighted length of the terms summed in the run's polynomial.
    Affine amplitude;
    Affine top_noise;
    Affine multiplier_noise;
  };

  Index q() const { return k_ + 1; }
  Index width() const { return k_ + 2; }
  Index triangle_size() const { return q() * width(); }

  // The multiplier over rho of the break before `point`; zero at either end of the signal.
  Real limit_before(int point) const {
    return point == 0 || point == runs_.points() ? 0.0 : Real{unit_} * limits_[point - 1];
  }

  void place_data() {
    const Index n = runs_.points();
    // Taking off one of the data keeps whole numbers whole.
    Index heaviest = 0;
    trend_.weights.maxCoeff(&heaviest);
    centre_ = trend_.y[heaviest];
    for (Index i = 0; i < n; ++i) {
      y_.push_back(trend_.weights[i] > 0 ? Real{trend_.y[i]} - centre_ : 0.0);
      spread_ = std::max(spread_, std::abs(static_cast<double>(y_[i])));
    }
    const double scale =
        std::ldexp(0.5, -std::ilogb(trend_.positions[n - 1] - trend_.positions[0]));
    for (Index i = 0; i < n + k_; ++i) {
      t_.push_back(i < n ? Real{scale * trend_.positions[i]} : t_[i - 1] + (t_[n - 1] - t_[n - 2]));
    }
    for (int level = 1; level <= k_; ++level) unit_ *= level * scale;
    const Vector& prices = trend_.row_weights;
    mean_price_ = prices.mean();
    least_motion_ = unit_ * (prices.array() > 0).select(prices, prices.maxCoeff()).minCoeff() /
                    std::sqrt(trend_.weights.sum());
  }

  void reduce_points(int run) {
    const Real* nodes = &t_[runs_.next(run) - 1] + 1;
    Real* triangle = &own_[run * triangle_size()];
    std::fill_n(triangle, triangle_size(), 0.0);
    Row row;
    for (int i = run; i < runs_.next(run); ++i) {
      row[0] = 1;
      for (Index l = 0; l < k_; ++l) {
        row[l + 1] = row[0];
        row[0] *= t_[i] - nodes[l];
      }
      row[q()] = y_[i];
      rotate_in<Real>(q(), trend_.weights[i], row.data(), triangle);
    }
    // Leibniz's rule gives each Newton polynomial's divided differences from the last one's.
    Real* shift = shift_.data() + run * q() * k_;
    std::fill_n(row.begin(), q(), 0.0);
    row[0] = 1;
    for (Index degree = 0; degree <= k_; ++degree) {
      for (Index l = 0; l < k_; ++l) shift[l * q() + (degree + 1) % q()] = row[l];
      for (Index l = k_ - 1; l >= 0 && degree < k_; --l) {
        row[l] = (t_[run + l] - nodes[degree]) * row[l] + (l > 0 ? row[l - 1] : 0.0);
      }
    }
  }

  // Returns whether the outgoing message has changed.
  bool pass_message(int run) {
    std::array<Real, kMostColumns * kMostColumns> triangle;
    std::copy_n(&own_[run * triangle_size()], triangle_size(), triangle.begin());
    Row linear;
    std::fill_n(linear.begin(), q(), 0.0);
    linear[0] = limit_before(run) - limit_before(runs_.next(run));
    if (run > 0) take_message(run, triangle.data(), linear.data());
    for (Index j = 0; j < q(); ++j) {
      auto square = static_cast<double>(triangle[j * width() + j]);
      for (Index i = 0; i < j; ++i) {
        const auto entry = static_cast<double>(triangle[i * width() + j]);
        square += static_cast<double>(triangle[i * width() + i]) * entry * entry;
      }
      lengths_[run * q() + j] = std::sqrt(square);
      if (j > 0) linear[j] -= linear[0] * triangle[j];
    }
    const bool changed = differs(run, triangle.data(), linear.data());
    std::copy_n(triangle.begin(), triangle_size(), &reduced_[run * triangle_size()]);
    std::copy_n(linear.begin(), q(), &linear_[run * q()]);
    return changed;
  }

  void take_message(int run, Real* triangle, Real* linear) const {
    const int before = runs_.previous(run);
    const Real* shift = shift_.data() + run * q() * k_;
    for (Index l = 0; l < k_; ++l) {
      const Real* message = &reduced_[before * triangle_size() + (l + 1) * width()];
      Row row;
      for (Index j = 0; j < q(); ++j) {
        row[j] = shift[l * q() + j];
        linear[j] += linear_[before * q() + l + 1] * row[j];
        for (Index m = l + 1; m < k_; ++m) row[j] += message[m + 1] * shift[m * q() + j];
      }
      row[q()] = message[q()];
      rotate_in(q(), message[l + 1], row.data(), triangle);
    }
  }

  bool differs(int run, const Real* triangle, const Real* linear) const {
    const double tol = kSettledShare * noise_tol_;
    const Affine noise = tol * sizes_[run].amplitude;
    const double* lengths = &lengths_[run * q()];
    const auto gap = [](Real a, Real b) { return std::abs(static_cast<double>(a - b)); };
    for (Index i = 1; i < q(); ++i) {
      if (gap(linear[i], linear_[run * q() + i]) > noise.slope * lengths[i]) return true;
      const Real* now = triangle + i * width();
      const Real* before = &reduced_[run * triangle_size() + i * width()];
      const double root = std::sqrt(static_cast<double>(now[i]));
      if (root * gap(now[q()], before[q()]) > noise.base) return true;
      if (gap(now[i], before[i]) > tol * lengths[i] * root) return true;
      for (Index j = i + 1; j < q(); ++j) {
        if (root * gap(now[j], before[j]) > tol * lengths[j]) return true;
      }
    }
    return false;
  }

  // The last run's state minimises its message.
  void solve_last_state(int run) {
    const Real* rows = &reduced_[run * triangle_size()];
    Line* state = &coordinates_[run * q()];
    Row force;
    for (Index i = 1; i < q(); ++i) {
      force[i] = linear_[run * q() + i];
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
    const Real* shift = shift_.data() + runs_.next(run) * q() * k_;
    const Line* source = &coordinates_[runs_.next(run) * q()];
    Line* state = &coordinates_[run * q()];
    Affine change{0, 0};
    for (Index l = 0; l < k_; ++l) {
      Line sum = shift[l * q()] * source[0];
      for (Index j = k_; j > l; --j) sum += shift[l * q() + j] * source[j];
      change += lengths_[run * q() + l + 1] * size_of(sum - state[l + 1]);
      state[l + 1] = sum;
    }
    return !within(change, kSettledShare * noise_tol_ * sizes_[run].amplitude);
  }

  void solve_top(int run) {
    const Real* row = &reduced_[run * triangle_size()];
    const double* lengths = &lengths_[run * q()];
    Line* coordinates = &coordinates_[run * q()];
    const Real inverse = 1.0 / row[0];
    Line top{row[q()], -linear_[run * q()] * inverse};
    Affine amplitude{spread_ * lengths[k_ > 0 ? 1 : 0], least_motion_};
    for (Index j = 1; j < q(); ++j) {
      top -= row[j] * coordinates[j];
      amplitude += lengths[j] * size_of(coordinates[j]);
    }
    coordinates[0] = top;
    amplitude += lengths[0] * size_of(top);
    const Affine limits =
        size_of(Line{0.0, limit_before(run)}) + size_of(Line{0.0, limit_before(runs_.next(run))});
    const Affine force = noise_tol_ * (lengths[0] * amplitude + limits);
    sizes_[run] = {amplitude, static_cast<double>(inverse) * force, (1 / unit_) * force};
  }

  // The sums of each order, 1 to k + 1, of the weighted residuals up to the end of the run.
  void message_gradient(int run, Line* sums) const {
    const bool last = runs_.is_last(run);
    for (Index l = 0; l < k_; ++l) sums[l] = {0.0, last ? 0.0 : linear_[run * q() + l + 1]};
    sums[k_] = {0.0, limit_before(runs_.next(run))};
    const Line* coordinates = &coordinates_[run * q()];
    for (Index i = 1; i < q() && !last; ++i) {
      const Real* row = &reduced_[run * triangle_size() + i * width()];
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
    const Real* nodes = &t_[runs_.next(run) - 1];
    Line sum = coordinates[0];
    for (Index l = k_; l > 0; --l) sum = coordinates[l] + (t_[point] - nodes[l]) * sum;
    return {sum.base - y_[point], sum.slope};
  }

  void sum_leftward(int run) {
    Sums sums;
    message_gradient(run, sums.data());
    const double per_unit = 1 / unit_;
    for (int i = runs_.next(run) - 1; i >= run; --i) {
      multipliers_[i] = per_unit * rounded(sums[k_]);
      for (Index l = k_; l > 0; --l) sums[l] += (t_[i + l] - t_[i]) * sums[l - 1];
      sums[0] -= trend_.weights[i] * residual(run, i);
    }
    const Affine miss = size_of(sums[k_] - Line{0.0, limit_before(run)});
    sizes_[run].multiplier_noise += kMissFactor * per_unit * miss;
  }

  // A fit that matches an observation to rounding comes back as that observation.
  void write_x(int run, double rho, double* x) const {
    const double noise =
        noise_tol_ * sizes_[run].amplitude.base / lengths_[run * q() + (k_ > 0 ? 1 : 0)];
    for (int i = run; i < runs_.next(run); ++i) {
      const Line off = residual(run, i);
      const Real moved = static_cast<double>(off.slope) == 0 ? Real{0.0} : rho * off.slope;
      const bool matches = trend_.weights[i] > 0 && size_of(off).base <= noise;
      x[i] =
          static_cast<double>(matches ? trend_.y[i] + moved : centre_ + (y_[i] + off.base + moved));
    }
  }

  // Sums drift by a polynomial from the end at which they begin. Blending those from the two ends
  // leaves no step at either, which D' would turn into a large residual.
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
      sums[0] += trend_.weights[i] * residual(run, i);
      for (Index l = 1; l <= k_; ++l) sums[l] -= (t_[i + l] - t_[i]) * sums[l - 1];
      const double along = std::pow(static_cast<double>(t_[i + 1] - t_[run]), k_ + 1);
      const double left = std::pow(static_cast<double>(t_[end + k_] - t_[i + 1 + k_]), k_ + 1);
      const Affine rightward = (1 / unit_) * rounded(sums[k_]);
      // Past the last observation either way, one of the sums is exactly zero.
      const double share = within(rightward, {0, 0})         ? 0
                           : within(multipliers_[i], {0, 0}) ? 1
                                                             : along / (along + left);
      const Affine blend = (1 - share) * rightward + share * multipliers_[i];
      multipliers[i] = (vanishes ? 0 : blend.base) + (blend.slope == 0 ? 0 : rho * blend.slope);
    }
  }

  const Trend& trend_;
  const Runs& runs_;
  Order k_;
  double noise_tol_;
  const double* limits_ = nullptr;

  // y less `centre_`, whose largest size is `spread_`.
  std::vector<Real> y_;
  double centre_ = 0;
  double spread_ = 0;
  // The positions, scaled to a range near one and carried on past the last point. The sums are
  // then `unit_` times the multipliers.
  std::vector<Real> t_;
  double unit_ = 1;
  // The least weighted length of dx / drho that can move a multiplier by its limit.
  double least_motion_ = 0;
  double mean_price_ = 0;
  std::vector<Affine> multipliers_;

  // The rest have a block for each run. Coordinates are in the order top, state.
  // The triangle of the run's own points, and the same with the incoming message rotated in. The
  // first row of that gives the top from the state, and the other rows are the outgoing message.
  std::vector<Real> own_;
  std::vector<Real> reduced_;
  // The linear term over rho that goes with `reduced_`, and the lengths of its columns.
  std::vector<Real> linear_;
  std::vector<double> lengths_;
  // The rows that give the previous run's state from this run's coordinates.
  std::vector<Real> shift_;
  std::vector<Line> coordinates_;
  std::vector<Sizes> sizes_;
};

}  // namespace

Precision least_precision(const Trend& trend) {
  const double heaviest = trend.weights.maxCoeff();
  const double lightest = (trend.weights.array() > 0).select(trend.weights, heaviest).minCoeff();
  const double growth = std::pow(kGrowthPerOrder, trend.order) * heaviest / lightest;
  return growth > kMostGrowth ? Precision::doubled : Precision::ordinary;
}

std::unique_ptr<Spline> make_spline(const Trend& trend, const Runs& runs, Precision precision,
                                    const Options& options) {
  const auto in_doubles = [&](auto order) {
    return std::make_unique<NewtonSpline<double, decltype(order)>>(trend, runs, options, order);
  };
  if (precision == Precision::doubled) {
    return std::make_unique<NewtonSpline<DoubleDouble, int>>(trend, runs, options, trend.order);
  }
  if (trend.order == 1) return in_doubles(std::integral_constant<int, 1>());
  if (trend.order == 3) return in_doubles(std::integral_constant<int, 3>());
  return in_doubles(trend.order);
}

}  // namespace penaltypath
