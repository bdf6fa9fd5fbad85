// The part of TrendSet that holds a shaped trend to E x >= 0.
//
// A run is pinned when its top falls to zero. Its rows of D and E are then dependent, and have many
// choices of multipliers. With S_j the multipliers that Spline gives, the others are S_j + M_j for
// any M that falls from RunSummary::pinning, just before the run, to zero at its end. One choice
// lies within the limits +- rho c_j exactly when
//
//   (S_q + rho c_q) - (S_p - rho c_p) >= 0   for all p < q,
//
// where the two brackets are zero at the run's end and minus `pinning` before its start. When a
// pair fails, the rows of E from p + 1 to q escape. So no pivot is spent on the choice.
#include <algorithm>
#include <cmath>

#include "linear/banded/trend_set.h"

namespace penaltypath {

Pivot TrendSet::shape_pivot(int run, const RunSummary& summary) const {
  const bool pinned = runs_.is_pinned(run);
  const Pivot of_d = pinned ? jump_pivot(run, summary) : first_pivot(run, summary);
  const Pivot of_e =
      pinned ? lift_pivot(run, summary)
             : top_pivot(summary.top, summary.top_noise, run, runs_.last_top(run), Side::on);
  return of_e.t < of_d.t ? of_e : of_d;
}

Pivot TrendSet::top_pivot(Affine slack, Affine noise, int first, int last, Side side) const {
  Pivot pivot = crossing(slack, noise, std::min(first, runs_.rows() - 1), side);
  pivot.row = runs_.rows() + first;
  pivot.last = runs_.rows() + last;
  return pivot;
}

// The least slack over the pairs is concave in rho, so Newton's method climbs from zero to its root
// in a few passes over the run (Dinkelbach, 1967).
Pivot TrendSet::lift_pivot(int run, const RunSummary& summary) const {
  const int last = runs_.last_top(run);
  const auto upper = [&](int q) {
    return q == last ? Affine{0, 0} : multipliers_[q] + Affine{0, prices_[q]};
  };
  const auto lower = [&](int p) {
    return p < run ? -1.0 * summary.pinning : multipliers_[p] - Affine{0, prices_[p]};
  };
  Pivot best;
  for (double rho = 0; rho < kInfinity; rho = -best.t) {
    double highest = value_at(lower(run - 1), rho);
    double least = 0;
    int highest_at = run - 1;
    int from = 0;
    int to = -1;
    for (int q = run; q <= last; ++q) {
      const double sum = q < last ? multipliers_[q].base + rho * multipliers_[q].slope : 0;
      const double room = q < last ? rho * prices_[q] : 0;
      if (sum + room - highest < least) {
        least = sum + room - highest;
        from = highest_at;
        to = q;
      }
      if (sum - room > highest) {
        highest = sum - room;
        highest_at = q;
      }
    }
    if (to < 0) break;
    // Beyond doubles, the sums have been rounded since their noise was worked out.
    const Affine noise =
        summary.multiplier_noise + 4 * kEpsilon * (size_of(upper(to)) + size_of(lower(from)));
    const Pivot pivot = top_pivot(upper(to) - lower(from), noise, from + 1, to, Side::below);
    if (!(pivot.t < best.t)) break;
    best = pivot;
  }
  return best;
}

RunSpan TrendSet::move_shaped(const Pivot& pivot, TieGuard& guard) {
  if (pivot.row < runs_.rows()) {
    const bool pinned = runs_.is_pinned(pivot.row) || runs_.is_pinned(pivot.row + 1);
    const RunSpan fresh = move(pivot.row, pivot.side, guard);
    return pinned ? pin(fresh.first, guard) : fresh;
  }
  const int first = pivot.row - runs_.rows();
  const int last = pivot.last - runs_.rows();
  if (pivot.side == Side::on) return pin(first, guard);
  const int run = runs_.run_of(first);
  const RunSpan whole{run, runs_.next(run)};
  if (last < runs_.last_top(run)) move(last, Side::below, guard);
  if (first > run) move(first - 1, Side::above, guard);
  move_tops(first, last, Side::below, guard);
  return whole;
}

// Pinned neighbours become one run.
RunSpan TrendSet::pin(int run, TieGuard& guard) {
  move_tops(run, runs_.last_top(run), Side::on, guard);
  if (!runs_.is_last(run) && runs_.is_pinned(runs_.next(run))) {
    move(runs_.next(run) - 1, Side::on, guard);
  }
  if (run > 0 && runs_.is_pinned(run - 1)) return move(run - 1, Side::on, guard);
  return {run, runs_.next(run)};
}

void TrendSet::move_tops(int first, int last, Side side, TieGuard& guard) {
  for (int top = first; top <= last; ++top) {
    const int row = runs_.rows() + top;
    guard.note(row, static_cast<int>(this->side(row)), static_cast<int>(side));
    runs_.set_top_side(top, side);
  }
}

// A top that stays at zero is as active as one that is pinned.
void TrendSet::note_flatness(int run, const RunSummary& summary) {
  const char flat = within(summary.top, caution_ * summary.top_noise) ? 1 : 0;
  const auto end = is_flat_.begin() + runs_.last_top(run) + 1;
  for (auto top = is_flat_.begin() + run; (top = std::find(top, end, 1 - flat)) != end; ++top) {
    *top = flat;
    mark_stale(runs_.rows() + static_cast<int>(top - is_flat_.begin()));
  }
}

}  // namespace penaltypath
