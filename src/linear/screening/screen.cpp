#include "linear/screening/screen.h"

#include <algorithm>
#include <numeric>
#include <utility>

#include "linalg/kernels.h"

namespace penaltypath {
namespace {

// The correlations of this many columns are found at a time, so that they stay in the cache.
constexpr Index kColumnBlock = 512;
// Every column is checked at nodes this far apart, and only doubtful ones in between.
constexpr Index kStride = 4;

// The nodes 0, kStride, 2 kStride, ..., and the last.
Matrix sampled(const MatrixView& nodes) {
  const Index last = nodes.cols() - 1;
  Matrix result(nodes.rows(), (last + kStride - 1) / kStride + 1);
  for (Index k = 0; k < result.cols(); ++k) result.col(k) = nodes.col(std::min(k * kStride, last));
  return result;
}

// The furthest that a residual lies from the chord between its sampled neighbours, for unit rho.
double largest_bend(const Matrix& residuals, const Vector& rho) {
  const Index last = rho.size() - 1;
  double bend = 0;
  for (Index k = 1; k < last; ++k) {
    const Index above = k - k % kStride;
    const Index below = std::min(above + kStride, last);
    const double share =
        rho[k] == rho[above] ? 0 : (rho[above] - rho[k]) / (rho[above] - rho[below]);
    const double distance =
        (residuals.col(k) - (1 - share) * residuals.col(above) - share * residuals.col(below))
            .norm();
    if (distance > 0) bend = std::max(bend, distance / rho[k]);
  }
  return bend;
}

// Residuals made ready for products with columns that are neither centred nor weighted.
struct Probes {
  explicit Probes(Matrix residuals)
      : weighted(std::move(residuals)),
        totals(weighted.colwise().sum()),
        rounding(8 * kEpsilon * weighted.cwiseAbs().colwise().sum()) {}

  // A bound on the centred product. Centring by a correction loses digits where the mean dwarfs
  // the column, and that loss counts against it.
  double size(Index k, double product, double mean) const {
    return std::abs(product - mean * totals[k]) + std::abs(mean) * rounding[k];
  }

  Matrix weighted;
  Vector totals;
  Vector rounding;
};

}  // namespace

Screen::Screen(const SquaresData& data, const Centring& centring, Vector price,
               const Options& options)
    : data_(data),
      options_(options),
      means_(data.intercept ? centring.x_means : Vector::Zero(data.x.cols)),
      root_weight_(data.weights.size() > 0 ? data.weights.cwiseSqrt().eval()
                                           : Vector::Ones(data.x.rows).eval()),
      response_((data.y.array() - centring.y_mean) * root_weight_.array()),
      price_(std::move(price)),
      lengths_(data.x.cols),
      urgency_(Vector::Zero(data.x.cols)) {
  for (Index j = 0; j < data.x.cols; ++j) {
    lengths_[j] =
        ((data.x.dense().col(j).array() - means_[j]) * root_weight_.array()).matrix().norm();
  }
}

Matrix Screen::gather(const std::vector<Index>& columns) const {
  Matrix result(data_.x.rows, static_cast<Index>(columns.size()));
  for (Index k = 0; k < result.cols(); ++k) {
    const Index j = columns[k];
    result.col(k) = (data_.x.dense().col(j).array() - means_[j]) * root_weight_.array();
  }
  return result;
}

Index Screen::check(const Matrix& residuals, const Vector& rho, const std::vector<Index>& working) {
  const Probes all(root_weight_.asDiagonal() * residuals);
  const Probes few(sampled(all.weighted));
  const Vector few_rho = sampled(rho.transpose()).transpose();
  const Vector inverse = (few_rho.array() > 0).select(few_rho.cwiseInverse(), 0.0);
  const double bend = largest_bend(residuals, rho);
  const double tolerance =
      options_.tie_tol * response_.norm() / std::sqrt(static_cast<double>(response_.size()));
  std::vector<char> inside(data_.x.cols, 0);
  for (const Index j : working) inside[j] = 1;

  Index passed = rho.size();
  Matrix products(few_rho.size(), kColumnBlock);
  Vector every(rho.size());
  for (Index first = 0; first < data_.x.cols; first += kColumnBlock) {
    const Index count = std::min(kColumnBlock, data_.x.cols - first);
    products.setZero();
    kernels::add_atb(few.weighted, data_.x.dense().middleCols(first, count), 1,
                     products.leftCols(count), options_.threads);
    for (Index j = first; j < first + count; ++j) {
      if (price_[j] == 0) continue;
      double ratio = 0;
      bool clear = true;
      for (Index k = 0; k < few_rho.size(); ++k) {
        const double size = few.size(k, products(k, j - first), means_[j]);
        ratio = std::max(ratio, size * inverse[k]);
        clear = clear && (few_rho[k] > 0 || size <= tolerance * lengths_[j]);
      }
      urgency_[j] = ratio / price_[j];
      if (inside[j] != 0 || (clear && ratio + bend * lengths_[j] <= price_[j])) continue;
      kernels::transposed_product(all.weighted, data_.x.dense().col(j).data(), every.data());
      for (Index k = 0; k < rho.size(); ++k) {
        if (all.size(k, every[k], means_[j]) > rho[k] * price_[j] + tolerance * lengths_[j]) {
          passed = std::min(passed, k);
          urgency_[j] = std::max(urgency_[j], 1.0);
          break;
        }
      }
    }
  }
  return passed;
}

std::vector<Index> Screen::choose(const std::vector<Index>& kept, Index extra) const {
  std::vector<char> chosen(price_.size(), 0);
  for (const Index j : kept) chosen[j] = 1;
  std::vector<Index> others;
  std::vector<Index> result;
  for (Index j = 0; j < price_.size(); ++j) {
    (chosen[j] != 0 || price_[j] == 0 ? result : others).push_back(j);
  }
  const auto last = others.begin() + std::min(extra, static_cast<Index>(others.size()));
  std::nth_element(others.begin(), last, others.end(), [this](Index a, Index b) {
    return std::make_pair(-urgency_[a], a) < std::make_pair(-urgency_[b], b);
  });
  result.insert(result.end(), others.begin(), last);
  std::sort(result.begin(), result.end());
  return result;
}

}  // namespace penaltypath
