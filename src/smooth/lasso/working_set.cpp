#include "smooth/lasso/working_set.h"

#include <algorithm>
#include <cmath>

#include "linalg/kernels.h"
#include "linalg/pages.h"

namespace penaltypath {
namespace {

// Fewer vectors than this are quicker one by one than as a matrix.
constexpr Index kLeastBatch = 3;
// The Hessian is made this many columns at a time, which fill the tiles of a product.
constexpr Index kHessianBatch = 24;

}  // namespace

WorkingSet::WorkingSet(const Lasso& lasso)
    : lasso_(lasso),
      x_(lasso.regression.columns()),
      threads_(lasso.regression.data.threads),
      parts_(lasso.regression.blocks),
      held_(lasso.variables(), 0) {}

Index WorkingSet::block_of(Index variable) const {
  const Index first = lasso_.regression.first;
  return variable < first ? variable : (variable - first) / x_.cols;
}

Index WorkingSet::column_of(Index variable) const {
  const Index first = lasso_.regression.first;
  return variable < first ? -1 : (variable - first) % x_.cols;
}

void WorkingSet::assign(const std::vector<Index>& wanted) {
  std::vector<std::vector<Index>> fresh(parts_.size());
  for (const Index j : wanted) {
    if (!holds(j)) fresh[block_of(j)].push_back(j);
  }
  for (const Index j : variables_) held_[j] = 0;
  for (const Index j : wanted) held_[j] = 1;
  if (x_.is_dense() && shared_.size() == 0 && static_cast<Index>(wanted.size()) > x_.cols + 1) {
    for (Part& part : parts_) part.dense.resize(0, 0);
    shared_.resize(x_.rows, x_.cols + 1);
    for (Index j = 0; j <= x_.cols; ++j) copy_column(j - 1, shared_.col(j));
  }
  variables_.clear();
  for (std::size_t k = 0; k < parts_.size(); ++k) {
    Part& part = parts_[k];
    x_.is_dense() ? assign_dense(part, fresh[k]) : assign_sparse(part, fresh[k]);
    part.first = size();
    variables_.insert(variables_.end(), part.variables.begin(), part.variables.end());
  }
}

// A fresh column takes the place of one that has gone. The last ones fill any other gaps.
void WorkingSet::assign_dense(Part& part, const std::vector<Index>& fresh) {
  std::vector<Index>& slots = part.variables;
  const std::vector<Index> before = slots;
  auto next = fresh.begin();
  for (Index& j : slots) {
    if (!holds(j) && next != fresh.end()) j = *next++;
  }
  slots.insert(slots.end(), next, fresh.end());
  for (Index k = part.size() - 1; k >= 0; --k) {
    if (holds(slots[k])) continue;
    slots[k] = slots.back();
    slots.pop_back();
  }
  if (shared_.size() > 0) return;
  const bool grows = part.size() > part.dense.cols();
  if (grows) {
    // Memory that is never written costs nothing.
    part.dense.resize(x_.rows, std::min(4 * part.size(), x_.cols + 1));
    prefer_huge_pages(part.dense.data(), sizeof(double) * part.dense.size());
  }
  for (Index k = 0; k < part.size(); ++k) {
    if (!grows && k < static_cast<Index>(before.size()) && before[k] == slots[k]) continue;
    copy_column(column_of(slots[k]), part.dense.col(k));
  }
}

void WorkingSet::copy_column(Index column, Eigen::Ref<Vector> to) const {
  allow_stop(x_.rows);
  if (column < 0) {
    to.setOnes();
  } else {
    to = x_.dense().col(column).array() - lasso_.regression.centre(column);
  }
}

MatrixView WorkingSet::columns(const Part& part) const {
  return shared_.size() > 0 ? shared_.leftCols(shared_.cols()) : part.dense.leftCols(part.size());
}

Index WorkingSet::slot(const Part& part, Index k) const {
  return shared_.size() > 0 ? column_of(part.variables[k]) + 1 : k;
}

// Only a column with no zeros can have a mean that dwarfs its spread. It is centred in place.
void WorkingSet::assign_sparse(Part& part, const std::vector<Index>& fresh) {
  std::vector<Index>& slots = part.variables;
  slots.erase(std::remove_if(slots.begin(), slots.end(), [&](Index j) { return !holds(j); }),
              slots.end());
  slots.insert(slots.end(), fresh.begin(), fresh.end());
  part.sparse.clear();
  part.shift.setConstant(part.size(), -1);
  for (Index k = 0; k < part.size(); ++k) {
    if (const Index column = column_of(slots[k]); column >= 0) {
      const bool full = x_.start[column + 1] - x_.start[column] == x_.rows;
      const double taken = full ? lasso_.regression.centre(column) : 0;
      part.shift[k] = lasso_.regression.centre(column) - taken;
      x_.for_each(column, [&](Index i, double value) { part.sparse.add(i, value - taken); });
    }
    part.sparse.end_row();
  }
}

Vector WorkingSet::gather(const VectorView& all) const {
  Vector result(size());
  for (Index k = 0; k < size(); ++k) result[k] = all[variables_[k]];
  return result;
}

void WorkingSet::scatter(const Vector& own, Eigen::Ref<Vector> all) const {
  for (Index k = 0; k < size(); ++k) all[variables_[k]] = own[k];
}

bool WorkingSet::fits(const Options& options) const {
  return static_cast<double>(sizeof(double) * size() * size()) <= options.max_memory;
}

Vector WorkingSet::predictors(const Vector& x) const {
  Vector eta(lasso_.predictors());
  predict(x, eta);
  return eta;
}

void WorkingSet::predict(const MatrixView& x, Eigen::Ref<Matrix> eta) const {
  for (Index t = 0; t < x.cols(); ++t) eta.col(t) = lasso_.regression.data.offset;
  Index top = 0;
  for (const Part& part : parts_) {
    if (part.size() > 0)
      add_part(part, x.middleRows(part.first, part.size()), eta.middleRows(top, x_.rows));
    top += x_.rows;
  }
}

void WorkingSet::add_part(const Part& part, const MatrixView& x, Eigen::Ref<Matrix> eta) const {
  if (x_.is_dense()) {
    Matrix spread = Matrix::Zero(columns(part).cols(), x.cols());
    for (Index k = 0; k < part.size(); ++k) spread.row(slot(part, k)) = x.row(k);
    if (x.cols() >= kLeastBatch) return kernels::add_ab(columns(part), spread, 1, eta, threads_);
    for (Index t = 0; t < x.cols(); ++t)
      kernels::add_product(columns(part), 1, &spread(0, t), &eta(0, t));
    return;
  }
  for (Index t = 0; t < x.cols(); ++t) {
    allow_stop(x_.rows + part.size());
    eta.col(t).array() -= part.shift.dot(x.col(t));
    double* out = &eta(0, t);
    for (Index k = 0; k < part.size(); ++k) {
      const double factor = x(k, t);
      if (factor != 0)
        part.sparse.for_each(k, [&](Index i, double value) { out[i] += factor * value; });
    }
  }
}

Matrix WorkingSet::correlate(const MatrixView& r, Index first) const {
  Matrix result(r.cols(), size() - first);
  Index top = 0;
  for (const Part& part : parts_) {
    const Index count = std::min(part.first + part.size() - first, part.size());
    if (count > 0) {
      correlate_part(part, r.middleRows(top, x_.rows),
                     result.middleCols(part.first + part.size() - count - first, count));
    }
    top += x_.rows;
  }
  return result;
}

// With the part's last columns, as many as `out` has.
void WorkingSet::correlate_part(const Part& part, const MatrixView& r,
                                Eigen::Ref<Matrix> out) const {
  const Index skipped = part.size() - out.cols();
  if (!x_.is_dense()) {
    const Matrix across = r.transpose();
    const Vector total = r.colwise().sum();
    for (Index k = 0; k < out.cols(); ++k) {
      allow_stop(r.cols() * part.sparse.count(skipped + k));
      out.col(k) = -part.shift[skipped + k] * total;
      part.sparse.for_each(skipped + k, [&](Index i, double value) {
        kernels::axpy(r.cols(), value, &across(0, i), &out(0, k));
      });
    }
    return;
  }
  const Index from = shared_.size() > 0 ? 0 : skipped;
  const MatrixView all = columns(part);
  const MatrixView wanted = all.rightCols(all.cols() - from);
  Matrix products = Matrix::Zero(r.cols(), wanted.cols());
  if (r.cols() >= kLeastBatch) kernels::add_atb(r, wanted, 1, products, threads_);
  for (Index t = 0; t < r.cols() && r.cols() < kLeastBatch; ++t) {
    Vector row(wanted.cols());
    kernels::transposed_product(wanted, r.col(t).data(), row.data(), threads_);
    products.row(t) = row;
  }
  for (Index k = 0; k < out.cols(); ++k) out.col(k) = products.col(slot(part, skipped + k) - from);
}

Vector WorkingSet::term_sizes(const Vector& v) const {
  Vector result(size());
  Index top = 0;
  for (const Part& part : parts_) {
    const VectorView own = v.segment(top, x_.rows);
    top += x_.rows;
    const double total = own.sum();
    for (Index k = 0; k < part.size(); ++k) {
      double& sum = result[part.first + k];
      if (x_.is_dense()) {
        allow_stop(x_.rows);
        sum = columns(part).col(slot(part, k)).cwiseAbs().dot(own);
        continue;
      }
      sum = std::abs(part.shift[k]) * total;
      part.sparse.for_each(k, [&](Index i, double value) { sum += std::abs(value) * own[i]; });
    }
  }
  return result;
}

void WorkingSet::hessian(const PredictorExpansion& losses, Matrix& scratch, Matrix& lower) const {
  const Index batch = std::min(kHessianBatch, scratch.cols());
  Index top = 0;
  for (const Part& part : parts_) {
    for (Index from = 0; from < part.size(); from += batch) {
      Eigen::Ref<Matrix> images = scratch.leftCols(std::min(batch, part.size() - from));
      if (parts_.size() > 1) images.setZero();
      for (Index t = 0; t < images.cols(); ++t) {
        allow_stop(images.rows());
        Eigen::Ref<Vector> own = images.col(t).segment(top, x_.rows);
        if (x_.is_dense()) {
          own = columns(part).col(slot(part, from + t));
        } else {
          own.setConstant(-part.shift[from + t]);
          part.sparse.for_each(from + t, [&](Index i, double value) { own[i] += value; });
        }
      }
      losses.multiply(images);
      const Index first = part.first + from;
      lower.block(first, first, size() - first, images.cols()) =
          correlate(images, first).transpose();
    }
    top += x_.rows;
  }
}

void WorkingSet::clear() {
  assign({});
  for (Part& part : parts_) part.dense.resize(0, 0);
  shared_.resize(0, 0);
}

}  // namespace penaltypath
