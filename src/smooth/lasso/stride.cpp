#include "smooth/lasso/stride.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace penaltypath {
namespace {

// The first window's length, as a share of rho.
constexpr double kFirstShare = 0.25;
// Windows aim at this contraction, which balances iterations against Hessians.
constexpr double kAimedContraction = 0.12;
// In a window that is a brief share of rho, the contraction may be set by rounding or by an inexact
// Hessian, which no shortening would mend. So more is put up with, but only so many such windows
// without an event.
constexpr double kBriefShare = 0.02;
constexpr double kTolerableContraction = 0.5;
constexpr int kMostIdle = 50;
// The most that a window's length grows, and the share of it that is tried after a failure.
constexpr double kMostStretch = 2.5;
constexpr double kRetreat = 0.3;
constexpr int kMostFailures = 8;
// The most that log(rho) falls in a window, and between two of its points. The exception is a
// *leap*: a window that goes straight to the bottom of the range.
constexpr double kLongestFall = 2;
constexpr double kLongestSegment = 0.7;
// After a leap has failed, rho must fall by this factor before the next. No leap but one to zero
// goes further.
constexpr double kLeapPause = 30;

}  // namespace

Stride::Stride(double rho, Vector eta)
    : rho_(rho), earlier_rho_(rho), eta_(std::move(eta)), length_(kFirstShare * rho) {}

double Stride::distance(double a, double b) const { return slowing_ ? a - b : std::log(a / b); }

std::vector<double> Stride::plan(double low, bool may_finish) const {
  const double nearest = rho_ * std::exp(-kLongestFall);
  double end = slowing_ ? rho_ - length_ : rho_ * std::exp(-length_);
  const bool leaps =
      slowing_ && rho_ < leap_from_ && (low == 0 ? may_finish : kLeapPause * low > rho_);
  if (end < nearest) end = leaps ? low : nearest;
  end = std::max(end, low);
  const int pieces =
      slowing_ ? 1 : static_cast<int>(std::ceil(distance(rho_, end) / kLongestSegment));
  std::vector<double> rho = {rho_};
  for (int k = 1; k < pieces; ++k) rho.push_back(rho_ * std::pow(end / rho_, 1.0 * k / pieces));
  rho.push_back(end);
  return rho;
}

double Stride::middle(double end) const {
  return slowing_ ? (rho_ + end) / 2 : std::sqrt(rho_) * std::sqrt(end);
}

Vector Stride::eta_at(double rho) const {
  if (move_.size() == 0 || failures_ > 1) return eta_;
  return eta_ + distance(rho_, rho) / distance(earlier_rho_, rho_) * move_;
}

// The Hessian was taken at the middle of the planned window, so the contraction is in proportion to
// that length, and not to the one achieved.
bool Stride::advance(double end, const Outcome& outcome, Vector eta) {
  const double rho = outcome.rho;
  const bool brief = rho_ - end < kBriefShare * rho_;
  const double aim = brief ? kTolerableContraction : kAimedContraction;
  const double room =
      std::min(aim / outcome.contraction * (rho_ - end), outcome.full_length) / (rho_ - rho);
  idle_ = outcome.eventful ? 0 : idle_ + (rho_ - rho < kBriefShare * rho_ ? 1 : 0);
  const double planned = (rho_ - end) / (rho_ - rho);
  move_ = eta - eta_;
  const double speed = max_abs(move_) / std::log(rho_ / rho);
  // The speed in log(rho) is about a power of rho: the first, or the zeroth.
  if (speed_ > 0) slowing_ = speed < speed_ * std::pow(rho / earlier_rho_, 0.25);
  speed_ = speed;
  earlier_rho_ = std::exchange(rho_, rho);
  eta_ = std::move(eta);
  length_ = distance(earlier_rho_, rho_) * std::clamp(room, kRetreat, kMostStretch * planned);
  if (end == 0) leap_from_ = rho_ / kLeapPause;
  failures_ = 0;
  return idle_ < kMostIdle;
}

bool Stride::retreat(double end) {
  if (end < rho_ * std::exp(-kLongestFall)) leap_from_ = rho_ / kLeapPause;
  length_ = kRetreat * distance(rho_, end);
  return ++failures_ < kMostFailures;
}

}  // namespace penaltypath
