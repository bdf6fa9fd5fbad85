#include "linear/attempt.h"

#include <algorithm>
#include <utility>

#include "linear/walk.h"

namespace penaltypath {
namespace {

// How many segments, from the top or else from the bottom, are right to `tolerance`. The audit's
// own sums are rounded, so each error counts as kEpsilon more.
std::size_t count_sound(const std::vector<SegmentError>& errors, bool from_top, double tolerance) {
  const auto fails = [&](const SegmentError& s) { return !(s.error + kEpsilon <= tolerance); };
  return from_top ? std::find_if(errors.rbegin(), errors.rend(), fails) - errors.rbegin()
                  : std::find_if(errors.begin(), errors.end(), fails) - errors.begin();
}

void keep_one_side(LinearPath& path, double rho, bool above) {
  path.record.keep_one_side(rho, above);
  const auto lost = [&](double jump) { return above ? jump <= rho : jump >= rho; };
  path.jumps.erase(std::remove_if(path.jumps.begin(), path.jumps.end(), lost), path.jumps.end());
}

}  // namespace

bool Attempt::was_stopped() const {
  return status() == Status::interrupted || path.record.ending().cause == out_of_time().cause;
}

double Attempt::error() const {
  double worst = refuted || status() == Status::numerical ? kInfinity : 0;
  for (const SegmentError& segment : errors) worst = std::max(worst, segment.error);
  return worst + kEpsilon;
}

bool Attempt::beats(const Attempt& other, double tolerance) const {
  if (std::min(error(), other.error()) <= tolerance) return error() <= other.error();
  const auto sound = [&](const Attempt& attempt) {
    return std::max(count_sound(attempt.errors, true, tolerance),
                    count_sound(attempt.errors, false, tolerance));
  };
  return sound(*this) > sound(other);
}

std::optional<double> Attempt::sound_from(double top, double tolerance) const {
  const std::size_t sound = count_sound(errors, true, tolerance);
  if (sound == 0 || errors.back().high != top) return std::nullopt;
  return errors[errors.size() - sound].low;
}

void Attempt::replace_low_end(Attempt low, const Centring* centring) {
  const double seam = low.path.record.high();
  keep_one_side(path, seam, true);
  for (Node& node : path.record.amendable_nodes()) {
    if (centring == nullptr) break;
    double intercept = centring->y_mean;
    for (std::size_t k = 0; k < node.x.index.size(); ++k) {
      intercept -= centring->x_means[node.x.index[k]] * node.x.value[k];
    }
    node.x.index.push_back(static_cast<int>(centring->x_means.size()));
    node.x.value.push_back(intercept);
  }
  path.record.join_below(low.path.record);
  if (!low.path.record.ending().complete() || path.conflict.empty()) {
    path.record.set_ending(low.path.record.ending());
  }
  path.floor = low.path.floor;
  path.jumps.insert(path.jumps.end(), low.path.jumps.begin(), low.path.jumps.end());
  const auto below = [&](const SegmentError& segment) { return segment.low < seam; };
  errors.erase(std::remove_if(errors.begin(), errors.end(), below), errors.end());
  errors.insert(errors.begin(), low.errors.begin(), low.errors.end());
  precise = true;
  refuted = false;
}

void Attempt::cut_back(double tolerance, const std::optional<Ending>& stopped) {
  if (error() <= tolerance) return;
  const bool downward = path.record.downward();
  if (const std::size_t sound = count_sound(errors, downward, tolerance); sound < errors.size()) {
    keep_one_side(path, downward ? errors[errors.size() - 1 - sound].high : errors[sound].low,
                  downward);
  }
  path.floor.reset();
  path.conflict.clear();
  if (stopped || status() != Status::numerical) {
    path.record.set_ending(stopped.value_or(lost_accuracy()));
  }
}

}  // namespace penaltypath
