// The left-to-right half of the solution in spline.h: each run's least-squares problem, reduced to
// a triangle. A run's coordinates are in the order top, state.
#ifndef PENALTYPATH_LINEAR_BANDED_REDUCTION_H_
#define PENALTYPATH_LINEAR_BANDED_REDUCTION_H_

#include <algorithm>
#include <array>
#include <cmath>
#include <type_traits>
#include <vector>

#include "linalg/growth.h"
#include "linear/banded/affine.h"
#include "linear/banded/runs.h"
#include "linear/banded/scaled_trend.h"
#include "linear/banded/triangle.h"
#include "path/watch.h"

namespace penaltypath {

inline constexpr std::size_t kMostColumns = kMaxTrendOrder + 2;
// The multiplications that a point of a new run costs, over all its passes, for each column.
inline constexpr Index kWorkPerColumn = 32;

// Lets a run be stopped at a point of a loop, in the arithmetic that is slow enough to need it.
template <class Real>
void allow_stop_at(int point, Index q) {
  constexpr int kStride = 64;
  if (!std::is_same_v<Real, double> && point % kStride == 0) {
    allow_stop(kStride * q * q * Index{sizeof(Real)});
  }
}

// `Order` is int, or a constant that lets the short loops unroll.
template <class Real, class Order>
class Reduction {
  using Row = std::array<Real, kMostColumns>;

 public:
  Reduction(const ScaledTrend<Real>& data, const Runs& runs, Order order, const Options& options)
      : data_(data), runs_(runs), k_(order) {
    const Index n = runs.points();
    // The count takes in the data and the solution too.
    const auto numbers = static_cast<double>(n * (3 * q() * q() + 5 * q() + 12));
    require_memory(numbers * sizeof(Real) / sizeof(double), options);
    grow(own_, n * triangle_size(), {});
    grow(reduced_, n * triangle_size(), 0.0);
    grow(shift_, n * q() * k_, {});
    grow(linear_, n * q(), 0.0);
    grow(lengths_, n * q(), {});
  }

  // The run's points with the incoming message rotated in, laid out as in triangle.h. The first row
  // gives the top from the state, and the other rows are the outgoing message.
  const Real* triangle(int run) const { return &reduced_[run * triangle_size()]; }
  // The linear term over rho that goes with the triangle, and the lengths of its columns.
  const Real* linear(int run) const { return &linear_[run * q()]; }
  const double* lengths(int run) const { return &lengths_[run * q()]; }
  // The rows that give the previous run's state from this run's coordinates.
  const Real* shift(int run) const { return shift_.data() + run * q() * k_; }

  // Reads the points of a run that is new.
  void reduce_points(int run) {
    const Real* nodes = &data_.t[runs_.next(run) - 1] + 1;
    Real* triangle = &own_[run * triangle_size()];
    std::fill_n(triangle, triangle_size(), 0.0);
    Row row;
    allow_stop((runs_.next(run) - run) * kWorkPerColumn * q());
    for (int i = run; i < runs_.next(run); ++i) {
      row[0] = 1;
      for (Index l = 0; l < k_; ++l) {
        row[l + 1] = row[0];
        row[0] *= data_.t[i] - nodes[l];
      }
      row[q()] = data_.y[i];
      allow_stop_at<Real>(i, q());
      rotate_in<Real>(q(), data_.weights[i], row.data(), triangle);
    }
    // Leibniz's rule gives each Newton polynomial's divided differences from the last one's.
    Real* shift = shift_.data() + run * q() * k_;
    std::fill_n(row.begin(), q(), 0.0);
    row[0] = 1;
    for (Index degree = 0; degree <= k_; ++degree) {
      for (Index l = 0; l < k_; ++l) shift[l * q() + (degree + 1) % q()] = row[l];
      for (Index l = k_ - 1; l >= 0 && degree < k_; --l) {
        row[l] = (data_.t[run + l] - nodes[degree]) * row[l] + (l > 0 ? row[l - 1] : 0.0);
      }
    }
  }

  // Combines the run's points with the incoming message. `push` is the coefficient of the run's top
  // in the penalty, over rho. Returns whether the outgoing message has changed by more than `tol`
  // of its size, where `amplitude` is the size of the run's polynomial.
  bool pass_message(int run, Real push, double tol, Affine amplitude) {
    std::array<Real, kMostColumns * kMostColumns> triangle;
    std::copy_n(&own_[run * triangle_size()], triangle_size(), triangle.begin());
    Row linear;
    std::fill_n(linear.begin(), q(), 0.0);
    linear[0] = push;
    if (run > 0) take_message(run, triangle.data(), linear.data());
    for (Index j = 0; j < q(); ++j) {
      auto square = static_cast<double>(triangle[j * width() + j]);
      for (Index i = 0; i < j; ++i) {
        const auto entry = static_cast<double>(triangle[i * width() + j]);
        square += static_cast<double>(triangle[i * width() + i]) * entry * entry;
      }
      lengths_[run * q() + j] = std::sqrt(square);
    }
    if (runs_.is_pinned(run)) pin_top(triangle.data(), linear.data());
    for (Index j = 1; j < q(); ++j) linear[j] -= linear[0] * triangle[j];
    const bool changed = differs(run, triangle.data(), linear.data(), tol, tol * amplitude);
    std::copy_n(triangle.begin(), triangle_size(), &reduced_[run * triangle_size()]);
    std::copy_n(linear.begin(), q(), &linear_[run * q()]);
    return changed;
  }

 private:
  Index q() const { return k_ + 1; }
  Index width() const { return k_ + 2; }
  Index triangle_size() const { return q() * width(); }

  // With the top held at zero, the first row bears on the state alone. It joins the message, and
  // what is left in its place says that the top is zero.
  void pin_top(Real* triangle, Real* linear) const {
    Row row;
    std::copy_n(triangle, width(), row.begin());
    row[0] = 0.0;
    rotate_in<Real>(q(), triangle[0], row.data(), triangle);
    std::fill_n(triangle + 1, q(), 0.0);
    linear[0] = 0.0;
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

  bool differs(int run, const Real* triangle, const Real* linear, double tol, Affine noise) const {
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

  const ScaledTrend<Real>& data_;
  const Runs& runs_;
  Order k_;
  // Each has a block for each run. `own_` is the triangle of the run's points alone.
  std::vector<Real> own_;
  std::vector<Real> reduced_;
  std::vector<Real> linear_;
  std::vector<double> lengths_;
  std::vector<Real> shift_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_BANDED_REDUCTION_H_
