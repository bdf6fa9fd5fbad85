#include "response/residual_walk.h"

#include <algorithm>
#include <utility>

#include "linear/screening/stages.h"

namespace penaltypath {
namespace {

// A working set that fails grows by half, and by at least this many of the columns nearest to
// entering, so that all its factorisations together cost little more than the last.
constexpr Index kLeastGrowth = 60;

bool has_only_unit_rows(const Rows& rows) {
  for (Index i = 0; i < rows.size(); ++i) {
    if (rows.unit_variable(i) < 0) return false;
  }
  return true;
}

}  // namespace

// Some columns of a matrix, as dense or as sparse as it is. All of them are not copied.
class ColumnSubset {
 public:
  ColumnSubset(const Columns& x, const std::vector<char>& inside) : view_(x) {
    view_.cols = std::count(inside.begin(), inside.end(), 1);
    if (view_.cols == x.cols) return;
    if (x.is_dense()) values_.reserve(x.rows * view_.cols);
    for (Index j = 0; j < x.cols; ++j) {
      if (inside[j] == 0) continue;
      const Index first = x.is_dense() ? j * x.rows : x.start[j];
      const Index last = x.is_dense() ? first + x.rows : x.start[j + 1];
      values_.insert(values_.end(), x.value + first, x.value + last);
      if (!x.is_dense()) index_.insert(index_.end(), x.index + first, x.index + last);
      start_.push_back(static_cast<int>(index_.size()));
    }
    view_ = {x.rows, view_.cols, values_.data(), index_.data(),
             x.is_dense() ? nullptr : start_.data()};
  }

  const Columns& view() const { return view_; }

 private:
  Columns view_;
  std::vector<double> values_;
  std::vector<int> index_;
  std::vector<int> start_{0};
};

// The problem in the working columns, with the last response moved by `shift`.
struct ResidualWalk::Stage {
  Stage(const ResidualWalk& walk, double shift)
      : shift(shift),
        columns(walk.data_.x, walk.inside_),
        data{columns.view(), walk.data_.y, walk.data_.weights, Vector(columns.view().cols),
             walk.data_.intercept} {
    std::vector<Index> position(walk.inside_.size());
    for (Index j = 0, k = 0; j < walk.data_.x.cols; ++j) {
      position[j] = k;
      if (walk.inside_[j] != 0) data.ridge[k++] = walk.data_.ridge[j];
    }
    const Rows& all = walk.rows_;
    Rows rows = is_whole(walk) ? all : Rows(data.x.cols);
    for (Index i = 0; i < all.size(); ++i) {
      const Index j = all.unit_variable(i);
      if (j >= 0 && walk.inside_[j] == 0) continue;
      whole_rows.push_back(i);
      if (is_whole(walk)) continue;
      rows.append_unit(position[j], all.unit_coefficient(i), all.rhs(i), all.price(i));
    }
    data.y[data.y.size() - 1] += shift;
    centring = find_centring(data);
    centred = make_design(data.x, centring.x_means, {}, walk.options_.threads);
    loss = centre_squares(data, centring, walk.options_);
    response.emplace(*loss, std::move(rows), walk.rho_, walk.options_, walk.watch_);
  }

  bool is_whole(const ResidualWalk& walk) const { return data.x.cols == walk.data_.x.cols; }

  // The rate is -X'W v for the last observation's indicator v, times `sign`.
  Ending start(const BasisState& whole_sides, double sign) {
    BasisState sides;
    for (const Index i : whole_rows) sides.push_back(whole_sides[i]);
    const Index last = data.x.rows - 1;
    const Vector pull = Vector::Unit(data.x.rows, last) * (-sign * data.weights[last]);
    Vector rate(data.x.cols);
    centred->transposed_times(pull.data(), rate.data());
    return response->start(sides, rate);
  }

