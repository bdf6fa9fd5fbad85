// The settings of a run. path_control() holds the defaults and checks the values.
#ifndef PENALTYPATH_PATH_OPTIONS_H_
#define PENALTYPATH_PATH_OPTIONS_H_

#include <functional>
#include <limits>
#include <memory>

namespace penaltypath {

class Alarm;

enum class Direction { automatic, up, down };
enum class Stepper { newton, rk45 };
enum class Backend { automatic, sweep, null_space };
// How much the linear engine does for accuracy. `refined` applies iterative refinement at every
// node, which costs about three times as much. `rescaled` also takes the variables' units from the
// rows.
enum class Care { normal, refined, rescaled };

struct Options {
  // The range of rho to record.
  double rho_low = 0;
  double rho_high = std::numeric_limits<double>::infinity();

  Direction direction = Direction::automatic;
  Stepper stepper = Stepper::newton;
  Backend backend = Backend::automatic;
  Care care = Care::normal;
  int threads = 1;

  double max_events = std::numeric_limits<double>::infinity();
  double max_seconds = std::numeric_limits<double>::infinity();
  // Bytes of dense workspace.
  double max_memory = std::numeric_limits<double>::infinity();

  // A slack, or its rate, is zero when |slack| <= tie_tol * (size of the terms that it sums).
  double tie_tol = 1e-12;
  // A vector depends on others when its distance from their span <= rank_tol * its length.
  double rank_tol = 1e-10;
  // A point has drifted when its optimality residual > drift_tol * (size of the terms summed).
  double drift_tol = 1e-9;
  // A step along a curved segment is kept when its estimated error <= step_tol * |point|.
  double step_tol = 1e-6;

  // Asked a few times a second, with the progress so far; false interrupts the run.
  std::function<bool(double rho, double events)> keep_going;
  // Shared by every copy of a run's options; null where kernels need not be stopped.
  std::shared_ptr<Alarm> alarm;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_PATH_OPTIONS_H_
