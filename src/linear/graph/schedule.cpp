#include "linear/graph/schedule.h"

#include <algorithm>

namespace penaltypath {
namespace {

// The horizon is the kRank-th earliest of about kSamples times.
constexpr std::size_t kSamples = 512;
constexpr std::size_t kRank = 16;
// No finite time lies beyond this one, so no scan need follow it.
constexpr double kLastHorizon = std::numeric_limits<double>::max();

constexpr auto kLater = [](const Schedule::Entry& a, const Schedule::Entry& b) {
  return a.time > b.time || (a.time == b.time && a.edge > b.edge);
};

}  // namespace

Schedule::Entry Schedule::first() {
  while (!sorted_.empty() && stale(sorted_.back())) sorted_.pop_back();
  while (!late_.empty() && stale(late_.front())) {
    std::pop_heap(late_.begin(), late_.end(), kLater);
    late_.pop_back();
  }
  if (!late_.empty()) {
    return sorted_.empty() || kLater(sorted_.back(), late_.front()) ? late_.front()
                                                                    : sorted_.back();
  }
  if (sorted_.empty() && horizon_ < kLastHorizon) refill();
  return sorted_.empty() ? Entry{kInfinity, -1} : sorted_.back();
}

void Schedule::add_late(int edge) {
  if (late_.size() < most_late_) {
    late_.push_back({times_[edge], edge});
    std::push_heap(late_.begin(), late_.end(), kLater);
    return;
  }
  late_.clear();
  sorted_.clear();
  horizon_ = -kInfinity;
}

double Schedule::next_horizon() const {
  std::vector<double> sample;
  // An odd stride does not fall into step with the rows of an image.
  const std::size_t stride = (times_.size() / kSamples) | 1U;
  for (std::size_t e = 0; e < times_.size(); e += stride) sample.push_back(times_[e]);
  if (sample.size() <= kRank) return kInfinity;
  std::nth_element(sample.begin(), sample.begin() + kRank, sample.end());
  return sample[kRank];
}

void Schedule::refill() {
  // Where few edges are ever due, every finite time is kept in order, or each would cost a scan.
  horizon_ = std::min(next_horizon(), kLastHorizon);
  const int edges = static_cast<int>(times_.size());
  for (int e = 0; e < edges; ++e) {
    if (times_[e] <= horizon_) sorted_.push_back({times_[e], e});
  }
  std::sort(sorted_.begin(), sorted_.end(), kLater);
  most_late_ = 2 * (sorted_.size() + times_.size() * kRank / kSamples + kSamples);
}

}  // namespace penaltypath
