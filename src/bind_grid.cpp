// The minimisers of separable regressions on grids of rho. R/engine-descent.R makes the tasks.
#include <atomic>
#include <utility>
#include <vector>

#include "convert_smooth.h"
#include "grid/solve_grid.h"
#include "linalg/parallel.h"
#include "path/watch.h"

namespace penaltypath {
namespace {

std::vector<grid::Point> read_known(const Rcpp::List& nodes, Index variables) {
  const Vector rho = view_vector(nodes["rho"]);
  const Rcpp::List x = nodes["x"];
  const Rcpp::IntegerVector index = x["index"];
  const Vector value = read_vector(x["value"], index.size());
  const Vector start = read_vector(x["start"], rho.size() + 1);
  std::vector<grid::Point> points;
  for (Index k = 0; k < rho.size(); ++k) {
    require_intact(rho[k] >= 0 && start[k] >= 0 && start[k + 1] <= value.size());
    SparseVector& point = points.emplace_back(grid::Point{rho[k], {}}).x;
    for (auto at = static_cast<Index>(start[k]); at < static_cast<Index>(start[k + 1]); ++at) {
      require_intact(index[at] >= 1 && index[at] <= variables);
      point.index.push_back(index[at] - 1);
      point.value.push_back(value[at]);
    }
  }
  return points;
}

grid::GridTask read_grid_task(const Rcpp::List& spec) {
  grid::GridTask task;
  grid::SeparableProblem& problem = task.problem;
  problem.x = view_columns(spec["matrix"]);
  problem.intercept = Rcpp::as<bool>(spec["intercept"]);
  problem.quadratic = Rcpp::as<bool>(spec["quadratic"]);
  problem.ignores_shifts = Rcpp::as<bool>(spec["ignores_shifts"]);
  problem.loss = read_predictor_loss(spec);
  const Index n = problem.loss->weights().size();
  require_intact(n > 0 && problem.x.rows > 0 && problem.x.cols > 0 && n % problem.x.rows == 0);
  require_intact(n == problem.x.rows || !(problem.intercept || problem.ignores_shifts));
  const Index p = n / problem.x.rows * problem.x.cols + (problem.intercept ? 1 : 0);
  problem.offset = read_vector(spec["offset"], n);
  problem.penalty = {read_vector(spec["price"], p), read_vector(spec["ridge"], p),
                     read_vector(spec["priced"], p), read_vector(spec["lower"], p),
                     read_vector(spec["upper"], p)};
  task.start = read_vector(spec["start"], p);
  task.known = read_known(spec["known"], p);
  task.rho = view_vector(spec["rho"]);
  require_intact(task.rho.allFinite() && (task.rho.array() >= 0).all() &&
                 (problem.penalty.lower.array() <= problem.penalty.upper.array()).all());
  return task;
}

// Only the caller's thread may ask R about an interrupt. The others stop when it has.
class Follower final : public Stopper {
 public:
  Follower(const std::atomic<bool>& stopped, const Options& options)
      : stopped_(stopped), options_(options) {}

  void poll() override {
    if (seconds_since(options_.alarm->start()) >= options_.max_seconds) {
      throw Stopped(out_of_time());
    }
    if (stopped_) throw Stopped(interruption());
  }

 private:
  const std::atomic<bool>& stopped_;
  const Options& options_;
};

// One task has all the threads. Several have one each.
Ending solve_tasks(const std::vector<grid::GridTask>& tasks, const Options& options,
                   std::vector<grid::GridResult>& results) {
  const auto count = static_cast<Index>(tasks.size());
  const int threads = count == 1 ? options.threads : 1;
  const double most_numbers = options.max_memory / sizeof(double);
  Watch watch(options);
  std::atomic<bool> stopped{false};
  std::vector<Ending> endings(count);
  const auto solve = [&](Index k, int worker) {
    grid::GridResult& result = results[k];
    std::optional<Follower> follower;
    if (worker > 0) follower.emplace(stopped, options);
    const auto report = [&] {
      if (follower) return follower->poll();
      if (!result.points.empty()) {
        watch.check_events(result.points.back().rho, static_cast<double>(result.points.size()));
      }
      if (const std::optional<Ending> due = watch.check()) throw Stopped(*due);
    };
    try {
      report();
      grid::solve_grid(tasks[k], most_numbers, threads, report, result);
    } catch (const Stopped& stop) {
      endings[k] = stop.ending();
      stopped = true;
    } catch (...) {
      stopped = true;
      throw;
    }
  };
  watch.until_stopped([&] { parallel_for(count, options.threads, solve); });
  if (const std::optional<Ending> due = watch.check(); due && stopped) return *due;
  const auto first = std::find_if_not(endings.begin(), endings.end(),
                                      [](const Ending& ending) { return ending.complete(); });
  return first == endings.end() ? Ending{} : *first;
}

Rcpp::List wrap_grid_result(grid::GridResult& result, const Ending& ending) {
  Record record;
  for (grid::Point& point : result.points) {
    if (!record.started()) record.start(point.rho, {}, true);
    record.reach(point.rho);
    record.add_node({point.rho, std::move(point.x), {}});
  }
  record.count("newton_steps", result.steps);
  record.count("passes", result.passes);
  record.finish(ending);
  Rcpp::List piece = wrap_record(record);
  piece["gradient"] = wrap_vector(result.gradient);
  return piece;
}

}  // namespace
}  // namespace penaltypath

// A piece for each task, with a node at as many of its values of rho, which fall, as were solved.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_solve_grids(const Rcpp::List& specs, const Rcpp::List& settings) {
  const penaltypath::Options options = penaltypath::read_options(settings);
  std::vector<penaltypath::grid::GridTask> tasks;
  for (const Rcpp::List spec : specs) tasks.push_back(penaltypath::read_grid_task(spec));
  std::vector<penaltypath::grid::GridResult> results(tasks.size());
  const penaltypath::Ending ending = penaltypath::solve_tasks(tasks, options, results);
  Rcpp::List pieces(specs.size());
  for (R_xlen_t k = 0; k < pieces.size(); ++k) {
    pieces[k] = penaltypath::wrap_grid_result(results[k], ending);
  }
  return pieces;
}

// The loss at each column of eta, up to a constant.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_predictor_losses(const Rcpp::List& spec, SEXP eta) {
  const std::unique_ptr<penaltypath::PredictorLoss> loss = penaltypath::read_predictor_loss(spec);
  const penaltypath::Columns columns = penaltypath::view_columns(eta);
  penaltypath::require_intact(columns.is_dense() && columns.rows == loss->weights().size());
  penaltypath::Vector values(columns.cols);
  for (penaltypath::Index k = 0; k < values.size(); ++k) {
    values[k] = loss->expand(columns.dense().col(k))->value.sum();
  }
  return penaltypath::wrap_vector(values);
}
