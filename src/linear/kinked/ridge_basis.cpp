#include "linear/kinked/ridge_basis.h"

#include <utility>
#include <vector>

#include "linear/dense/null_space_basis.h"

namespace penaltypath {
namespace {

// kMostRidgeChange to this power is below the precision of doubles.
constexpr int kMostRidgeIterations = 17;

// Gives the loss another ridge for as long as it lives.
class BorrowedRidge {
 public:
  BorrowedRidge(KinkedLoss& loss, const Vector& ridge) : loss_(loss), own_(loss.ridge()) {
    loss.set_ridge(ridge);
  }
  BorrowedRidge(const BorrowedRidge&) = delete;
  BorrowedRidge& operator=(const BorrowedRidge&) = delete;
  ~BorrowedRidge() { loss_.set_ridge(own_); }

  const Vector& own() const { return own_; }

 private:
  KinkedLoss& loss_;
  Vector own_;
};

class RidgeBasis final : public Basis {
 public:
  RidgeBasis(KinkedLoss& loss, const ScaledProblem& problem, const Options& options)
      : loss_(loss),
        problem_(problem),
        factors_(problem, options),
        no_target_(Vector::Zero(problem.rows().size())) {}

  bool rebuild(const std::vector<Index>& rows) override {
    factored_ = loss_.ridge();
    return factors_.rebuild(rows);
  }

  void solve(const Vector& force, const Vector& target, Motion& out) override {
    const BorrowedRidge old(loss_, factored_);
    factors_.solve(force, target, out);
    amend(old.own(), out);
  }

  // A motion that is zero, or has no curvature, moves no variable that has a ridge.
  bool probe(Index row, Motion& out) override {
    const BorrowedRidge old(loss_, factored_);
    const bool flips = factors_.probe(row, out);
    if (flips) amend(old.own(), out);
    return flips;
  }

  void flip(Index row) override {
    const BorrowedRidge old(loss_, factored_);
    factors_.flip(row);
  }

  bool exchange(Index leaving, Index entering) override {
    const BorrowedRidge old(loss_, factored_);
    return factors_.exchange(leaving, entering);
  }

 private:
  // Turns a motion for the factored ridge into that for `ridge`.
  void amend(const Vector& ridge, Motion& motion) {
    const Vector fall = (factored_ - ridge).cwiseProduct(problem_.column_scale().cwiseAbs2());
    Vector force = fall.cwiseProduct(motion.x);
    if (max_abs(force) == 0) return;
    const double enough = kEpsilon * max_abs(fall) * max_abs(motion.x);
    for (int k = 0; k < kMostRidgeIterations; ++k) {
      const Vector before =
          std::exchange(force, fall.cwiseProduct(motion.x + factors_.response(force)));
      if (max_abs(force - before) <= enough) break;
    }
    factors_.solve(force, no_target_, change_);
    motion.x += change_.x;
    motion.residual += change_.residual;
    motion.multiplier += change_.multiplier;
  }

  KinkedLoss& loss_;
  const ScaledProblem& problem_;
  NullSpaceBasis factors_;
  Vector factored_;
  Vector no_target_;
  Motion change_;
};

}  // namespace

std::unique_ptr<Basis> make_ridge_basis(KinkedLoss& loss, const ScaledProblem& problem,
                                        const Options& options) {
  return std::make_unique<RidgeBasis>(loss, problem, options);
}

}  // namespace penaltypath
