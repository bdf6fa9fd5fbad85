#include <algorithm>
#include <cmath>
#include <vector>

#include "grid/step.h"
#include "linalg/stopping.h"

namespace penaltypath::grid {
namespace {

constexpr int kSweeps = 3;
// Conjugate gradients run again, without the variables that crossed a bound, this many times.
constexpr int kRounds = 4;
constexpr int kMostIterations = 1000;

class IterativeStep {
 public:
  IterativeStep(const Model& model, RegressionColumns& columns)
      : model_(model),
        columns_(columns),
        size_(model.residual.size()),
        rows_(columns.rows()),
        diagonal_(size_) {
    for (Index a = 0; a < size_; ++a) {
      face_.push_back(columns[model.variables[a]]);
      entries_ += face_[a].size;
      diagonal_[a] = face_[a].squares(model.expansion->curvature.data()) + model.stiffness[a];
    }
    diagonal_ = (diagonal_.array() > 0).select(diagonal_, 1.0);
  }

  Vector operator()(double forcing) const {
    const double goal = forcing * std::sqrt(weighted_norm(model_.residual));
    Vector best = descend();
    Vector residual = model_.residual + times(best);
    double least = best.dot(model_.residual + residual);
    Vector step = best;
    for (int round = 0; round < kRounds; ++round) {
      const Vector target = step + conjugate_gradients(step, residual, goal);
      step = target.cwiseMax(model_.low).cwiseMin(model_.high);
      residual = model_.residual + times(step);
      if (const double value = step.dot(model_.residual + residual); value < least) {
        least = value;
        best = step;
      }
      if (step == target) break;
    }
    return best;
  }

 private:
  double weighted_norm(const Vector& v) const { return v.dot(v.cwiseQuotient(diagonal_)); }

  Vector times(const Vector& v) const {
    const Vector weighted = model_.expansion->times(columns_.times(model_.variables, v));
    return columns_.transposed_times(model_.variables, weighted) + model_.stiffness.cwiseProduct(v);
  }

  // Coordinate descent from zero, with the diagonal of W.
  Vector descend() const {
    const double* curvature = model_.expansion->curvature.data();
    Vector step = Vector::Zero(size_);
    Vector change = Vector::Zero(rows_);
    for (int sweep = 0; sweep < kSweeps; ++sweep) {
      allow_stop(2 * entries_);
      for (Index a = 0; a < size_; ++a) {
        const Column& column = face_[a];
        const double slope =
            model_.residual[a] + model_.stiffness[a] * step[a] + column.dot(change.data());
        const double next =
            std::clamp(step[a] - slope / diagonal_[a], model_.low[a], model_.high[a]);
        const double move = next - step[a];
        step[a] = next;
        for (Index k = 0; move != 0 && k < column.size; ++k) {
          const Index i = column.row(k);
          change[i] += move * column.value[k] * curvature[i];
        }
      }
    }
    return step;
  }

  // The move from `step` in the variables that are inside their bounds, with the diagonal of H as
  // the preconditioner.
  Vector conjugate_gradients(const Vector& step, Vector residual, double goal) const {
    const Vector free =
        (step.array() > model_.low.array() && step.array() < model_.high.array()).cast<double>();
    residual = residual.cwiseProduct(free);
    Vector move = Vector::Zero(size_);
    Vector direction = -residual.cwiseQuotient(diagonal_);
    double norm = weighted_norm(residual);
    for (int iteration = 0; iteration < kMostIterations && norm > goal * goal; ++iteration) {
      if ((2 * residual.array().abs() <= model_.tolerance.array()).all()) break;
      const Vector product = times(direction).cwiseProduct(free);
      const double length = norm / direction.dot(product);
      if (!(length > 0 && std::isfinite(length))) break;
      move += length * direction;
      residual += length * product;
      const double next = weighted_norm(residual);
      direction = next / norm * direction - residual.cwiseQuotient(diagonal_);
      norm = next;
    }
    return move;
  }

  const Model& model_;
  RegressionColumns& columns_;
  Index size_;
  Index rows_;
  Index entries_ = 0;
  std::vector<Column> face_;
  Vector diagonal_;
};

}  // namespace

Vector iterative_step(const Model& model, RegressionColumns& columns, double forcing) {
  return IterativeStep(model, columns)(forcing);
}

}  // namespace penaltypath::grid
