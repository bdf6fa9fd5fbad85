#include "linear/scaled_problem.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include "linalg/kernels.h"
#include "linalg/stopping.h"
#include "path/status.h"

namespace penaltypath {
namespace {

// The scales are rounded to powers of two, so the iteration need not converge.
constexpr int kBalancingPasses = 12;
// Observations are multiplied as a dense matrix if at least one entry in this many is not zero.
constexpr Index kSparsestPanel = 3;
// The numbers in a cache line. A product is slower on columns that do not start on one.
constexpr Index kLine = 8;
// Above this order a positive diagonal stands in for a test of definiteness, which costs seconds.
constexpr Index kLargestTestedOrder = 3000;
// Scaling by a curvature this far below the rest would shrink their entries in a row a hundredfold.
constexpr double kNearlyFlat = 1e-4;

// The power of two that brings `length` nearest to one.
double unit_factor(double length) {
  if (!std::isfinite(length)) {
    throw InputError("The data are so large that their squares overflow.\nUse smaller units.");
  }
  if (length == 0) return 1;
  int exponent = 0;
  std::frexp(length * std::sqrt(0.5), &exponent);
  return std::ldexp(1.0, -exponent);
}

double row_length(const Rows& rows, Index i, const Vector& column_scale) {
  double sum = 0;
  rows.for_each(i, [&](Index j, double value) {
    const double scaled = value * column_scale[j];
    sum += scaled * scaled;
  });
  return std::sqrt(sum);
}

// A variable with no curvature takes its scale from its rows: rows and such columns are brought
// towards unit length in turn. One that is in no such row takes it from its cost.
Vector balance_columns(const Quadratic& loss, const Vector& curvature, const Rows& rows,
                       const std::vector<Index>& general) {
  const auto flat = (curvature.array() == 0).eval();
  Vector scale = flat.select(1.0, curvature.array().rsqrt());
  for (int pass = 0; pass < kBalancingPasses && flat.any(); ++pass) {
    Vector share = Vector::Zero(scale.size());
    Vector count = Vector::Zero(scale.size());
    for (const Index i : general) {
      const double length = row_length(rows, i, scale);
      double entries = 0;
      rows.for_each(i, [&](Index /*j*/, double /*value*/) { ++entries; });
      rows.for_each(i, [&](Index j, double value) {
        share[j] += std::abs(value) * scale[j] / length;
        count[j] += 1 / std::sqrt(entries);
      });
    }
    const double cost = max_abs(
        (count.array() > 0 || !flat).select(loss.linear().cwiseProduct(scale), 0.0).matrix());
    for (Index j = 0; j < scale.size(); ++j) {
      if (!flat[j]) continue;
      if (share[j] > 0) {
        scale[j] *= count[j] / share[j];
      } else if (loss.linear()[j] != 0) {
        scale[j] = (cost > 0 ? cost : 1) / std::abs(loss.linear()[j]);
      }
    }
  }
  for (Index j = 0; j < scale.size(); ++j) scale[j] = unit_factor(1 / scale[j]);
  return scale;
}

// The diagonal of A, with zeros for the variables that are nearly flat: those whose curvature is
// far below the median, in the units that the rows alone would give.
Vector telling_curvature(const Quadratic& loss, const Rows& rows,
                         const std::vector<Index>& general) {
  const Vector units = balance_columns(loss, Vector::Zero(loss.size()), rows, general);
  Vector relative = Vector::Zero(loss.size());
  for (const Index i : general) {
    rows.for_each(i, [&](Index j, double /*value*/) {
      relative[j] = loss.diagonal()[j] * units[j] * units[j];
    });
  }
  std::vector<double> sorted;
  std::copy_if(relative.data(), relative.data() + relative.size(), std::back_inserter(sorted),
               [](double value) { return value > 0; });
  std::sort(sorted.begin(), sorted.end());
  const double least = sorted.empty() ? 0 : kNearlyFlat * sorted[sorted.size() / 2];
  return (relative.array() > 0 && relative.array() < least).select(0.0, loss.diagonal());
}

// The sum over the observations of weight(price) u_j^2, for each variable j.
template <class Weight>
Vector observed_squares(const Rows& rows, Index first, Index end, Weight weight) {
  Vector sums = Vector::Zero(rows.variables());
  for (Index i = first; i < end; ++i) {
    allow_stop(rows.variables());
    const double w = weight(rows.price(i));
    if (w > 0) rows.for_each(i, [&](Index j, double u) { sums[j] += w * u * u; });
  }
  return sums;
}

// A kinked loss has no curvature to give a variable its unit, so the squared length of its column
// of the design stands in, on the scale of the variables that do have some. With `Care::rescaled`
// it stands in for all.
Vector with_design_units(const Vector& curvature, const Vector& squares, Care care) {
  const auto both = (curvature.array() > 0 && squares.array() > 0).eval();
  const double log_ratio = both.select((curvature.array() / squares.array()).log(), 0.0).sum();
  const double ratio = both.any() ? std::exp(log_ratio / static_cast<double>(both.count())) : 1;
  Vector units = curvature;
  for (Index j = 0; j < units.size(); ++j) {
    if (squares[j] > 0 && (units[j] == 0 || care == Care::rescaled)) units[j] = ratio * squares[j];
  }
  return units;
}

// The row at which a panel's numbers start: the first that is on a cache line.
Index first_aligned(const Matrix& panel) {
  const auto address = reinterpret_cast<std::uintptr_t>(panel.data()) / sizeof(double);
  return (kLine - static_cast<Index>(address % kLine)) % kLine;
}

MatrixView aligned_rows(const Matrix& panel, Index count) {
  return panel.middleRows(first_aligned(panel), count);
}

}  // namespace

ScaledProblem::ScaledProblem(const Quadratic& loss, Rows rows, Care care)
    : loss_(loss), rows_(std::move(rows)), own_rows_(rows_.size()), anchors_(loss.size(), -1) {
  for (Index i = 0; i < own_rows_; ++i) {
    const Index j = rows_.unit_variable(i);
    if (j < 0) {
      general_rows_.push_back(i);
    } else if (anchors_[j] < 0 && rows_.rhs(i) == 0 && !rows_.price(i).is_free()) {
      anchors_[j] = i;
    }
  }
  for (Index j = 0; j < loss.size(); ++j) {
    if (anchors_[j] >= 0) continue;
    anchors_[j] = rows_.size();
    rows_.append_unit(j, 1, 0, {0, true});
  }
  for (Index i = 0; i < rows_.size(); ++i) {
    if (rows_.unit_variable(i) >= 0) unit_rows_.push_back(i);
    if (i < own_rows_ && rows_.price(i).is_free()) free_rows_.push_back(i);
  }
  const auto squares = [&](auto weight) {
    return observed_squares(rows_, first_observation(), own_rows_, weight);
  };
  diagonal_ = loss.diagonal() + squares([](const Price& price) {
                return price.is_soft() ? 1 / price.compliance : 0;
              });
  Vector curvature = diagonal_;
  if (loss.observations() > 0) {
    const auto counted = [](const Price& price) { return price.is_free() ? 0.0 : 1.0; };
    curvature = with_design_units(curvature, squares(counted), care);
  } else if (care == Care::rescaled) {
    curvature = telling_curvature(loss, rows_, general_rows_);
  }
  column_scale_ = balance_columns(loss, curvature, rows_, general_rows_);
  row_scale_.resize(rows_.size());
  for (Index i = 0; i < rows_.size(); ++i) {
    row_scale_[i] = unit_factor(row_length(rows_, i, column_scale_));
  }
  rows_.rescale(row_scale_, column_scale_);
  linear_ = loss.linear().cwiseProduct(column_scale_);
  diagonal_ = diagonal_.cwiseProduct(column_scale_).cwiseProduct(column_scale_);
  fixed_force_ = max_abs(linear_);
  if (loss.observations() > 0) note_observations();
}

void ScaledProblem::note_observations() {
  Vector pulls = Vector::Zero(rows_.size());
  compliance_.resize(rows_.size());
  for (Index i = 0; i < rows_.size(); ++i) {
    const Price& price = rows_.price(i);
    compliance_[i] = price.compliance;
    pulls[i] = std::max(-price.fixed.lower, price.fixed.upper);
    if (price.is_soft()) pulls[i] = std::min(pulls[i], std::abs(rows_.rhs(i)) / price.compliance);
  }
  // The rounding errors of a sum over the rows add in squares.
  fixed_force_ = std::max(fixed_force_, pulls.stableNorm());
  if (max_abs(compliance_) == 0) compliance_.resize(0);

  const Index first = first_observation();
  Index entries = 0;
  for (Index i = first; i < own_rows_; ++i) {
    rows_.for_each(i, [&](Index /*j*/, double /*u*/) { ++entries; });
  }
  if (kSparsestPanel * entries < loss_.observations() * variables()) return;
  panel_.setZero((loss_.observations() / kLine + 2) * kLine, variables());
  const Index shift = first_aligned(panel_) - first;
  for (Index i = first; i < own_rows_; ++i) {
    allow_stop(variables());
    rows_.for_each(i, [&](Index j, double u) { panel_(i + shift, j) = u; });
  }
}

bool ScaledProblem::has_single_minimum(int threads) const {
  if (!definite_) {
    definite_ = loss_.matrix() != nullptr && loss_.diagonal().minCoeff() > 0 &&
                (variables() > kLargestTestedOrder || is_definite(*loss_.matrix(), false, threads));
  }
  return *definite_;
}

void ScaledProblem::times(const Vector& v, Vector& out) const {
  unscaled_ = v.cwiseProduct(column_scale_);
  out.resize(variables());
  loss_.times(unscaled_.data(), out.data());
  out.array() *= column_scale_.array();
}

void ScaledProblem::times_on(const Vector& v, const std::vector<Index>& which, Vector& out) const {
  unscaled_ = v.cwiseProduct(column_scale_);
  out.resize(variables());
  loss_.times_on(unscaled_.data(), which, out.data());
  for (const Index j : which) out[j] *= column_scale_[j];
}

void ScaledProblem::gradient(const Vector& x, Vector& out) const {
  unscaled_ = x.cwiseProduct(column_scale_);
  out.resize(variables());
  loss_.gradient(unscaled_.data(), out.data());
  out.array() *= column_scale_.array();
}

void ScaledProblem::rows_times(const Vector& x, Vector& out) const {
  out.resize(rows_.size());
  const auto by_rows = [&](Index first, Index end) {
    for (Index i = first; i < end; ++i) {
      const Index j = rows_.unit_variable(i);
      out[i] = j >= 0 ? rows_.unit_coefficient(i) * x[j] : rows_.dot(i, x.data());
    }
  };
  const Index first = panel_.size() > 0 ? first_observation() : own_rows_;
  by_rows(0, first);
  by_rows(own_rows_, rows_.size());
  if (panel_.size() == 0) return;
  out.segment(first, own_rows_ - first).setZero();
  kernels::add_product(aligned_rows(panel_, own_rows_ - first), 1, x.data(), out.data() + first);
}

void ScaledProblem::add_observations(const Vector& m, const std::vector<Index>* which,
                                     Vector& out) const {
  const Index first = first_observation();
  if (panel_.size() == 0) {
    for (Index i = first; i < own_rows_; ++i) {
      if (m[i] != 0) rows_.add_to(i, m[i], out.data());
    }
  } else if (which == nullptr) {
    unscaled_.resize(variables());
    kernels::transposed_product(aligned_rows(panel_, own_rows_ - first), m.data() + first,
                                unscaled_.data());
    out += unscaled_;
  } else {
    const MatrixView panel = aligned_rows(panel_, own_rows_ - first);
    for (const Index j : *which) {
      out[j] += kernels::dot(panel.rows(), panel.col(j).data(), m.data() + first);
    }
  }
}

void ScaledProblem::add_observed_gram(const Vector& weights, const std::vector<Index>& which,
                                      Matrix& out) const {
  const Index first = first_observation();
  if (panel_.size() > 0) {
    const MatrixView panel = aligned_rows(panel_, own_rows_ - first);
    // A strip of rows at a time, so that the design is not copied again.
    constexpr Index kStrip = 256;
    for (Index top = 0; top < panel.rows(); top += kStrip) {
      Matrix columns(std::min(kStrip, panel.rows() - top), out.cols());
      for (Index k = 0; k < out.cols(); ++k) {
        columns.col(k) = panel.col(which[k]).segment(top, columns.rows());
      }
      const Vector roots = weights.segment(first + top, columns.rows()).cwiseSqrt();
      out += kernels::gram(columns, nullptr, roots.data());
    }
    return;
  }
  std::vector<Index> slot(variables(), -1);
  for (Index k = 0; k < out.cols(); ++k) slot[which[k]] = k;
  std::vector<std::pair<Index, double>> entries;
  for (Index i = first; i < own_rows_; ++i) {
    if (weights[i] == 0) continue;
    entries.clear();
    rows_.for_each(i, [&](Index j, double u) {
      if (slot[j] >= 0) entries.emplace_back(slot[j], u);
    });
    allow_stop(static_cast<Index>(entries.size() * entries.size()));
    for (const auto& [k, u] : entries) {
      for (const auto& [l, v] : entries) out(l, k) += weights[i] * u * v;
    }
  }
}

}  // namespace penaltypath
