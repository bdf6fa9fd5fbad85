// The path of a smooth program, as a curve for the engine's loop.
//
// At an event, rows whose margins are zero and falling change sides one at a time. That settles
// any tie if the objective is strictly convex. Where it leaves the equations singular, the problem
// is solved afresh a little further on, and that point's segment is followed back to the event. So
// jumps, and the rho at which the minimiser ceases to exist, need no logic of their own.
#ifndef PENALTYPATH_SMOOTH_PROGRAM_CURVE_H_
#define PENALTYPATH_SMOOTH_PROGRAM_CURVE_H_

#include <map>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "path/ties.h"
#include "smooth/minimise.h"
#include "smooth/smooth_writer.h"

namespace penaltypath {

// The least and the greatest rho at which a priced row's term in some stationarity equation is as
// large as the objective's.
Range typical_rho(Program& program, const Vector& y);

class ProgramCurve final : public Curve {
 public:
  // `writer` may be null if nothing is recorded.
  ProgramCurve(Program& program, SmoothWriter* writer, const Options& options, Watch& watch);

  // Follows the path from `position` to t = end, and leaves it where the run stopped. A run upward
  // is also complete where x is *at rest*: within tolerance of its limit as rho grows.
  Ending run(Position& position, double end, Record& record);
  bool at_rest() const { return at_rest_; }
  // Whether x was still approaching its limit, as 1 / rho, when it was taken to be at rest.
  bool creeping() const { return creeping_; }
  // Whether the run was given up because the violation reaches its infimum only as x diverges.
  bool escaped() const { return escaped_; }
  // Where a run that ended "unbounded" found that the minimiser ceases to exist.
  double floor() const { return floor_; }

  bool tangent(double t, const Vector& y, Vector& rate) override;
  bool correct(CurvePoint& point, const Aim& aim) override;
  double distance(const CurvePoint& point, const Vector& change) const override;
  Forecast approach(const CurvePoint& from) override;
  bool is_least_of_many(Index margin) const override {
    return segment_->blocks().set_of(margin / 2) != nullptr;
  }
  bool may_leave_crawl() const override { return segment_->blocks().has_open(); }
  std::optional<Ending> turn(CurvePoint& point, Index margin, Record& record) override;
  void open_step(const CurvePoint& from, const CurvePoint& to, Record& record) override;
  void store(const CurvePoint& point, Record& record) override;
  std::optional<Ending> arrived(const CurvePoint& point) override;

 private:
  Ending advance(CurvePoint& point, Record& record);
  void apply_postponements(CurvePoint& point) const;
  void catch_up(CurvePoint& point);
  void note_move(const CurvePoint& from, const CurvePoint& to, bool jumped);
  double span(const CurvePoint& point) const;
  double speed(const CurvePoint& point) const;
  Index falling_margin(const CurvePoint& point, TieRule rule) const;
  Forecast next_closing(const CurvePoint& point) const;
  std::vector<Place> without_faded(const CurvePoint& point) const;
  bool overshoots(const CurvePoint& point) const;
  bool cross_last_stretch(CurvePoint& point, Index margin, Record& record);
  bool pivot(CurvePoint& point, Index margin);
  std::optional<Ending> restart(CurvePoint& point, const std::vector<Place>& seats);
  void make_regular(Position& position);
  void adopt(Position position, CurvePoint& point);
  Minimum minimise_at(double t, const CurvePoint& near, const std::vector<Place>& seats);
  double farthest_rho(const CurvePoint& point);
  bool comes_to_rest(const CurvePoint& point, double tolerance);
  bool is_slight(const CurvePoint& point, double share);
  std::optional<Ending> stalled_at_end(const CurvePoint& point);
  bool is_blurred_runaway(const CurvePoint& point);
  bool runs_away(const CurvePoint& point);

  Program& program_;
  SmoothWriter* writer_;
  const Options& options_;
  Watch& watch_;

  std::unique_ptr<Segment> segment_;
  // The margins whose zeros are hidden by noise, each with the t before which its event cannot be.
  std::map<Index, double> postponed_;
  // The margins of dependent blocks, each with the least that it may fall to in this step.
  std::vector<std::pair<Index, double>> least_margins_;
  double end_ = 0;
  // Where the run began, and the least typical rho there.
  Vector first_x_;
  double first_rho_ = 1;
  // The same, unless some of the data are far smaller than the gradient's terms there.
  double least_rho_ = 1;
  Vector largest_x_;
  bool regular_ = true;
  bool at_rest_ = false;
  bool creeping_ = false;
  bool escaped_ = false;
  bool looked_ahead_ = false;
  bool running_away_ = false;
  double floor_ = 0;
  // Since the last step: how often the run has restarted, the least gap that it may leave, and the
  // length of which gaps are shares.
  int restarts_ = 0;
  double least_gap_ = 0;
  double gap_unit_ = 0;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_PROGRAM_CURVE_H_