  double shift;
  ColumnSubset columns;
  SquaresData data;
  std::vector<Index> whole_rows;
  Centring centring;
  std::unique_ptr<Design> centred;
  std::unique_ptr<Quadratic> loss;
  std::optional<MovingResponse> response;
};

ResidualWalk::ResidualWalk(const SquaresData& data, const Rows& rows, double rho, BasisState sides,
                           const Options& options, Watch& watch)
    : data_(data),
      rows_(rows),
      rho_(rho),
      first_sides_(std::move(sides)),
      options_(options),
      watch_(watch),
      centring_(find_centring(data)),
      design_(make_design(data.x, {}, {}, options.threads)),
      limits_(zero_limits(rows, rho)),
      inside_(data.x.cols, 1) {
  if (!has_only_unit_rows(rows) || data.x.cols <= kLeastGrowth) return;
  for (Index i = 0; i < rows.size(); ++i) {
    if (first_sides_[i] == Side::on && rows.rhs(i) == 0) inside_[rows.unit_variable(i)] = 0;
  }
  // A stage needs a variable.
  inside_[0] = 1;
}

ResidualWalk::~ResidualWalk() = default;

// A residual's rate is at most about one, since the map from y to the residuals is a contraction.
ResidualSegment ResidualWalk::residuals_on(const ResponseSegment& segment, double sign) const {
  const SquaresData& data = stage_->data;
  const Index n = data.x.rows;
  const double origin = std::abs(stage_->shift);
  ResidualSegment result{origin + segment.from, origin + segment.to, Leg::Lines(n)};
  Vector moved = Vector::Unit(n, n - 1) * sign;
  if (data.intercept) moved.array() -= sign * data.weights[n - 1] / data.weights.sum();
  Vector& base = result.residuals.base;
  Vector& rate = result.residuals.rate;
  stage_->centred->times(segment.x.base.data(), base.data());
  stage_->centred->times(segment.x.rate.data(), rate.data());
  base = (data.y.array() - stage_->centring.y_mean).matrix() + segment.from * moved - base;
  rate = moved - rate;
  if (max_abs(rate) <= options_.drift_tol) rate.setZero();
  return result;
}

Vector ResidualWalk::correlations(const Vector& residuals) const {
  const Vector weighted = residuals.cwiseProduct(data_.weights);
  Vector result(data_.x.cols);
  design_->transposed_times(weighted.data(), result.data());
  if (data_.intercept) result -= weighted.sum() * centring_.x_means;
  return result;
}

// If a column outside the working set would leave zero on the segment, ends it there, widens the
// set and returns true. A failure that is only rounding error costs a stage, and no accuracy.
bool ResidualWalk::cut_at_first_failure(ResidualSegment& segment) {
  if (stage_->is_whole(*this)) return false;
  if (correlation_.size() == 0) correlation_ = correlations(segment.residuals.base);
  const Vector rate = correlations(segment.residuals.rate);
  double step = segment.to - segment.from;
  std::vector<Index> failing;
  for (Index j = 0; j < rate.size(); ++j) {
    if (inside_[j] != 0) continue;
    const double below = correlation_[j] - limits_.lower[j];
    const double above = limits_.upper[j] - correlation_[j];
    const double room =
        rate[j] == 0 ? kInfinity : (rate[j] > 0 ? above : below) / std::abs(rate[j]);
    const double until = below >= 0 && above >= 0 ? room : 0;
    if (until < step) failing.clear();
    if (until <= step && until < kInfinity) failing.push_back(j);
    step = std::min(step, until);
  }
  if (step < kInfinity) correlation_ += step * rate;
  if (failing.empty()) return false;
  segment.to = segment.from + step;
  for (const Index j : failing) inside_[j] = 1;
  widen(correlation_);
  return true;
}

void ResidualWalk::widen(const Vector& correlation) {
  Vector rank(correlation.size());
  for (Index j = 0; j < rank.size(); ++j) {
    const double limit = correlation[j] > 0 ? limits_.upper[j] : limits_.lower[j];
    rank[j] = limit == 0 ? -kInfinity : -correlation[j] / limit;
  }
  const Index growth = std::max(kLeastGrowth, stage_->data.x.cols / 2);
  for (const Index j : choose_working_set(inside_, rank, growth)) inside_[j] = 1;
}

Ending ResidualWalk::walk(double sign, const std::function<bool(const ResidualSegment&)>& visit) {
  BasisState sides = first_sides_;
  std::vector<ResponseSegment> segments;
  for (double reached = 0;;) {
    if (!stage_ || stage_->shift != 0) stage_ = std::make_unique<Stage>(*this, sign * reached);
    correlation_.resize(0);
    Ending ending = stage_->start(sides, sign);
    for (bool cut = false; !cut;) {
      if (ending.complete()) ending = stage_->response->follow(1, segments);
      if (!ending.complete()) return ending;
      ResidualSegment segment = residuals_on(segments.front(), sign);
      cut = cut_at_first_failure(segment);
      reached = segment.to;
      const bool done = (reached > segment.from && !visit(segment)) || reached == kInfinity;
      if (cut) {
        const std::vector<Index>& rows = stage_->whole_rows;
        for (std::size_t k = 0; k < rows.size(); ++k) sides[rows[k]] = segments.front().sides[k];
        stage_.reset();
      }
      if (done) return ending;
    }
  }
}

}  // namespace penaltypath
