#include "problem/design.h"

#include <algorithm>
#include <utility>

#include "linalg/kernels.h"

namespace penaltypath {
namespace {

class DenseDesign final : public Design {
 public:
  DenseDesign(const Columns& x, const Vector& centre, const Vector& root_weight, int threads)
      : view_(x), threads_(threads) {
    if (centre.size() == 0 && root_weight.size() == 0) return;
    copy_.resize(x.rows, x.cols);
    for (Index j = 0; j < x.cols; ++j) {
      allow_stop(x.rows);
      copy_.col(j) = x.dense().col(j).array() - (centre.size() > 0 ? centre[j] : 0.0);
      if (root_weight.size() > 0) copy_.col(j).array() *= root_weight.array();
    }
    view_.value = copy_.data();
  }

  Index rows() const override { return view_.rows; }
  Index cols() const override { return view_.cols; }

  void times(const double* v, double* out) const override {
    std::fill_n(out, rows(), 0.0);
    kernels::add_product(view_.dense(), 1, v, out);
  }

  void transposed_times(const double* r, double* out) const override {
    kernels::transposed_product(view_.dense(), r, out, threads_);
  }

  void transposed_times_on(const double* r, const std::vector<Index>& which,
                           double* out) const override {
    for (const Index j : which) out[j] = kernels::dot(rows(), column(j), r);
  }

  Matrix gram(const std::vector<Index>& which) const override {
    Matrix chosen(rows(), static_cast<Index>(which.size()));
    for (Index k = 0; k < chosen.cols(); ++k) chosen.col(k) = view_.dense().col(which[k]);
    return kernels::gram(chosen, nullptr, nullptr, threads_);
  }

  Vector squared_norms() const override {
    Vector norms(cols());
    for (Index j = 0; j < cols(); ++j) norms[j] = kernels::dot(rows(), column(j), column(j));
    return norms;
  }

 private:
  const double* column(Index j) const { return view_.value + j * rows(); }

  Columns view_;
  Matrix copy_;
  int threads_;
};

// Centring by a correction loses digits where a column's mean dwarfs its spread, and that happens
// only in a column with no zeros. So full columns are centred in place, in a copy of the values.
class SparseDesign final : public Design {
 public:
  SparseDesign(const Columns& x, Vector centre, Vector root_weight)
      : view_(x),
        values_(Eigen::Map<const Vector>(x.value, x.start[x.cols])),
        centre_(std::move(centre)),
        root_weight_(std::move(root_weight)) {
    if (centre_.size() == 0) centre_ = Vector::Zero(x.cols);
    if (root_weight_.size() == 0) root_weight_ = Vector::Ones(x.rows);
    fill_columns_that_meet_their_centre();
    const Columns source = view_;
    const Index weighted_rows = (root_weight_.array() > 0).count();
    for (Index j = 0; j < x.cols; ++j) {
      Index stored = 0;
      source.for_each(j, [&](Index i, double /*value*/) { stored += root_weight_[i] > 0 ? 1 : 0; });
      const double shift = stored == weighted_rows ? std::exchange(centre_[j], 0.0) : 0.0;
      for (int k = source.start[j]; k < source.start[j + 1]; ++k) {
        values_[k] = (values_[k] - shift) * root_weight_[source.index[k]];
      }
    }
    view_.value = values_.data();
  }

  Index rows() const override { return view_.rows; }
  Index cols() const override { return view_.cols; }

  void times(const double* v, double* out) const override {
    allow_stop(rows() + values_.size());
    std::fill_n(out, rows(), 0.0);
    double shift = 0;
    for (Index j = 0; j < cols(); ++j) {
      if (v[j] == 0) continue;
      view_.for_each(j, [&](Index i, double value) { out[i] += value * v[j]; });
      shift += centre_[j] * v[j];
    }
    kernels::axpy(rows(), -shift, root_weight_.data(), out);
  }

  void transposed_times(const double* r, double* out) const override {
    allow_stop(rows() + values_.size());
    const double total = kernels::dot(rows(), root_weight_.data(), r);
    for (Index j = 0; j < cols(); ++j) out[j] = column_dot(j, r, total);
  }

  void transposed_times_on(const double* r, const std::vector<Index>& which,
                           double* out) const override {
    const double total = kernels::dot(rows(), root_weight_.data(), r);
    for (const Index j : which) out[j] = column_dot(j, r, total);
  }

