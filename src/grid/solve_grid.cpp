#include "grid/solve_grid.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <utility>

#include "grid/descent.h"

namespace penaltypath::grid {
namespace {

// The points that one pass checks: as many as a tile of a matrix product holds.
constexpr Index kLongestBatch = 16;
// The working set has this many spare variables, besides as many as are in the model.
constexpr Index kSpare = 100;
// Newton's method is quick within this factor of a known rho. A longer way is taken in stages.
constexpr double kStageFactor = 0.7;
constexpr int kMostStages = 30;
constexpr Index kOutside = kLongestBatch;

class GridSolver {
 public:
  GridSolver(const GridTask& task, double most_numbers, int threads, GridResult& result)
      : task_(task),
        penalty_(task.problem.penalty),
        columns_(task.problem, threads),
        descent_(task.problem, columns_, most_numbers, threads),
        result_(result),
        x_(Vector::Zero(columns_.size())),
        pressure_(Vector::Zero(columns_.size())),
        forecast_(pressure_),
        joined_(columns_.size(), kOutside) {
    for (const Point& point : task.known) guides_[point.rho] = point.x;
  }

  void run(const std::function<void()>& report) {
    if (task_.rho.size() == 0 || !survey()) return;
    const std::vector<Stage> stages = plan();
    for (std::size_t next = 0; next < stages.size();) {
      const auto count = std::min(static_cast<std::size_t>(batch_), stages.size() - next);
      choose_working_set();
      Matrix slopes(columns_.rows(), static_cast<Index>(count));
      for (; solved_ < slopes.cols() && solve(stages[next + solved_].rho); ++solved_) {
        slopes.col(solved_) = balanced_slope();
      }
      result_.steps = descent_.steps();
      if (solved_ == 0) return;
      next += check(&stages[next], slopes.leftCols(solved_));
      report();
    }
  }

 private:
  struct Stage {
    double rho;
    bool wanted;
  };

  // Solves for the variables that are free at the nearest known point, and ranks the others there.
  bool survey() {
    origin_ = guides_.empty() ? task_.rho[0] : nearest(task_.rho[0])->first;
    const bool cold = guides_.empty();
    if (cold) {
      const Vector start = task_.start.cwiseMax(penalty_.lower).cwiseMin(penalty_.upper);
      guides_[origin_] = SparseVector::from_dense(start.data(), start.size());
    }
    for (Index j = 0; j < x_.size(); ++j) {
      if (penalty_.rest(j) != 0 || !penalty_.at_corner(j, 0)) lasting_.push_back(j);
    }
    for (const Index j : lasting_) include(j);
    if (!solve(origin_)) return false;
    const Matrix gradient = columns_.all_products(balanced_slope());
    rank(gradient.row(0).transpose(), origin_, 0);
    // The start is a minimiser for any rho at which no variable presses to leave it.
    if (cold && origin_ > 0 && pressure_.maxCoeff() > 1) {
      SparseVector point = std::move(guides_.begin()->second);
      origin_ *= pressure_.maxCoeff();
      guides_ = {{origin_, std::move(point)}};
    }
    return true;
  }

  std::vector<Stage> plan() const {
    std::vector<Stage> stages;
    double from = origin_;
    for (Index k = 0; k < task_.rho.size(); ++k) {
      const double rho = task_.rho[k];
      const double known = nearest(rho)->first;
      if (known >= rho && (known < from || from < rho)) from = known;
      for (int count = 0; count < kMostStages && rho < kStageFactor * from; ++count) {
        // Towards zero the model soon stops changing, so the stages lengthen.
        from *= count < kMostStages / 2 ? kStageFactor : std::pow(kStageFactor, count / 3.0);
        if (rho < from) stages.push_back({from, false});
      }
      stages.push_back({rho, true});
      from = rho;
    }
    return stages;
  }

  using Guides = std::map<double, SparseVector>;

