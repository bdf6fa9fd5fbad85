// A trend filter's basis, the rows that are `on`, and the pivots that keep it optimal.
//
// The ratio test is made run by run, and only where the spline's update reached. It differs from
// that of a graph (linear/graph/clock.h) in that each slack comes with a running estimate of its
// own rounding error, which grows with the order and may call for more precision.
#ifndef PENALTYPATH_LINEAR_BANDED_TREND_SET_H_
#define PENALTYPATH_LINEAR_BANDED_TREND_SET_H_

#include <memory>
#include <optional>
#include <vector>

#include "linear/banded/spline.h"
#include "linear/graph/schedule.h"
#include "linear/walk.h"

namespace penaltypath {

// At `t`, which has an error of up to `doubt`, `row` moves to `side`. A row of E takes with it all
// up to `last`.
struct Pivot {
  double t = kInfinity;
  double doubt = 0;
  int row = -1;
  Side side = Side::on;
  int last = -1;
};

// Each run's first pivot, and the earliest of those.
class Agenda {
 public:
  explicit Agenda(int runs) : pivots_(runs), times_(runs) {}

  void set(int run, const Pivot& pivot) {
    pivots_[run] = pivot;
    times_.set(run, pivot.t);
  }

  Pivot first() {
    const int run = times_.first().edge;
    return run < 0 ? Pivot{} : pivots_[run];
  }

 private:
  std::vector<Pivot> pivots_;
  Schedule times_;
};

// The limits on a multiplier, over rho times its row's weight.
struct Limits {
  double lower;
  double upper;
};

inline constexpr Limits kTwoSided{-1, 1};
inline constexpr Limits kOneSided{0, 1};
// With these the rows D x <= 0 are hard, and rho prices their slack. Walking down from a polynomial
// to rho = 0 therefore finds the top of a one-sided path.
inline constexpr Limits kHardAbove{-1, kInfinity};

inline Limits limits_of(const Trend& trend) { return trend.one_sided ? kOneSided : kTwoSided; }

// The limit, over rho, that a row's multiplier has on `side`.
double limit_at(Limits limits, Side side, double weight);

// Those limits for the rows of D, which is what Spline::update() takes.
Vector held_limits(const Trend& trend, const std::vector<Side>& sides);

// A row of weight zero is always a break, and has no events.
std::vector<Side> with_free_breaks(const Trend& trend, std::vector<Side> sides);

// Every row of D is active, and none of E.
std::vector<Side> polynomial_sides(const Trend& trend);

// Writes the spline's point at rho[k] to column k of `x` and, unless it is null, of `multipliers`.
void write_column(const Trend& trend, const Runs& runs, const Spline& spline, const VectorView& rho,
                  Index k, double* x, double* multipliers);

class TrendSet final : public ActiveSet {
 public:
  // Both are borrowed.
  TrendSet(const Trend& trend, const Options& options);

  // Takes `sides`, which are optimal at `from`. Returns false if they leave x undetermined.
  bool seat(const std::vector<Side>& sides, Limits limits, double from, bool downward);
  // The same, and then walks on, and leaves the sides at `to` in their place.
  Ending travel(std::vector<Side>& sides, Limits limits, double from, double to, bool downward,
                Record* record, Watch& watch);
  // Follows a change in the trend's data and weights on these runs.
  void reread(RunSpan changed);

  const Runs& runs() const { return runs_; }
  const Spline& spline() const { return *spline_; }
  double pivots() const { return pivots_; }
  // The pivot that is due first, and the one that next_pivot() chose.
  Pivot earliest() { return agenda_.first(); }
  const Pivot& chosen() const { return chosen_; }

  // The sign of a row's residual along the segment.
  Side residual_side(int row) const;
  std::vector<Side> residual_sides() const;
  // Calls visit(row, side) for each row whose residual_side() may have changed since the last call.
  template <class Visitor>
  void visit_stale(Visitor visit) {
    for (const int row : stale_) {
      visit(row, residual_side(row));
      is_stale_[row] = 0;
    }
    stale_.clear();
  }

  double t() const override { return t_; }
  double next_pivot(double end, TieRule rule) override;
  void open_segment(double next, Record& record) override;
  void advance(double next, Record* /*record*/) override { t_ = next; }
  std::optional<Ending> pivot(TieGuard& guard) override;
  bool recover() override;

 private:
  bool in_doubles() const { return precision_ == Precision::ordinary; }
  Side side(int row) const { return runs_.sides()[row]; }
  bool is_free(int row) const { return trend_.row_weights[row] == 0; }
  bool is_due(const Pivot& pivot) const { return pivot.t - pivot.doubt <= t_; }

  void hold(int row, Side side);
  RunSpan move(int row, Side side, TieGuard& guard);
  bool rebuild(const std::vector<Side>& sides);
  bool follow(RunSpan fresh);
  void plan(RunSpan touched);
  void adapt_precision(double rho);
  void mark_stale(int row);

  bool is_rounding(double rho, int row) const;
  bool is_breached(Affine slack, Affine noise, int row) const;
  Pivot crossing(Affine slack, Affine noise, int row, Side side) const;
  Pivot jump_pivot(int run, const RunSummary& summary) const;
  Pivot multiplier_pivot(int row, Affine multiplier, Affine noise) const;
  int next_outside(int row, int end, int stride, double rho) const;
  Pivot first_pivot(int run, const RunSummary& summary) const;
  void choose_least_index();

  // For a shaped trend; see trend_shape.cpp.
  Pivot shape_pivot(int run, const RunSummary& summary) const;
  Pivot top_pivot(Affine slack, Affine noise, int first, int last, Side side) const;
  Pivot lift_pivot(int run, const RunSummary& summary) const;
  RunSpan move_shaped(const Pivot& pivot, TieGuard& guard);
  RunSpan pin(int run, TieGuard& guard);
  void move_tops(int first, int last, Side side, TieGuard& guard);
  void note_flatness(int run, const RunSummary& summary);

  const Trend& trend_;
  const Options& options_;
  double rho_per_value_;
  Extent extent_;
  // Below this rho no observation has moved by its own size.
  double faintest_;
  Runs runs_;
  Precision least_precision_;
  Precision precision_;
  std::unique_ptr<Spline> spline_;
  // The rho at which every run's precision was last checked.
  double checked_rho_ = 0;
  Agenda agenda_;
  Limits limits_ = kTwoSided;
  // The rows' weights; in the search for the top of a path, which needs them finite, ones.
  Vector prices_;
  const Affine* multipliers_ = nullptr;
  // Each break's multiplier over rho, and how many are not zero. With none, x has stopped moving.
  Vector held_;
  int pulling_ = 0;
  // What the spline's noise is multiplied by.
  double caution_ = 1;
  bool downward_ = true;
  double t_ = -kInfinity;
  Pivot chosen_;
  double pivots_ = 0;
  // The rows whose side may differ from the record's.
  std::vector<int> stale_;
  std::vector<char> is_stale_;
  // For each row of E, whether it is zero along the segment.
  std::vector<char> is_flat_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_BANDED_TREND_SET_H_
