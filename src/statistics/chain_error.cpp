#include "statistics/chain_error.h"

#include <iterator>
#include <utility>

namespace penaltypath {
namespace {

double weighted_mean(const GraphSignal& signal) {
  double weight = 0;
  double total = 0;
  for (int v = 0; v < signal.vertices; ++v) {
    weight += signal.weight(v);
    total += signal.weight(v) * signal.value(v);
  }
  return total / weight;
}

}  // namespace

ChainError::ChainError(const GraphSignal& signal, std::vector<Side> sides,
                       const std::vector<TestObservation>& test)
    : signal_(signal),
      sides_(std::move(sides)),
      before_(signal.vertices + 1, {Moments::Zero(), Moments::Zero()}),
      cuts_{-1} {
  const double mean = weighted_mean(signal);
  for (const TestObservation& seen : test) {
    const double y = seen.value - mean;
    before_[seen.vertex + 1].high.tail<3>() += seen.weight * Eigen::Array3d(1, y, y * y);
  }
  for (int v = 0; v < signal.vertices; ++v) {
    before_[v + 1].high.head<2>() = signal.weight(v) * Eigen::Array2d(1, signal.value(v) - mean);
    before_[v + 1] += before_[v];
    if (v == signal.edges || is_cut(v)) {
      total_ += group_error(*cuts_.rbegin(), v);
      cuts_.insert(cuts_.end(), v);
    }
  }
}

void ChainError::set_side(int edge, Side side) {
  total_ += -error_around(edge);
  sides_[edge] = side;
  if (is_cut(edge)) {
    cuts_.insert(edge);
  } else {
    cuts_.erase(edge);
  }
  total_ += error_around(edge);
}

Eigen::Array3d ChainError::expansion(double rho) const {
  const Eigen::Array3d& c = total_.high;
  return {c[0] + rho * (c[1] + rho * c[2]), c[1] + 2 * rho * c[2], c[2]};
}

double ChainError::forward_pull(int edge) const {
  if (edge < 0 || edge == signal_.edges || signal_.idle(edge)) return 0;
  return (signal_.backward ? -1 : 1) * signal_.pull(edge, sides_[edge]);
}

LongSum<Eigen::Array3d> ChainError::group_error(int left_cut, int right_cut) const {
  const Moments sums = (before_[right_cut + 1] - before_[left_cut + 1]).high;
  // As in levels(), a group without weight lies at the signal's mean.
  const double per_weight = sums[0] > 0 ? 1 / sums[0] : 0;
  const double level = sums[1] * per_weight;
  const double rate = (forward_pull(right_cut) - forward_pull(left_cut)) * per_weight;
  const double excess = sums[2] * level - sums[3];
  return {{sums[4] + level * (excess - sums[3]), 2 * rate * excess, sums[2] * rate * rate},
          Eigen::Array3d::Zero()};
}

LongSum<Eigen::Array3d> ChainError::error_around(int edge) const {
  const auto next = cuts_.lower_bound(edge);
  const LongSum<Eigen::Array3d> left = group_error(*std::prev(next), *next);
  return *next == edge ? left + group_error(edge, *std::next(next)) : left;
}

}  // namespace penaltypath
