#include "problem/rows.h"

#include <utility>

#include "linalg/kernels.h"

namespace penaltypath {

void Rows::append(const Columns& block, Index first, const VectorView& rhs,
                  const std::vector<Price>& prices) {
  std::vector<int> filled(block.rows, 0);
  for (Index j = 0; j < block.cols; ++j) {
    block.for_each(j, [&](Index i, double value) { filled[i] += value != 0 ? 1 : 0; });
  }
  const Index offset = size();
  auto n_values = static_cast<Index>(values_.size());
  auto n_indices = static_cast<Index>(indices_.size());
  for (Index i = 0; i < block.rows; ++i) {
    const bool dense = filled[i] > 8 && 3 * Index{filled[i]} > variables_;
    const int length = dense ? static_cast<int>(variables_) : filled[i];
    spans_.push_back({n_values, dense ? -1 : n_indices, length, -1});
    n_values += length;
    n_indices += dense ? 0 : length;
    rhs_.push_back(rhs[i]);
    prices_.push_back(prices[i]);
    filled[i] = 0;
  }
  values_.resize(n_values, 0.0);
  indices_.resize(n_indices);
  for (Index j = 0; j < block.cols; ++j) {
    const auto variable = static_cast<int>(first + j);
    block.for_each(j, [&](Index i, double value) {
      if (value == 0) return;
      Span& span = spans_[offset + i];
      const Index k = span.dense() ? variable : filled[i]++;
      values_[span.values + k] = value;
      if (!span.dense()) indices_[span.indices + k] = variable;
      if (span.length == 1 && !prices[i].is_soft()) span.variable = variable;
    });
  }
}

void Rows::append_unit(Index variable, double coefficient, double rhs, Price price) {
  spans_.push_back({static_cast<Index>(values_.size()), static_cast<Index>(indices_.size()), 1,
                    price.is_soft() ? -1 : static_cast<int>(variable)});
  values_.push_back(coefficient);
  indices_.push_back(static_cast<int>(variable));
  rhs_.push_back(rhs);
  prices_.push_back(price);
}

Rows Rows::subset(const std::vector<Index>& which) const {
  Rows result(variables_);
  for (const Index i : which) {
    Span span = spans_[i];
    const auto values = values_.begin() + std::exchange(span.values, result.values_.size());
    result.values_.insert(result.values_.end(), values, values + span.length);
    if (!span.dense()) {
      const auto indices = indices_.begin() + std::exchange(span.indices, result.indices_.size());
      result.indices_.insert(result.indices_.end(), indices, indices + span.length);
    }
    result.spans_.push_back(span);
    result.rhs_.push_back(rhs_[i]);
    result.prices_.push_back(prices_[i]);
  }
  return result;
}

void Rows::rescale(const VectorView& row_scale, const VectorView& column_scale) {
  for (Index i = 0; i < size(); ++i) {
    const Span& span = spans_[i];
    for (Index k = 0; k < span.length; ++k) {
      const Index j = span.dense() ? k : indices_[span.indices + k];
      values_[span.values + k] *= row_scale[i] * column_scale[j];
    }
    rhs_[i] *= row_scale[i];
    Price& price = prices_[i];
    price.weight /= row_scale[i];
    price.fixed = {price.fixed.lower / row_scale[i], price.fixed.upper / row_scale[i]};
    price.compliance *= row_scale[i] * row_scale[i];
  }
}

double Rows::dot(Index i, const double* x) const {
  const Span& span = spans_[i];
  const double* values = values_.data() + span.values;
  if (span.dense()) return kernels::dot(span.length, values, x);
  double sum = 0;
  for (Index k = 0; k < span.length; ++k) sum += values[k] * x[indices_[span.indices + k]];
  return sum;
}

void Rows::add_to(Index i, double a, double* y) const {
  const Span& span = spans_[i];
  const double* values = values_.data() + span.values;
  if (span.dense()) {
    kernels::axpy(span.length, a, values, y);
    return;
  }
  for (Index k = 0; k < span.length; ++k) y[indices_[span.indices + k]] += a * values[k];
}

}  // namespace penaltypath