  Guides::const_iterator nearest(double rho) const {
    const auto above = guides_.lower_bound(rho);
    if (above == guides_.begin()) return above;
    const auto below = std::prev(above);
    return above == guides_.end() || rho * rho < below->first * above->first ? below : above;
  }

  // The line through the nearest point and its neighbour, but within the nearest's stretches. A
  // lasso is linear in rho under a quadratic loss, and tends to be so in log(rho) under any other.
  void predict(double rho, bool extrapolate) {
    for (const Index j : working_) x_[j] = 0;
    const auto near = nearest(rho);
    auto far = rho > near->first || near == guides_.begin() ? std::next(near) : std::prev(near);
    if (far == guides_.end()) far = near == guides_.begin() ? near : std::prev(near);
    const bool logs = !task_.problem.quadratic && std::min({rho, near->first, far->first}) > 0;
    const auto along = [&](double to) {
      return logs ? std::log(to / near->first) : to - near->first;
    };
    const double share = far == near || !extrapolate ? 0 : along(rho) / along(far->first);
    // A neighbour that is much closer than rho says little of the way there.
    const double used = share < -4 ? 0 : share;
    const SparseVector& from = near->second;
    const SparseVector& to = far->second;
    std::size_t other = 0;
    for (std::size_t k = 0; k < from.index.size(); ++k) {
      const int j = from.index[k];
      while (other < to.index.size() && to.index[other] < j) ++other;
      const double end = other < to.index.size() && to.index[other] == j ? to.value[other] : 0;
      include(j);
      x_[j] = from.value[k];
      if (penalty_.at_corner(j, x_[j])) continue;
      const Stretch stretch = penalty_.stretch(j, rho, x_[j], true);
      x_[j] = std::clamp(x_[j] + used * (end - x_[j]), stretch.low, stretch.high);
    }
    if (!columns_.has_intercept()) return;
    // The intercept of the shifted columns is extrapolated for itself, since clamping moves the
    // other.
    x_[0] = (1 - used) * shifted_intercept(from) + used * shifted_intercept(to);
  }

  double shifted_intercept(const SparseVector& x) {
    double sum = 0;
    for (std::size_t k = 0; k < x.index.size(); ++k) {
      columns_[x.index[k]];
      sum += x.value[k] * (x.index[k] == 0 ? 1 : columns_.shift(x.index[k]));
    }
    return sum;
  }

  bool solve(double rho) {
    for (const bool extrapolate : {true, false}) {
      predict(rho, extrapolate);
      if (!std::is_sorted(working_.begin(), working_.end()))
        std::sort(working_.begin(), working_.end());
      if (!descent_.minimise(rho, working_, x_)) continue;
      Indices moved;
      double intercept = x_[0];
      for (const Index j : working_) {
        if (x_[j] != 0 || (j == 0 && columns_.has_intercept())) moved.push_back(j);
        if (x_[j] != 0) intercept -= columns_.shift(j) * x_[j];
      }
      SparseVector& stored = guides_[rho] = {};
      for (const Index j : moved) {
        stored.index.push_back(static_cast<int>(j));
        stored.value.push_back(j == 0 && columns_.has_intercept() ? intercept : x_[j]);
      }
      return true;
    }
    return false;
  }

  void include(Index j) {
    if (joined_[j] != kOutside) return;
    working_.push_back(j);
    joined_[j] = solved_;
  }

  // The slopes less what is left of their sum, which a column with a large mean would magnify.
  Vector balanced_slope() const {
    const Vector& slope = descent_.slope();
    if (!columns_.may_shift()) return slope;
    const Vector sizes = slope.cwiseAbs();
    return slope - slope.sum() / std::max(sizes.sum(), std::numeric_limits<double>::min()) * sizes;
  }

