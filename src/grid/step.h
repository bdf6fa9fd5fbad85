// Two ways to take a proximal Newton step: to minimise, or nearly,
//
//   residual'd + d'H d / 2   over   low <= d <= high,
//
// where H = X'WX + diag(stiffness) on the variables of a face, or an approximation to it.
#ifndef PENALTYPATH_GRID_STEP_H_
#define PENALTYPATH_GRID_STEP_H_

#include <memory>
#include <vector>

#include "grid/columns.h"
#include "linalg/updated_cholesky.h"
#include "problem/predictor_loss.h"

namespace penaltypath::grid {

// Every vector has an entry for each of `variables`, and low <= 0 <= high.
struct Model {
  Indices variables;
  Vector residual;
  Vector low;
  Vector high;
  Vector stiffness;
  // The residuals that would do.
  Vector tolerance;
  std::shared_ptr<const PredictorExpansion> expansion;
};

// Coordinate descent finds which bounds hold, and conjugate gradients solve for the other variables
// until the residual has fallen by the factor `forcing`. It needs no memory beyond a few vectors,
// and an iteration costs two products with the face's columns.
Vector iterative_step(const Model& model, RegressionColumns& columns, double forcing);

// A Cholesky factor of H at an earlier point, kept as variables come and go. The bounds are met by
// the method of Lawson and Hanson, and the secant updates of L-BFGS make up for the factor's age.
// On a face of k variables a step costs O(k^2), and O(nk) more for each variable that enters.
class FactoredStep {
 public:
  FactoredStep(RegressionColumns& columns, int threads);

  Vector operator()(const Model& model);

  // The last step was taken, times `length`, and the next model differs only by that.
  void taken(double length) { last_step_ *= length; }
  // The next model is for another rho.
  void forget_last_step();
  // The last step would have been spared by a new factor. One is made when such steps have cost as
  // much as it would.
  void charge_for_step();
  void discard() { frozen_.reset(); }
  bool is_discarded() const { return !frozen_; }

 private:
  struct Secant {
    Vector step;
    Vector change;
  };

  void match_face(const Model& model);
  void refactor(const Model& model);
  void append(const Model& model, const Indices& entering);
  void remove(Index position);
  // In the factor's order, as the rest are.
  Vector solve(Vector v) const;
  Vector secant_step(const Vector& residual) const;
  Vector bounded_step(const Model& model);

  RegressionColumns& columns_;
  int threads_;
  UpdatedCholesky factor_;
  Indices order_;
  // For each variable, its place in the present model, or -1.
  Indices place_;
  // The expansion whose W the factor has, and the ratio of the present W's trace to that one's.
  std::shared_ptr<const PredictorExpansion> frozen_;
  double growth_ = 1;
  double debt_ = 0;
  std::vector<Secant> secants_;
  Vector last_step_;
  Vector last_residual_;
};

}  // namespace penaltypath::grid

#endif  // PENALTYPATH_GRID_STEP_H_
