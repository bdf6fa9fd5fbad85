#include "linear/graph/merges.h"

#include <algorithm>
#include <boost/sort/pdqsort/pdqsort.hpp>
#include <cstring>
#include <utility>

#include "linalg/pages.h"

namespace penaltypath {
namespace {

// This and the next two affect only the speed.
constexpr std::ptrdiff_t kFirstWindow = 128;
// A stretch of no more windows than this is not worth cutting.
constexpr std::ptrdiff_t kFewWindows = 8;
// One cut in this many is dropped for a later horizon. A round should merge as large a share.
constexpr std::ptrdiff_t kShare = 4;
constexpr std::size_t kMergesPerCheck = 4096;
// An error of `tie_tol` in a group's level leaves eight digits in that of one this much heavier.
constexpr double kLopsided = 1e4;

}  // namespace

Merges::Merges(std::vector<ChainGroup> groups, double price, double tie_tol, Watch& watch)
    : groups_(std::move(groups)),
      price_(price),
      tie_tol_(tie_tol),
      watch_(watch),
      window_(kFirstWindow) {}

const std::vector<Merge>& Merges::next_round(double end) {
  // The record grows as the rounds shrink, so each round gives back what the last one held.
  found_ = std::vector<Merge>();
  if (reached_ >= end) return found_;
  reserve_large(found_, groups_.size());
  Stretch whole{groups_.data(), static_cast<std::ptrdiff_t>(groups_.size()), window_, latest_};
  while (found_.empty() && reached_ < end) {
    if (round(whole, end)) reached_ = end;
  }
  if (watch_.check()) found_.clear();
  groups_ = std::vector<ChainGroup>(whole.groups, whole.groups + whole.size);
  window_ = whole.window;
  latest_ = whole.latest;
  boost::sort::pdqsort_branchless(found_.begin(), found_.end(),
                                  [](const Merge& a, const Merge& b) { return a.rho < b.rho; });
  // Each merge holds the amount by which it lowers sum B^2 / W. Adding these up from the last has
  // no cancellation.
  double left = growth();
  for (auto merge = found_.rbegin(); merge != found_.rend(); ++merge) {
    left += std::exchange(merge->growth, left);
  }
  return found_;
}

double Merges::growth() const {
  double sum = 0;
  for (const ChainGroup& group : groups_) {
    const double pull = price_ * group.pull;
    sum += pull * (pull / group.weight);
  }
  return sum;
}

[[gnu::always_inline]] inline Slack Merges::gap(const ChainGroup& a, const ChainGroup& b) const {
  const Eigen::Array2d weights(a.weight, b.weight);
  const Eigen::Array2d means = Eigen::Array2d(a.total, b.total) / weights;
  const Eigen::Array2d slopes = -price_ * Eigen::Array2d(a.pull, b.pull) / weights;
  return {a.step * (means[1] - means[0]), a.step * (slopes[1] - slopes[0]), means.abs().sum(),
          slopes.abs().sum()};
}

// One for each window, and one at the end of the stretch.
std::vector<Merges::Cut> Merges::safest_cuts(const Stretch& stretch) const {
  const Clock clock(stretch.latest, false, tie_tol_);
  const auto open_until = [&](const ChainGroup& a, const ChainGroup& b) {
    if (a.step == 0) return kInfinity;
    const Slack now = gap(a, b);
    return clock.earliest(now, now.slope + 2 * (price_ / a.weight + price_ / b.weight));
  };
  std::vector<Cut> cuts;
  for (std::ptrdiff_t first = 1; first + stretch.window < stretch.size; first += stretch.window) {
    Cut best{first, 0};
    for (std::ptrdiff_t k = first; k < first + stretch.window; ++k) {
      const double time = open_until(stretch.groups[k - 1], stretch.groups[k]);
      if (time > best.open_until) best = {k, time};
    }
    cuts.push_back(best);
  }
  cuts.push_back({stretch.size, kInfinity});
  return cuts;
}

// Carries out every merge up to a horizon, and returns whether that was `end`.
// NOLINTNEXTLINE(misc-no-recursion): a part has about a quarter of the stretch at most.
bool Merges::round(Stretch& stretch, double end) {
  if (watch_.check()) return true;
  if (stretch.size <= kFewWindows * stretch.window) {
    merge_in_order(stretch, end);
    return true;
  }
  const std::vector<Cut> cuts = safest_cuts(stretch);
  std::vector<double> times(cuts.size());
  std::transform(cuts.begin(), cuts.end(), times.begin(), [](Cut cut) { return cut.open_until; });
  const auto passed = times.begin() + static_cast<std::ptrdiff_t>(times.size()) / kShare;
  std::nth_element(times.begin(), passed, times.end());
  const double horizon = std::min(*passed, end);

  const Stretch before = stretch;
  stretch.size = 0;
  std::ptrdiff_t done = 0;
  for (const Cut& cut : cuts) {
    if (cut.open_until < horizon) continue;
    Stretch part{before.groups + done, cut.size - done, before.window, before.latest};
    while (!round(part, horizon)) continue;
    std::memmove(stretch.groups + stretch.size, part.groups, part.size * sizeof(ChainGroup));
    stretch.size += part.size;
    stretch.latest = std::max(stretch.latest, part.latest);
    done = cut.size;
  }
  const std::ptrdiff_t groups_per_merge = before.size / (before.size - stretch.size + 1);
  if (groups_per_merge >= kShare) {
    stretch.window *= std::min(groups_per_merge, before.size / before.window);
  }
  return horizon == end;
}

void Merges::merge_in_order(Stretch& stretch, double end) {
  ChainGroup* const groups = stretch.groups;
  const int size = static_cast<int>(stretch.size);
  Clock clock(stretch.latest, false, tie_tol_);
  const auto meeting = [&](int k) {
    const int next = links_[k].after;
    if (next == size || groups[k].step == 0) return kInfinity;
    return clock.touches(gap(groups[k], groups[next]));
  };
  links_.resize(size);
  for (int k = 0; k < size; ++k) links_[k] = {k - 1, k + 1};
  meetings_.reset(size, meeting);

  double lead = tie_tol_;
  // Of two groups that merge, the first is left without weight.
  while (meetings_.earliest() <= end && meetings_.earliest() < kInfinity) {
    const int k = meetings_.winner();
    const auto [before, after] = links_[k];
    ChainGroup& gone = groups[k];
    ChainGroup& kept = groups[after];
    const Slack closing = gap(gone, kept);
    const double rho = std::min(clock.touches(closing), meetings_.earliest());
    // A merge at the same rho as the one before may be caused by it. So it is given that one's
    // `lead`, and never comes due before it.
    if (rho > clock.t()) lead = 1 - std::min(clock.earliest(closing, 0) / rho, 1.0);
    const double inertia = gone.weight * (kept.weight / (gone.weight + kept.weight));
    found_.push_back(
        {rho, closing.slope * (closing.slope * inertia), gone.edge, static_cast<float>(lead)});
    const auto [light, heavy] = std::minmax(gone.weight, kept.weight);
    lopsided_tie_ = lopsided_tie_ || (rho == clock.t() && rho > 0 && heavy > kLopsided * light);
    clock.advance(rho);
    crossed_ = crossed_ || clock.breached(closing);
    if (found_.size() % kMergesPerCheck == 0 && watch_.check()) break;

    kept.weight += std::exchange(gone.weight, 0);
    kept.total += gone.total;
    kept.pull = static_cast<std::int8_t>(kept.pull + gone.pull);
    links_[after].before = before;
    meetings_.set(k, kInfinity);
    meetings_.set(after, meeting(after));
    if (before < 0) continue;
    links_[before].after = after;
    meetings_.set(before, meeting(before));
  }
  stretch.size =
      std::remove_if(groups, groups + size, [](const ChainGroup& g) { return g.weight == 0; }) -
      groups;
  stretch.latest = clock.t();
}

}  // namespace penaltypath
