#include "linear/kinked/kinked_model.h"

#include <algorithm>
#include <numeric>

#include "linalg/stopping.h"

namespace penaltypath {
namespace {

// A sum that is within this share of its terms is zero.
constexpr double kCancelled = 16 * kEpsilon;

// The entry of a column that is nearest to its mean. A column with entries left out stays sparse.
double central_entry(const KinkedData& data, Index j) {
  double sum = 0;
  double counted = 0;
  Index stored = 0;
  data.x.for_each(j, [&](Index i, double value) {
    ++stored;
    if (!data.counts(i)) return;
    sum += value;
    ++counted;
  });
  if (stored < data.x.rows) return 0;
  const double mean = sum / counted;
  double nearest = 0;
  double distance = kInfinity;
  data.x.for_each(j, [&](Index i, double value) {
    if (!data.counts(i) || std::abs(value - mean) >= distance) return;
    nearest = value;
    distance = std::abs(value - mean);
  });
  return nearest;
}

// The first kink at which the slope of the loss in the intercept is not negative: a quantile.
double best_level(const KinkedData& data) {
  std::vector<Index> order;
  for (Index i = 0; i < data.at.size(); ++i) {
    if (data.counts(i)) order.push_back(i);
  }
  std::sort(order.begin(), order.end(), [&](Index a, Index b) { return data.at[a] < data.at[b]; });
  double slope = data.lower.sum();
  double level = 0;
  for (const Index i : order) {
    level = data.at[i];
    slope += data.upper[i] - data.lower[i];
    if (slope >= 0) break;
  }
  return level;
}

}  // namespace

KinkedLoss::KinkedLoss(const Vector& ridge, Index observations)
    : Quadratic(Vector::Zero(ridge.size()), ridge),
      ridge_(ridge),
      observations_(observations),
      indices_(ridge.size() + 1) {
  std::iota(indices_.begin(), indices_.end(), 0);
  view_ = {size(), size(), ridge_.data(), indices_.data(), indices_.data()};
}

void KinkedLoss::times(const double* v, double* out) const {
  for (Index j = 0; j < size(); ++j) out[j] = ridge_[j] * v[j];
}

Origin::Origin(const KinkedData& data, Arithmetic arithmetic)
    : data_(data), centre_(Vector::Zero(data.x.cols)) {
  if (!data.intercept || arithmetic == Arithmetic::precise) return;
  for (Index j = 0; j < data.x.cols; ++j) {
    allow_stop(data.x.rows);
    centre_[j] = central_entry(data, j);
  }
  level_ = best_level(data);
}

Rows Origin::with_observations(Rows terms) const {
  const Columns& x = data_.x;
  const Index stored = x.is_dense() ? x.rows * x.cols : Index{x.start[x.cols]};
  std::vector<double> values;
  std::vector<int> indices;
  std::vector<int> starts = {0};
  values.reserve(stored + x.rows);
  const auto put = [&](Index i, double value) {
    values.push_back(data_.counts(i) ? value : 0);
    if (!x.is_dense()) indices.push_back(static_cast<int>(i));
  };
  for (Index j = data_.intercept ? -1 : 0; j < x.cols; ++j) {
    allow_stop(x.rows);
    if (j < 0) {
      for (Index i = 0; i < x.rows; ++i) put(i, 1);
    } else {
      x.for_each(j, [&](Index i, double value) { put(i, value - centre_[j]); });
    }
    starts.push_back(static_cast<int>(indices.size()));
  }
  Vector rhs = Vector::Zero(x.rows);
  std::vector<Price> prices(x.rows, Price{0, true});
  for (Index i = 0; i < x.rows; ++i) {
    if (!data_.counts(i)) continue;
    rhs[i] = data_.at[i] - level_;
    prices[i].fixed = {data_.lower[i], data_.upper[i]};
    prices[i].compliance = data_.compliance[i];
  }
  terms.append({x.rows, data_.variables(), values.data(), indices.data(),
                x.is_dense() ? nullptr : starts.data()},
               0, rhs, prices);
  return terms;
}

void Origin::restore(std::vector<Node>& nodes) const {
  if (!data_.intercept) return;
  for (Node& node : nodes) {
    SparseVector& x = node.x;
    if (x.index.empty() || x.index[0] != 0) {
      x.index.insert(x.index.begin(), 0);
      x.value.insert(x.value.begin(), 0);
    }
    double sum = level_ + x.value[0];
    double terms = std::abs(level_) + std::abs(x.value[0]);
    for (std::size_t k = 1; k < x.index.size(); ++k) {
      const double term = centre_[x.index[k] - 1] * x.value[k];
      sum -= term;
      terms += std::abs(term);
    }
    x.value[0] = std::abs(sum) <= kCancelled * terms ? 0 : sum;
  }
}

}  // namespace penaltypath
