#include "nnls/batch.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <memory>
#include <numeric>
#include <utility>
#include <vector>

#include "linalg/parallel.h"
#include "nnls/audit.h"
#include "nnls/column_solver.h"
#include "nnls/orthogonal.h"
#include "nnls/wide_solver.h"

namespace penaltypath::nnls {
namespace {

using Stop = std::function<bool()>;

// The condition numbers of X'X up to which it is trusted without a look at the residuals. They
// leave about ten digits in an answer, and eight in a step, whose loss errs by the square of that.
constexpr double kTrustedForAnswer = 1e6;
constexpr double kTrustedForStep = 1e8;
// A wide X has its Gram matrix kept only up to this order.
constexpr Index kLargestWideGram = 2048;
constexpr Index kMostColumnsPerTask = 32;
// Less work than this, in columns times their squared length, does not repay waking a thread.
constexpr double kThreadedWork = 2e4;

double tableau_size(const Columns& x) {
  return static_cast<double>(x.cols) * static_cast<double>(std::min(x.rows, x.cols));
}

// Keeps what saves time, as far as `room` allows, and returns the room left.
double factor(SharedDesign& design, Index responses, Purpose purpose, double room) {
  const Index n = design.matrix().rows;
  const Index p = design.matrix().cols;
  const double square = static_cast<double>(p) * static_cast<double>(p);
  const bool repaid = p <= n || p <= std::min(n * responses, kLargestWideGram);
  if (!repaid || square > room) return room;
  design.keep_gram();
  if (p > n || 2 * square > room) return room - square;
  design.keep_inverse(purpose == Purpose::answer ? kTrustedForAnswer : kTrustedForStep);
  return room - 2 * square;
}

// Shares the columns among threads, each with a solver of its own.
class Crew {
 public:
  Crew(int workers, Purpose purpose, Watch& watch)
      : workers_(workers), reports_(purpose == Purpose::answer), watch_(watch) {}

  // make(stop) gives a solver, and solve(solver, k) says whether it solved columns[k].
  // Returns the columns that are left.
  template <class Make, class Solve>
  std::vector<Index> run(const std::vector<Index>& columns, Make make, Solve solve) {
    const auto count = static_cast<Index>(columns.size());
    const Index share = std::clamp(count / (Index{8} * workers_), Index{1}, kMostColumnsPerTask);
    std::vector<decltype(make(nullptr))> solvers(workers_);
    std::vector<Index> left = columns;
    parallel_for((count + share - 1) / share, workers_, [&](Index task, int worker) {
      // Made by its own thread, so that two workspaces do not share a line of cache.
      if (!solvers[worker]) solvers[worker] = make([this, worker] { return stop(worker); });
      const Index end = std::min((task + 1) * share, count);
      Index done = 0;
      for (Index k = task * share; k < end && !stop(worker); ++k) {
        if (!solve(*solvers[worker], k)) continue;
        left[k] = -1;
        ++done;
      }
      solved_ += done;
      if (worker == 0 && reports_) watch_.check_events(0, static_cast<double>(solved_));
    });
    left.erase(std::remove(left.begin(), left.end(), -1), left.end());
    return left;
  }

 private:
  // The watch may call R, so only the calling thread asks it.
  bool stop(int worker) {
    if (worker == 0 && watch_.check()) stopped_ = true;
    return stopped_;
  }

  int workers_;
  bool reports_;
  Watch& watch_;
  std::atomic<bool> stopped_{false};
  std::atomic<Index> solved_{0};
};

// How many threads have room for a workspace of this size, beyond the first one's.
int workers_within(double room, double workspace, int threads) {
  return static_cast<int>(std::min<double>(usable_threads(threads), 1 + room / workspace));
}

}  // namespace

Batch solve_batch(const Columns& x, const Columns& y, Matrix guess, Purpose purpose,
                  const Options& options, Watch& watch) {
  // The orthogonal solver is the larger, with two such arrays of its own and one shared.
  const double workspace = 2 * tableau_size(x);
  const double least = 1.5 * workspace + 3 * static_cast<double>(x.cols * y.cols);
  require_memory(least, options);
  Batch batch{{}, std::move(guess)};
  Matrix& b = batch.coefficients;
  if (b.size() == 0) b.setZero(x.cols, y.cols);
  if (purpose == Purpose::answer) watch.check_events(0, 0);
  SharedDesign design(x, options.threads);
  double room = options.max_memory / sizeof(double) - least;
  Matrix cross;
  if (const auto stop = watch.until_stopped([&] {
        room = factor(design, y.cols, purpose, room);
        cross = design.cross(y);
      })) {
    return {*stop, Matrix::Constant(x.cols, y.cols, std::nan(""))};
  }
  if (!cross.allFinite()) throw InputError("`y` is too large to add up.\nGive it in larger units.");

  const bool small = tableau_size(x) * static_cast<double>(y.cols) < kThreadedWork;
  Crew crew(workers_within(room, workspace, small ? 1 : options.threads), purpose, watch);
  std::vector<char> doubtful(y.cols);
  const auto audit = [&](Index j, bool conditioned) {
    if (purpose == Purpose::step) return true;
    doubtful[j] = passes_audit(design.matrix(), y, j, b.col(j), conditioned, options) ? 0 : 1;
    return doubtful[j] == 0;
  };
  std::vector<Index> left(y.cols);
  std::iota(left.begin(), left.end(), 0);
  left = crew.run(
      left,
      [&](Stop stop) { return std::make_unique<ColumnSolver>(design, options, std::move(stop)); },
      [&](ColumnSolver& solver, Index j) {
        return solver.solve(y, j, cross.col(j), b.col(j)) && (solver.is_clear() || audit(j, true));
      });
  if (std::any_of(left.begin(), left.end(), [&](Index j) { return doubtful[j] == 0; }) &&
      !watch.check()) {
    require_memory(least + static_cast<double>(left.size()) * static_cast<double>(y.rows), options);
    const Matrix reduced = reduce_rows(design.transposed(), y, left, watch);
    if (!watch.check()) {
      left = crew.run(
          left,
          [&](Stop stop) {
            return std::make_unique<OrthogonalSolver>(reduced, x.cols, options, std::move(stop));
          },
          [&](OrthogonalSolver& solver, Index k) {
            return solver.solve(k, b.col(left[k])) && audit(left[k], false);
          });
    }
  }
  if (!left.empty() && purpose == Purpose::answer) {
    left = crew.run(
        left,
        [&](Stop stop) {
          return std::make_unique<WideSolver>(design.matrix(), options, std::move(stop));
        },
        [&](WideSolver& solver, Index k) { return solver.solve(y, left[k], b.col(left[k])); });
  }
  if (!left.empty()) {
    batch.ending = watch.check().value_or(Ending{Status::numerical, "rounding caused a cycle"});
  }
  batch.overlap = b.cwiseProduct(cross).sum();
  b.array().colwise() *= design.scale().array();
  for (const Index j : left) b.col(j).setConstant(std::nan(""));
  return batch;
}

}  // namespace penaltypath::nnls