  Vector squared_norms() const override {
    const double total = root_weight_.squaredNorm();
    Vector norms(cols());
    for (Index j = 0; j < cols(); ++j) {
      double stored_weight = 0;
      double sum = 0;
      view_.for_each(j, [&](Index i, double value) {
        const double centred = value - centre_[j] * root_weight_[i];
        sum += centred * centred;
        stored_weight += root_weight_[i] * root_weight_[i];
      });
      norms[j] = sum + std::max(total - stored_weight, 0.0) * centre_[j] * centre_[j];
    }
    return norms;
  }

 private:
  // A column that holds its own centre may be constant wherever the caller's weights are positive.
  // Only centring in place makes it exactly zero there, so its zeros are stored too.
  void fill_columns_that_meet_their_centre() {
    const Columns x = view_;
    const auto needs_filling = [&](Index j) {
      const double* end = x.value + x.start[j + 1];
      return centre_[j] != 0 && x.start[j + 1] - x.start[j] < x.rows &&
             std::find(x.value + x.start[j], end, centre_[j]) != end;
    };
    Index first = 0;
    while (first < x.cols && !needs_filling(first)) ++first;
    if (first == x.cols) return;
    std::vector<double> values;
    start_ = {0};
    for (Index j = 0; j < x.cols; ++j) {
      const bool fill = needs_filling(j);
      for (int i = 0; fill && i < x.rows; ++i) index_.push_back(i);
      values.resize(index_.size());
      x.for_each(j, [&](Index i, double value) {
        if (fill) {
          values[start_.back() + i] = value;
        } else {
          index_.push_back(static_cast<int>(i));
          values.push_back(value);
        }
      });
      start_.push_back(static_cast<int>(index_.size()));
    }
    values_ = Eigen::Map<const Vector>(values.data(), start_.back());
    view_ = {x.rows, x.cols, values_.data(), index_.data(), start_.data()};
  }

  double column_dot(Index j, const double* r, double total) const {
    double sum = -centre_[j] * total;
    view_.for_each(j, [&](Index i, double value) { sum += value * r[i]; });
    return sum;
  }

  Columns view_;
  std::vector<int> index_;  // These two are empty unless a column was filled.
  std::vector<int> start_;
  Vector values_;
  Vector centre_;
  Vector root_weight_;
};

bool is_constant(const Columns& x, Index j, const Vector& weights, double constant) {
  Index matches = 0;
  x.for_each(
      j, [&](Index i, double value) { matches += weights[i] > 0 && value == constant ? 1 : 0; });
  return matches == (weights.array() > 0).count();
}

}  // namespace

Matrix Design::gram(const std::vector<Index>& which) const {
  Vector fitted(rows());
  return block_by_products(cols(), which, [&](const double* unit, double* out) {
    times(unit, fitted.data());
    transposed_times_on(fitted.data(), which, out);
  });
}

Vector column_means(const Columns& x, const double* weights) {
  Vector w = Vector::Ones(x.rows);
  if (weights != nullptr) w = Eigen::Map<const Vector>(weights, x.rows);
  Vector means(x.cols);
  make_design(x, {}, {}, 1)->transposed_times(w.data(), means.data());
  means /= w.sum();
  Index heaviest = 0;
  w.maxCoeff(&heaviest);
  const double rounding = 2 * kEpsilon * static_cast<double>(x.rows);
  for (Index j = 0; j < x.cols; ++j) {
    double sample = 0;
    if (x.is_dense()) {
      sample = x.dense()(heaviest, j);
    } else {
      x.for_each(j, [&](Index i, double value) { sample = i == heaviest ? value : sample; });
    }
    if (std::abs(sample - means[j]) < rounding * std::abs(sample) && is_constant(x, j, w, sample)) {
      means[j] = sample;
    }
  }
  return means;
}

std::unique_ptr<Design> make_design(const Columns& x, Vector centre, Vector root_weight,
                                    int threads) {
  if (x.is_dense()) return std::make_unique<DenseDesign>(x, centre, root_weight, threads);
  return std::make_unique<SparseDesign>(x, std::move(centre), std::move(root_weight));
}

}  // namespace penaltypath
