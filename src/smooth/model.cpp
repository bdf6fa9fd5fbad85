#include "smooth/model.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "path/watch.h"

namespace penaltypath {
namespace {

// A model whose Hessian is never formed.
class ProductModel final : public Quadratic {
 public:
  ProductModel(Hessian hessian, Vector linear, const Vector& curvature, Vector damping, Index rank)
      : Quadratic(std::move(linear), curvature + damping),
        hessian_(std::move(hessian)),
        damping_(std::move(damping)),
        rank_(std::min(size(), rank + (damping_.array() > 0).count())) {}

  void times(const double* v, double* out) const override {
    const Vector direction = Eigen::Map<const Vector>(v, size());
    Eigen::Map<Vector>(out, size()) = hessian_.times(direction) + damping_.cwiseProduct(direction);
  }

  Index rank_bound() const override { return rank_; }

 private:
  Hessian hessian_;
  Vector damping_;
  Index rank_;
};

}  // namespace

std::unique_ptr<Quadratic> model_loss(const Program& program, const Hessian& hessian,
                                      const Vector& curvature, const Vector& damping,
                                      const Options& options) {
  const Vector& x = hessian.local->x;
  Vector linear = hessian.local->objective->gradient - hessian.times(x) - damping.cwiseProduct(x);
  for (Index j = 0; j < program.curved_rows(); ++j) {
    if (!program.is_summand(program.first_curved() + j)) continue;
    linear += hessian.multipliers[j] * hessian.local->curved[j]->gradient;
  }
  if (const std::optional<Index> rank = program.traits().design_rank) {
    return std::make_unique<ProductModel>(hessian, std::move(linear), curvature, damping, *rank);
  }
  require_memory(3 * static_cast<double>(x.size() * x.size()), options);
  Groups singles;
  for (Index j = 0; j < x.size(); ++j) singles.append(&j, 1, 1);
  const Matrix block = hessian.block(singles);
  Matrix matrix = (block + block.transpose()) / 2;
  // The linear engine takes its units from the data, so it must not mistake noise for them.
  for (Index j = 0; j < x.size(); ++j) {
    if (matrix(j, j) > kEpsilon * curvature[j]) continue;
    matrix.row(j).setZero();
    matrix.col(j).setZero();
  }
  matrix.diagonal() += damping;
  return make_quadratic(std::move(matrix), std::move(linear));
}

Rows model_rows(const Program& program, const Local& local, const Vector& excess) {
  const Index count = program.curved_rows();
  Matrix jacobian = Matrix::Zero(count, program.variables());
  Vector rhs = Vector::Zero(count);
  std::vector<Price> prices;
  for (Index j = 0; j < count; ++j) {
    // A summand is part of the model's loss.
    const bool summand = program.is_summand(program.first_curved() + j);
    prices.push_back(summand ? Price{0, false} : program.price(program.first_curved() + j));
    if (const auto& row = local.curved[j]; row && !summand) {
      const auto noise =
          (row->gradient.array().abs() <= 4 * kEpsilon * row->gradient_size.array()).eval();
      jacobian.row(j) = noise.select(0.0, row->gradient);
      rhs[j] = jacobian.row(j).dot(local.x) - row->value - excess[j];
    }
  }
  Rows rows = program.affine();
  if (count > 0) rows.append({count, jacobian.cols(), jacobian.data()}, 0, rhs, prices);
  return rows;
}

}  // namespace penaltypath
