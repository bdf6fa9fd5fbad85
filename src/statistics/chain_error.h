// The squared error with which a chain's path predicts other observations at the same vertices.
//
// A group's level is affine in rho, so its error is a quadratic that sums over its vertices give.
// An event replaces the quadratics of at most two groups, and costs O(log n).
#ifndef PENALTYPATH_STATISTICS_CHAIN_ERROR_H_
#define PENALTYPATH_STATISTICS_CHAIN_ERROR_H_

#include <set>
#include <vector>

#include "linear/graph/graph_signal.h"
#include "linear/graph/long_sum.h"

namespace penaltypath {

struct TestObservation {
  int vertex;
  double weight;
  double value;
};

class ChainError {
 public:
  // The signal must be a chain with some weight, and must outlive this.
  ChainError(const GraphSignal& signal, std::vector<Side> sides,
             const std::vector<TestObservation>& test);

  void set_side(int edge, Side side);

  // The error at rho + t, for the present sides, as the coefficients of 1, t and t^2.
  Eigen::Array3d expansion(double rho) const;

 private:
  // Of the signal, w and w y; of the test observations, w, w y and w y^2.
  using Moments = Eigen::Array<double, 5, 1>;

  bool is_cut(int edge) const { return sides_[edge] != Side::on || signal_.idle(edge); }
  // The edge's multiplier over rho, signed as if it pointed forward; zero beyond the ends.
  double forward_pull(int edge) const;
  // The coefficients, in rho, of the error of the vertices between two cuts.
  LongSum<Eigen::Array3d> group_error(int left_cut, int right_cut) const;
  // The same, for the one or two groups that an edge touches.
  LongSum<Eigen::Array3d> error_around(int edge) const;

  const GraphSignal& signal_;
  std::vector<Side> sides_;
  // Sums over the vertices before each one, with values measured from the signal's mean.
  std::vector<LongSum<Moments>> before_;
  // The edges between groups, and one beyond each end.
  std::set<int> cuts_;
  LongSum<Eigen::Array3d> total_{Eigen::Array3d::Zero(), Eigen::Array3d::Zero()};
};

}  // namespace penaltypath

#endif  // PENALTYPATH_STATISTICS_CHAIN_ERROR_H_
