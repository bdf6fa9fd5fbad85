// The minimisers of separable regressions on grids of rho. R/engine-descent.R makes the tasks.
#include <algorithm>
#include <atomic>
#include <iterator>
#include <utility>
#include <vector>

#include "convert_smooth.h"
#include "grid/largest_knot.h"
#include "grid/solve_grid.h"
#include "path/alarm.h"
#include "path/side_by_side.h"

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

// A value for each variable, from one for each coefficient or one for all.
Vector read_per_variable(SEXP values, Index variables, bool intercept, double at_intercept) {
  const auto given = view_vector(values);
  const Index count = variables - (intercept ? 1 : 0);
  require_intact(given.size() == 1 || given.size() == count);
  Vector result = Vector::Constant(variables, given[0]);
  if (given.size() == count) result.tail(count) = given;
  if (intercept) result[0] = at_intercept;
  return result;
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
  const auto each = [&](const char* name, double at_intercept) {
    return read_per_variable(spec[name], p, problem.intercept, at_intercept);
  };
  problem.penalty = {each("price", 0), each("ridge", 0), each("priced", 0),
                     each("lower", -kInfinity), each("upper", kInfinity)};
  task.start = read_vector(spec["start"], p);
  task.known = read_known(spec["known"], p);
  task.rho = view_vector(spec["rho"]);
  require_intact(task.rho.allFinite() && (task.rho.array() >= 0).all() &&
                 (problem.penalty.lower.array() <= problem.penalty.upper.array()).all());
  return task;
}

// One task has all the threads. Several have one each, and share `max_seconds`.
Ending solve_tasks(const std::vector<grid::GridTask>& tasks, const Options& options,
                   std::vector<grid::GridResult>& results) {
  const auto count = static_cast<Index>(tasks.size());
  const int threads = count == 1 ? options.threads : 1;
  const double most_numbers = options.max_memory / sizeof(double);
  std::atomic<double> latest_rho{0};
  std::atomic<double> solved{0};
  std::vector<Ending> endings(count);
  const auto solve = [&](Index k, const Interrupted& interrupted) {
    grid::GridResult& result = results[k];
    Alarm alarm(options.max_seconds - seconds_since(options.alarm->start()), interrupted);
    const auto report = [&] {
      if (!result.points.empty()) latest_rho = result.points.back().rho;
      solved = static_cast<double>(result.points.size());
      alarm.interrupted();
      alarm.poll();
    };
    try {
      report();
      grid::solve_grid(tasks[k], most_numbers, threads, report, result);
    } catch (const Stopped& stop) {
      endings[k] = stop.ending();
    }
  };
  side_by_side(
      count, options.threads, [&] { return !options.keep_going(latest_rho, solved); }, solve);
  if (options.alarm->due()) return *options.alarm->due();
  const auto first = std::find_if_not(endings.begin(), endings.end(),
                                      [](const Ending& ending) { return ending.complete(); });
  return first == endings.end() ? Ending{} : *first;
}

Rcpp::List wrap_grid_result(grid::GridTask& task, grid::GridResult& result, const Ending& ending) {
  std::vector<grid::Point> points = std::move(task.known);
  std::move(result.points.begin(), result.points.end(), std::back_inserter(points));
  std::stable_sort(points.begin(), points.end(),
                   [](const grid::Point& a, const grid::Point& b) { return a.rho > b.rho; });
  Record record;
  for (grid::Point& point : points) {
    if (!record.started()) record.start(point.rho, {}, true);
    record.reach(point.rho);
    record.add_node({point.rho, std::move(point.x), {}});
  }
  record.count("newton_steps", result.steps);
  record.count("passes", result.passes);
  record.finish(ending);
  return wrap_record(record);
}

}  // namespace
}  // namespace penaltypath

// A piece for each task, with the nodes that it knew, and one at as many of its values of rho,
// which fall, as were solved.
// [[Rcpp::export(rng = false)]]
Rcpp::List core_solve_grids(const Rcpp::List& specs, const Rcpp::List& settings) {
  const penaltypath::Options options = penaltypath::read_options(settings);
  std::vector<penaltypath::grid::GridTask> tasks;
  for (const Rcpp::List spec : specs) tasks.push_back(penaltypath::read_grid_task(spec));
  std::vector<penaltypath::grid::GridResult> results(tasks.size());
  const penaltypath::Ending ending = penaltypath::solve_tasks(tasks, options, results);
  Rcpp::List pieces(specs.size());
  for (R_xlen_t k = 0; k < pieces.size(); ++k) {
    pieces[k] = penaltypath::wrap_grid_result(tasks[k], results[k], ending);
  }
  return pieces;
}

// The largest knot of a task's problem, or nothing if the minimiser at rho = Inf is not found.
// [[Rcpp::export(rng = false)]]
Rcpp::NumericVector core_largest_knot(const Rcpp::List& spec, const Rcpp::List& settings) {
  namespace grid = penaltypath::grid;
  const penaltypath::Options options = penaltypath::read_options(settings);
  std::vector<grid::GridTask> tasks;
  grid::GridTask& task = tasks.emplace_back(penaltypath::read_grid_task(spec));
  const grid::SeparablePenalty penalty = task.problem.penalty;
  task.problem.penalty = grid::at_infinite_rho(penalty);
  task.rho = penaltypath::Vector::Ones(1);
  std::vector<grid::GridResult> results(1);
  penaltypath::solve_tasks(tasks, options, results);
  if (results[0].points.empty()) return Rcpp::NumericVector(0);
  const penaltypath::Vector units =
      penaltypath::read_per_variable(spec["unit"], task.start.size(), task.problem.intercept, 1);
  return Rcpp::NumericVector::create(
      grid::largest_knot(penalty, units, results[0].points[0].x, results[0].gradient));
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