  // A variable at zero enters when its pressure, the gradient over its price, passes one. The
  // forecast is for as many points ahead as the next batch has, given the pressure `back` points
  // ago.
  void rank(const Vector& gradient, double rho, Index back) {
    descent_.expect(gradient);
    const double ahead = back == 0 ? 0 : static_cast<double>(batch_) / static_cast<double>(back);
    for (Index j = 0; j < x_.size(); ++j) {
      const bool open = gradient[j] < 0 ? penalty_.upper[j] > 0 : penalty_.lower[j] < 0;
      const double now = open ? std::abs(gradient[j]) / (rho * penalty_.price[j]) : 0;
      // Without a price, any gradient will do.
      const double bounded = std::isfinite(now) ? now : 1;
      forecast_[j] = bounded + ahead * std::max(bounded - pressure_[j], 0.0);
      pressure_[j] = bounded;
    }
  }

  void choose_working_set() {
    const auto moved =
        std::count_if(working_.begin(), working_.end(), [&](Index j) { return x_[j] != 0; });
    const Index size = 2 * moved + kSpare;
    solved_ = 0;
    double least = -1;
    if (2 * size < x_.size()) {
      Vector sorted = forecast_;
      std::nth_element(sorted.data(), sorted.data() + size, sorted.data() + sorted.size(),
                       std::greater<>());
      least = sorted[size];
    }
    for (const Index j : working_) {
      joined_[j] = kOutside;
      x_[j] = 0;
    }
    working_.clear();
    for (Index j = 0; j < x_.size(); ++j) {
      if (forecast_[j] > least) include(j);
    }
    for (const Index j : lasting_) include(j);
    for (const Index j : missed_) include(j);
  }

  // Keeps the points up to the first that lacked a variable, and returns their number.
  Index check(const Stage* stages, const MatrixView& slopes) {
    const Index count = slopes.cols();
    const bool whole = *std::max_element(joined_.begin(), joined_.end()) == 0;
    const Matrix gradients = columns_.all_products(whole ? slopes.rightCols(1) : slopes);
    ++result_.passes;
    Index passed = count;
    Indices failing;
    for (Index j = 0; j < x_.size() && !whole; ++j) {
      for (Index b = 0; b < std::min(count, joined_[j]); ++b) {
        if (std::abs(gradients(b, j)) <= stages[b].rho * penalty_.price[j]) continue;
        if (penalty_.residual(j, stages[b].rho, 0, gradients(b, j)) == 0) continue;
        passed = std::min(passed, b);
        failing.push_back(j);
        break;
      }
    }
    if (passed > 0) missed_.clear();
    missed_.insert(missed_.end(), failing.begin(), failing.end());
    for (Index b = 0; b < passed; ++b) {
      if (stages[b].wanted) result_.points.push_back({stages[b].rho, guides_[stages[b].rho]});
    }
    result_.gradient = gradients.bottomRows(1).transpose();
    batch_ =
        passed < count ? std::max(count - passed, batch_ / 2) : std::min(batch_ + 2, kLongestBatch);
    rank(result_.gradient, stages[count - 1].rho, passed < count ? 0 : count);
    return passed;
  }

  const GridTask& task_;
  const SeparablePenalty& penalty_;
  RegressionColumns columns_;
  Descent descent_;
  GridResult& result_;
  // The latest point at each rho, which is a minimiser once it has been checked.
  Guides guides_;
  double origin_ = 0;
  Vector x_;
  Vector pressure_;
  Vector forecast_;
  Indices working_;
  // The variables that are always in the working set, since they cannot rest at zero.
  Indices lasting_;
  // For each variable, how many of the batch's points were solved before it joined the set.
  Indices joined_;
  Index solved_ = 0;
  Indices missed_;
  Index batch_ = 8;
};

}  // namespace

void solve_grid(const GridTask& task, double most_numbers, int threads,
                const std::function<void()>& report, GridResult& result) {
  GridSolver(task, most_numbers, threads, result).run(report);
}

}  // namespace penaltypath::grid
