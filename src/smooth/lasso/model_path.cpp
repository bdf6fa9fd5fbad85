#include "smooth/lasso/model_path.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "linalg/kernels.h"
#include "linalg/stopping.h"

namespace penaltypath {
namespace {

// A pivot below this share of its diagonal entry of H may be only the rounding of earlier sweeps.
constexpr double kDependentPivot = 1e-12;
// An event joins the last point if it is within this share of rho, and its margin there is within
// this many times its noise, which is as well as a converged point knows it.
constexpr double kTiedShare = 1e-7;
constexpr double kTiedNoise = 100;
// More pivots than this for each variable, in one trace, are a cycle.
constexpr std::size_t kMostPivotsEach = 8;

}  // namespace

Matrix& ModelPath::reset(Index size) {
  pivots_.clear();
  Matrix& lower = tableau_.reset(size);
  whole_ = &lower;
  return lower;
}

bool ModelPath::is_independent(Index place, double pivot) const {
  return pivot > kDependentPivot * curvature_[place];
}

bool ModelPath::factor(Vector weight, Vector sign) {
  weight_ = std::move(weight);
  sign_ = std::move(sign);
  curvature_ = whole_->diagonal();
  Vector column;
  for (const bool free : {true, false}) {
    for (Index j = 0; j < sign_.size(); ++j) {
      if (sign_[j] == 0 || (weight_[j] == 0) != free) continue;
      tableau_.column(j, column);
      if (is_independent(j, column[j])) {
        tableau_.sweep(j, column);
      } else if (free) {
        sign_[j] = 0;
      } else {
        return false;
      }
    }
  }
  whole_ = &tableau_.whole();
  return true;
}

// The tableau maps the changes in g on the active set, and in x off it, to those of the state.
Matrix ModelPath::states(const std::vector<LassoPoint>& points) const {
  const Index n = sign_.size();
  const auto count = static_cast<Index>(points.size());
  Matrix change(count, n);
  Matrix result(n + 2, count);
  for (Index t = 0; t < count; ++t) {
    const LassoPoint& point = points[t];
    const double ease = 1 / point.stiffness;
    const double level = point.rho * ease;
    for (Index j = 0; j < n; ++j) {
      const double gradient = point.gradient[j] * ease;
      const bool active = sign_[j] != 0;
      change(t, j) = active ? -(level * sign_[j] * weight_[j] + gradient) : -point.x[j];
      result(j, t) = active ? -point.x[j] : gradient;
    }
    result(n, t) = level;
    result(n + 1, t) = ease;
  }
  // The tableau is symmetric, and as the right factor of a product it need not be copied.
  Matrix response = Matrix::Zero(count, n);
  kernels::add_ab(change, *whole_, 1, response, threads_);
  result.topRows(n) += response.transpose();
  return result;
}

LassoPoint ModelPath::point_of(const VectorView& state, const Vector& sign) const {
  const Index n = sign.size();
  const double stiffness = 1 / state[n + 1];
  LassoPoint point{state[n] * stiffness, Vector(n), Vector(n), stiffness, {}, false};
  for (Index j = 0; j < n; ++j) {
    const bool active = sign[j] != 0;
    point.x[j] = active ? -state[j] : 0;
    point.gradient[j] = active ? -point.rho * sign[j] * weight_[j] : state[j] * stiffness;
  }
  return point;
}

Vector ModelPath::solve(const LassoPoint& point) const {
  return point_of(states({point}).col(0), sign_).x;
}

// An entering variable moves until its gradient is at the bound. The gradient of a leaving one
// moves until it is zero.
void ModelPath::apply(const Pivot& pivot, double* state) const {
  const Index n = sign_.size();
  const Index j = pivot.turn.place;
  const double bound = state[n] * weight_[j];
  const double step = (-pivot.turn.sign * bound - state[j]) / pivot.column[j];
  kernels::axpy(n, step, pivot.column.data(), state);
  state[j] = pivot.turn.sign != 0 ? -step : step - pivot.before * bound;
}

// A column of the tableau after the first few pivots, in product form.
Vector ModelPath::column(Index place, std::size_t pivots) const {
  Vector result = whole_->col(place);
  for (std::size_t k = 0; k < pivots; ++k) {
    const Vector& swept = pivots_[k].column;
    const Index j = pivots_[k].turn.place;
    const double way = pivots_[k].turn.sign != 0 ? 1 : -1;
    if (j == place) {
      result = way / swept[j] * swept;
      result[j] = -1 / swept[j];
    } else {
      const double ratio = result[j] / swept[j];
      kernels::axpy(result.size(), -ratio, swept.data(), result.data());
      result[j] = way * ratio;
    }
  }
  return result;
}

// Only a margin that ends clearly negative has crossed. Of those that then fall to zero with it,
// the first is taken (Bland's rule). Where x is not unique, as when the multinomial's classes split
// evenly, a choice by rounding error would differ from one trace to the next.
ModelPath::Crossing ModelPath::first_crossing(const Vector& left, const VectorView& right,
                                              const Vector& sign, const LassoNoise& noise,
                                              const std::vector<Index>& barred) const {
  struct Fall {
    Turn turn;
    double start;
    double end;
    double noise;
  };
  const Index n = sign.size();
  std::vector<Fall> falls;
  double share = kInfinity;
  for (Index j = 0; j < n; ++j) {
    const bool active = sign[j] != 0;
    const double end = active ? -sign[j] * right[j] : right[n] * weight_[j] - std::abs(right[j]);
    const double error = active ? noise.x[j] : noise.gradient[j];
    if (!(end < error) || (active && weight_[j] == 0)) continue;
    const double next = active ? 0 : -std::copysign(1.0, right[j]);
    const double start =
        std::max(active ? -sign[j] * left[j] : left[n] * weight_[j] + next * left[j], 0.0);
    if (start - end <= error || std::find(barred.begin(), barred.end(), j) != barred.end())
      continue;
    falls.push_back({{j, next}, start, end, error});
    if (end < -error) share = std::min(share, start / (start - end));
  }
  for (const Fall& fall : falls) {
    const bool zero = share <= 1 && fall.start + share * (fall.end - fall.start) <=
                                        fall.noise + 2 * kEpsilon * fall.start;
    if (zero) return {fall.turn, share};
  }
  return {};
}

bool ModelPath::is_tied(const LassoPoint& point, double rho, Turn turn,
                        const LassoNoise& noise) const {
  if (rho >= point.rho) return true;
  if (point.rho - rho > kTiedShare * point.rho) return false;
  const Index j = turn.place;
  if (turn.sign == 0) return std::abs(point.x[j]) <= kTiedNoise * noise.x[j];
  return point.rho * weight_[j] + turn.sign * point.gradient[j] <=
         kTiedNoise * point.stiffness * noise.gradient[j];
}

std::vector<LassoPoint> ModelPath::trace(const std::vector<LassoPoint>& guess,
                                         const LassoNoise& noise, Index most) {
  Matrix ahead = states(guess);
  Vector sign = sign_;
  Vector state = ahead.col(0);
  std::vector<LassoPoint> path = {guess.front()};
  path.front().turns.clear();
  // A column that depends on the active ones has g / rho constant, and so cannot truly cross.
  std::vector<Index> barred;
  std::size_t made = 0;
  Index corners = 0;
  for (Index t = 1; t < ahead.cols();) {
    allow_stop(ahead.size());
    const Crossing crossing = first_crossing(state, ahead.col(t), sign, noise, barred);
    const Turn turn = crossing.turn;
    if (turn.place < 0) {
      state = ahead.col(t);
      if (guess[t].fixed && guess[t].rho < path.back().rho) {
        path.push_back(point_of(state, sign));
        path.back().rho = guess[t].rho;
        path.back().fixed = true;
      }
      ++t;
      continue;
    }
    // The pivots of the last trace serve for as long as the events are the same.
    if (made == pivots_.size() || pivots_[made].turn.place != turn.place ||
        pivots_[made].turn.sign != turn.sign) {
      Vector swept = column(turn.place, made);
      if (turn.sign != 0 && !is_independent(turn.place, swept[turn.place])) {
        barred.push_back(turn.place);
        continue;
      }
      pivots_.resize(made);
      pivots_.push_back({turn, sign[turn.place], std::move(swept)});
    }
    state += crossing.share * (ahead.col(t) - state);
    if (!is_tied(path.back(), state[sign.size()] / state[sign.size() + 1], turn, noise)) {
      LassoPoint corner = point_of(state, sign);
      corner.rho = std::max(corner.rho, guess.back().rho);
      if (++corners > most) {
        corner.rho = (corner.rho + path.back().rho) / 2;
        corner.x = (corner.x + path.back().x) / 2;
        corner.fixed = true;
        path.push_back(std::move(corner));
        break;
      }
      path.push_back(std::move(corner));
    }
    path.back().turns.push_back(turn);
    if (path.size() > 1) path.back().x[turn.place] = 0;
    apply(pivots_[made], state.data());
    for (Index later = t; later < ahead.cols(); ++later) apply(pivots_[made], &ahead(0, later));
    sign[turn.place] = turn.sign;
    barred.clear();
    if (++made > kMostPivotsEach * sign.size()) return {};
  }
  return path;
}

std::vector<Midpoint> ModelPath::correct(const std::vector<LassoPoint>& points,
                                         const std::vector<Index>& turns) const {
  Matrix found = states(points);
  Vector sign = sign_;
  Vector diagonal = whole_->diagonal();
  std::vector<Midpoint> result;
  Index made = 0;
  for (Index t = 0; t < found.cols(); ++t) {
    for (; made < turns[t]; ++made) {
      const Pivot& pivot = pivots_[made];
      const Index j = pivot.turn.place;
      for (Index later = t; later < found.cols(); ++later) apply(pivot, &found(0, later));
      diagonal -= pivot.column.cwiseAbs2() / pivot.column[j];
      diagonal[j] = -1 / pivot.column[j];
      sign[j] = pivot.turn.sign;
    }
    Midpoint middle{point_of(found.col(t), sign), sign, diagonal.cwiseAbs().cwiseSqrt()};
    middle.point.rho = points[t].rho;
    for (Index j = 0; j < sign.size(); ++j) {
      if (sign[j] == 0) middle.scale[j] *= is_independent(j, diagonal[j]) ? points[t].stiffness : 0;
    }
    result.push_back(std::move(middle));
  }
  return result;
}

}  // namespace penaltypath
