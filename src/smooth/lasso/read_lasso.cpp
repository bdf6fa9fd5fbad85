#include "smooth/lasso/read_lasso.h"

#include <cmath>
#include <memory>
#include <utility>

#include "smooth/lasso/window.h"

namespace penaltypath {
namespace {

// A step that is not below this share of the last calls for a new Hessian, up to so many times.
constexpr double kSlowStep = 0.1;
constexpr int kMostHessians = 4;

class ActiveSetReader {
 public:
  ActiveSetReader(Program& program, Lasso lasso, const Options& options, Watch& watch)
      : program_(program),
        lasso_(std::move(lasso)),
        options_(options),
        set_(lasso_),
        window_(lasso_, set_, options, watch, program.work()) {}

  bool read(double rho, const std::vector<Place>& seats, Eigen::Ref<Vector> guess) {
    std::vector<Index> active;
    Vector signs = Vector::Zero(guess.size());
    for (Index j = 0; j < guess.size(); ++j) {
      const Index row = lasso_.row[j];
      const bool anchored = seats[program_.own_rows() + j] == Place::basic;
      if (anchored && (guess[j] != 0 || row >= 0)) return false;
      if (row >= 0 && side_of(seats[row]) == Side::on) continue;
      active.push_back(j);
      signs[j] = anchored ? 0 : 1;
      if (row < 0) continue;
      const bool upper = seats[row] == Place::upper;
      signs[j] = upper == (program_.affine().unit_coefficient(row) > 0) ? 1 : -1;
    }
    set_.assign(active);
    Vector x = set_.gather(guess);
    const Vector sign = set_.gather(signs);
    if (active.empty() || !set_.fits(options_) || !converge(rho, sign, x) ||
        (set_.gather(lasso_.weight).array() > 0 && x.array() * sign.array() <= 0).any()) {
      return false;
    }
    Vector slope = set_.predictors(x);
    if (!std::isfinite(lasso_.regression.loss.slopes(slope))) return false;
    const Vector gradient = lasso_.regression.gradient(slope);
    for (Index j = 0; j < guess.size(); ++j) {
      const double bound = (1 + options_.drift_tol) * rho * lasso_.weight[j];
      if (!set_.holds(j) && !(std::abs(gradient[j]) <= bound)) return false;
    }
    guess.setZero();
    set_.scatter(x, guess);
    return true;
  }

 private:
  bool converge(double rho, const Vector& sign, Vector& x) {
    for (int hessians = 0; hessians < kMostHessians; ++hessians) {
      if (!window_.prepare(set_.predictors(x), rho, x, sign) || window_.sign() != sign) break;
      for (double last = kInfinity;;) {
        const std::optional<Vector> step = window_.newton_step(rho, x);
        if (!step || !step->allFinite()) return false;
        const double size = window_.relative_size(*step, x);
        x += *step;
        if (size <= options_.tie_tol) return window_.is_optimal(rho, x);
        if (!(size < kSlowStep * last)) break;
        last = size;
      }
    }
    return false;
  }

  const Program& program_;
  Lasso lasso_;
  const Options& options_;
  WorkingSet set_;
  Window window_;
};

}  // namespace

LassoReader make_lasso_reader(Program& program, const Options& options, Watch& watch) {
  std::optional<Lasso> lasso = as_lasso(program);
  if (!lasso) return {};
  const auto reader = std::make_shared<ActiveSetReader>(program, std::move(*lasso), options, watch);
  return [reader](double rho, const std::vector<Place>& seats, const Eigen::Ref<Vector>& x) {
    return reader->read(rho, seats, x);
  };
}

}  // namespace penaltypath
