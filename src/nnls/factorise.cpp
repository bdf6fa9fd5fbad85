#include "nnls/factorise.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "linalg/kernels.h"
#include "nnls/batch.h"

namespace penaltypath::nnls {
namespace {

// Below this fraction of |X|^2, a loss found by expanding the square has fewer than eleven digits,
// and is summed from the residuals instead.
constexpr double kLeastExpandedLoss = 1e-5;
// Below this fraction, a relative error of 1e-11, the fit is exact.
constexpr double kExactLoss = 1e-22;
// One small gain may only mean that the extrapolation failed. This many in a row end the run.
constexpr int kQuietIterations = 3;
constexpr Index kResidualColumns = 64;

// The beta of the extrapolation. It grows slowly while the loss falls and is cut back when it does
// not, and is capped near the last value that failed. The rates are heuristic: with any, the loss
// never rises.
class Momentum {
 public:
  double value() const { return value_; }
  void succeed() {
    value_ = std::min(ceiling_, 1.1 * value_);
    ceiling_ = std::min(1.0, 1.02 * ceiling_);
  }
  void fail() {
    ceiling_ = value_;
    value_ /= 1.5;
  }

 private:
  double value_ = 0.5;
  double ceiling_ = 1;
};

// Both factors have a row for each component, so X is near v'w and X' is near w'v.
struct Point {
  Ending ending;
  Matrix v;
  Matrix w;
  double loss = kInfinity;
};

bool has_dead_component(const Matrix& factor) {
  return (factor.rowwise().sum().array() == 0).any();
}

// Fills each zero row of `left` with the positive part of a column of X - left'right, the largest
// first. The next solve may give it no weight, so the loss cannot rise.
void revive(const Columns& x, Matrix& left, const Matrix& right) {
  if (!has_dead_component(left)) return;
  const Matrix old = left;
  const auto shortfall = [&](Index i, Index j, double value) {
    return std::max(0.0, value - kernels::dot(old.rows(), &old(0, i), &right(0, j)));
  };
  Vector sizes = Vector::Zero(x.cols);
  for (Index j = 0; j < x.cols; ++j) {
    x.for_each(j, [&](Index i, double value) { sizes[j] += std::pow(shortfall(i, j, value), 2); });
  }
  for (Index k = 0; k < left.rows(); ++k) {
    Index worst = 0;
    if (left.row(k).sum() > 0 || sizes.maxCoeff(&worst) == 0) continue;
    x.for_each(worst, [&](Index i, double value) { left(k, i) = shortfall(i, worst, value); });
    left.row(k) /= std::sqrt(std::exchange(sizes[worst], 0));
  }
}

Matrix pushed(const Matrix& now, const Matrix& before, double momentum) {
  return (now + momentum * (now - before)).cwiseMax(0);
}

class Alternation {
 public:
  Alternation(const Columns& x, const Columns& transposed, const Options& options, Watch& watch)
      : x_(x), transposed_(transposed), options_(options), watch_(watch) {
    const Eigen::Map<const Vector> values(x.value,
                                          x.is_dense() ? x.rows * x.cols : x.start[x.cols]);
    total_ = values.squaredNorm();
    if (!std::isnormal(4 * total_ * kExactLoss) && max_abs(values) > 0) {
      throw InputError("`x` is too large or too small to square.\nGive it in other units.");
    }
  }

  double total() const { return total_; }
  bool exact(const Point& point) const { return point.loss <= kExactLoss * total_; }

  // The best point with this v, where `w` is a guess.
  Point complete(Matrix v, const Matrix& w) {
    Batch batch = solve(x_, v, w);
    Point point{batch.ending, std::move(v), std::move(batch.coefficients)};
    if (point.ending.complete()) point.loss = loss(point, batch.overlap);
    return point;
  }

  // One iteration on from `now`, which followed `before`.
  Point advance(const Point& now, const Point& before, double momentum) {
    Matrix w = pushed(now.w, before.w, momentum);
    const Batch batch = solve(transposed_, w, now.v);
    if (!batch.ending.complete()) return {batch.ending, {}, {}};
    return complete(pushed(batch.coefficients, now.v, momentum), now.w);
  }

 private:
  // The best partner for `left`, whose dead components are first revived.
  Batch solve(const Columns& x, Matrix& left, const Matrix& right) {
    revive(x, left, right);
    const Matrix design = left.transpose();
    return solve_batch({design.rows(), design.cols(), design.data()}, x, right, Purpose::step,
                       options_, watch_);
  }

  Matrix gram(const Matrix& factor) const {
    Matrix result = Matrix::Zero(factor.rows(), factor.rows());
    kernels::add_abt(factor, factor, 1, result, options_.threads);
    return result;
  }

  double loss(const Point& point, double overlap) const {
    const double expanded = total_ - 2 * overlap + gram(point.v).cwiseProduct(gram(point.w)).sum();
    if (expanded > kLeastExpandedLoss * total_) return expanded;
    double sum = 0;
    Matrix residual;
    for (Index first = 0; first < x_.cols; first += kResidualColumns) {
      residual.setZero(x_.rows, std::min(kResidualColumns, x_.cols - first));
      for (Index j = 0; j < residual.cols(); ++j) {
        x_.for_each(first + j, [&](Index i, double value) { residual(i, j) = value; });
      }
      kernels::add_atb(point.v, point.w.middleCols(first, residual.cols()), -1, residual,
                       options_.threads);
      sum += residual.squaredNorm();
    }
    return sum;
  }

  const Columns& x_;
  const Columns& transposed_;
  const Options& options_;
  Watch& watch_;
  double total_;
};

}  // namespace

Factorisation factorise(const Columns& x, const Columns& transposed, const MatrixView& v,
                        Convergence convergence, const Options& options) {
  Watch watch(options);
  watch.check_events(0, 0);
  Alternation alternation(x, transposed, options, watch);
  Point now = alternation.complete(v.transpose(), Matrix::Zero(v.cols(), x.cols));
  Point before = now;
  Momentum momentum;
  Ending ending = now.ending;
  std::vector<double> loss;
  for (int quiet = 0; ending.complete();) {
    loss.push_back(now.loss);
    const auto iterations = static_cast<double>(loss.size());
    watch.check_events(now.loss, iterations);
    if (quiet >= kQuietIterations || alternation.exact(now)) break;
    if (iterations >= convergence.max_iterations) {
      ending = {Status::limit, "it reached `max_iterations`"};
      break;
    }
    Point next = alternation.advance(now, before, momentum.value());
    if (next.loss < now.loss) {
      momentum.succeed();
    } else if (next.ending.complete()) {
      momentum.fail();
      next = alternation.advance(now, now, 0);
    }
    ending = next.ending;
    if (!(next.loss < now.loss)) break;
    quiet = now.loss - next.loss <= convergence.tol * next.loss ? quiet + 1 : 0;
    before = std::exchange(now, std::move(next));
  }
  return {ending, now.v.transpose(), std::move(now.w), std::move(loss), alternation.total()};
}

}  // namespace penaltypath::nnls
