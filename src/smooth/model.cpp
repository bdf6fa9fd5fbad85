#include "smooth/model.h"

#include <algorithm>
#include <numeric>
#include <utility>
#include <vector>

#include "path/watch.h"
#include "smooth/kkt.h"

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

// A model whose Hessian is a sparse matrix, which the linear engine can factor as a band.
class SparseModel final : public Quadratic {
 public:
  SparseModel(std::vector<MatrixEntry> entries, Vector linear, Vector diagonal)
      : Quadratic(std::move(linear), std::move(diagonal)), start_(size() + 1, 0) {
    const auto place = [](const MatrixEntry& entry) { return std::pair(entry.column, entry.row); };
    std::sort(entries.begin(), entries.end(), [&](auto a, auto b) { return place(a) < place(b); });
    for (std::size_t k = 0; k < entries.size(); ++k) {
      if (k == 0 || place(entries[k]) != place(entries[k - 1])) {
        index_.push_back(static_cast<int>(entries[k].row));
        value_.push_back(0);
        ++start_[entries[k].column + 1];
      }
      value_.back() += entries[k].value;
    }
    std::partial_sum(start_.begin(), start_.end(), start_.begin());
    view_ = {size(), size(), value_.data(), index_.data(), start_.data()};
  }

  void times(const double* v, double* out) const override {
    for (Index j = 0; j < size(); ++j) {
      out[j] = 0;
      view_.for_each(j, [&](Index i, double value) { out[j] += value * v[i]; });
    }
  }

  const Columns* matrix() const override { return &view_; }

 private:
  std::vector<int> start_;
  std::vector<int> index_;
  std::vector<double> value_;
  Columns view_;
};

// The linear engine takes its units from the data, so it must not mistake noise for them.
bool is_noise(double diagonal, double curvature) { return diagonal <= kEpsilon * curvature; }

std::unique_ptr<Quadratic> sparse_model(std::vector<MatrixEntry> entries, Vector linear,
                                        const Vector& curvature, const Vector& damping) {
  Vector diagonal = Vector::Zero(linear.size());
  for (const MatrixEntry& entry : entries) {
    if (entry.row == entry.column) diagonal[entry.row] += entry.value;
  }
  const auto is_flat = [&](Index j) { return is_noise(diagonal[j], curvature[j]); };
  for (MatrixEntry& entry : entries) {
    if (is_flat(entry.row) || is_flat(entry.column)) entry.value = 0;
  }
  for (Index j = 0; j < diagonal.size(); ++j) {
    diagonal[j] = (is_flat(j) ? 0 : diagonal[j]) + damping[j];
    entries.push_back({j, j, damping[j]});
  }
  return std::make_unique<SparseModel>(std::move(entries), std::move(linear), std::move(diagonal));
}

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
  if (is_banded(program, options)) {
    return sparse_model(hessian.entries(), std::move(linear), curvature, damping);
  }
  if (const std::optional<Index> rank = program.traits().design_rank) {
    return std::make_unique<ProductModel>(hessian, std::move(linear), curvature, damping, *rank);
  }
  require_memory(3 * static_cast<double>(x.size() * x.size()), options);
  Groups singles;
  for (Index j = 0; j < x.size(); ++j) singles.append(&j, 1, 1);
  const Matrix block = hessian.block(singles);
  Matrix matrix = (block + block.transpose()) / 2;
  for (Index j = 0; j < x.size(); ++j) {
    if (!is_noise(matrix(j, j), curvature[j])) continue;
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
