#include "linear/screening/column_screen.h"

#include <algorithm>
#include <utility>

#include "linalg/kernels.h"
#include "linalg/stopping.h"

namespace penaltypath {
namespace {

// These constants affect only the speed. Screening pays when there are this many columns, and this
// many for each observation.
constexpr Index kFewestColumns = 1000;
constexpr Index kFewestPerRow = 3;
// A stage has at least this many events, and more once a fresh factorisation would outweigh them.
constexpr Index kShortestStage = 30;
constexpr Index kActivePerEvent = 4;
// The working set has this many spare columns for each event of a stage.
constexpr Index kSparePerEvent = 4;
// The correlations of this many columns are found at a time, so that they stay in the cache.
constexpr Index kColumnBlock = 512;
// Every column is checked at nodes this far apart. In between, most pass by
// |x_j'r| <= |x_j'c| + |x_j| |r - c|, where c is the chord through those nodes' residuals.
constexpr Index kStride = 4;

// Residuals made ready for products with columns that are neither centred nor weighted.
struct Probes {
  explicit Probes(Matrix residuals)
      : weighted(std::move(residuals)),
        totals(weighted.colwise().sum()),
        rounding(8 * kEpsilon * weighted.cwiseAbs().colwise().sum()) {}

  // A bound on the centred product. It is found as x'r - mean * sum(r), which cancels where the
  // mean is far above the column's spread, so that rounding error is added.
  double size(Index k, double product, double mean) const {
    return std::abs(product - mean * totals[k]) + std::abs(mean) * rounding[k];
  }

  Matrix weighted;
  Vector totals;
  Vector rounding;
};

class ColumnScreen final : public Screen {
 public:
  ColumnScreen(const SquaresData& data, const Centring& centring, const Rows& rows,
               const Options& options)
      : data_(data),
        rows_(rows),
        threads_(options.threads),
        means_(data.intercept ? centring.x_means : Vector::Zero(data.x.cols)),
        root_weight_(data.weights.size() > 0 ? data.weights.cwiseSqrt().eval()
                                             : Vector::Ones(data.x.rows).eval()),
        response_((data.y.array() - centring.y_mean) * root_weight_.array()),
        tolerance_(options.tie_tol * std::sqrt(response_.cwiseAbs2().mean())),
        price_(data.x.cols),
        lengths_(data.x.cols),
        rank_(data.x.cols),
        inside_(data.x.cols, 0) {
    const Vector weighted = root_weight_.cwiseProduct(response_);
    kernels::transposed_product(data.x.dense(), weighted.data(), rank_.data(), threads_);
    rank_ -= weighted.sum() * means_;
    Vector column(data.x.rows);
    for (Index j = 0; j < data.x.cols; ++j) {
      price_[j] = rows.price(j).weight * std::abs(rows.unit_coefficient(j));
      rank_[j] = price_[j] > 0 ? -std::abs(rank_[j]) / price_[j] : 0;
      if (price_[j] == kInfinity) rank_[j] = kInfinity;
      allow_stop(data.x.rows);
      centre(j, column);
      lengths_[j] = std::sqrt(kernels::dot(column.size(), column.data(), column.data()));
    }
  }

  LinearPath trace_stage(const BasisState& sides, bool stuck, Options options) override {
    const auto side = [&](Index j) {
      return j < static_cast<Index>(sides.size()) ? sides[j] : Side::on;
    };
    for (Index j = 0; j < data_.x.cols; ++j) {
      if (!stuck) inside_[j] = side(j) != Side::on || price_[j] == 0 ? 1 : 0;
    }
    const Index kept = std::count(inside_.begin(), inside_.end(), 1);
    const Index events = std::max(kShortestStage, kept / kActivePerEvent);
    working_ = choose_working_set(inside_, rank_, kSparePerEvent * events);

    columns_.resize(data_.x.rows, static_cast<Index>(working_.size()));
    Rows rows(columns_.cols());
    BasisState start;
    Vector ridge(columns_.cols());
    for (Index k = 0; k < columns_.cols(); ++k) {
      const Index j = working_[k];
      inside_[j] = 1;
      centre(j, columns_.col(k));
      rows.append_unit(k, rows_.unit_coefficient(j), 0, rows_.price(j));
      start.push_back(side(j));
      ridge[k] = data_.ridge[j];
    }
    options.max_events = static_cast<double>(events);
    const Columns view{columns_.rows(), columns_.cols(), columns_.data()};
    const auto loss =
        make_least_squares(make_design(view, {}, {}, threads_), response_, std::move(ridge));
    return trace_linear(*loss, std::move(rows), start, options);
  }

  Index check(const Matrix& points, const Vector& rho) override {
    Matrix residuals = response_.replicate(1, rho.size());
    kernels::add_ab(columns_, points, -1, residuals);
    const Vector distances = chord_distances(residuals, rho, kStride);
    const double bend =
        (distances.array() > 0).select(distances.cwiseQuotient(rho), 0.0).maxCoeff();
    const Probes all(root_weight_.asDiagonal() * residuals);
    const Probes few(sampled(all.weighted, kStride));
    const Vector few_rho = sampled(rho.transpose(), kStride).transpose();
    const Vector inverse = (few_rho.array() > 0).select(few_rho.cwiseInverse(), 0.0);

    Index passed = rho.size();
    Matrix products(few_rho.size(), kColumnBlock);
    Vector every(rho.size());
    for (Index j = 0; j < data_.x.cols; ++j) {
      if (j % kColumnBlock == 0) multiply_block(few, j, products);
      if (price_[j] == 0 || price_[j] == kInfinity) continue;
      double ratio = 0;
      bool clear = true;
      for (Index k = 0; k < few_rho.size(); ++k) {
        const double size = few.size(k, products(k, j % kColumnBlock), means_[j]);
        ratio = std::max(ratio, size * inverse[k]);
        clear = clear && (few_rho[k] > 0 || size <= tolerance_ * lengths_[j]);
      }
      rank_[j] = -ratio / price_[j];
      if (inside_[j] != 0 || (clear && ratio + bend * lengths_[j] <= price_[j])) continue;
      const Index failure = first_failure(j, all, rho, every);
      if (failure < rho.size()) rank_[j] = std::min(rank_[j], -1.0);
      passed = std::min(passed, failure);
    }
    return passed;
  }

  Index stage_variables() const override { return columns_.cols(); }
  int whole_row(int row) const override { return static_cast<int>(working_[row]); }

  Node whole_node(Node node) const override {
    for (int& index : node.x.index) index = whole_row(index);
    return node;
  }

  BasisState outside_sides() const override { return BasisState(data_.x.cols, Side::on); }

 private:
  // Column j, centred and multiplied by the roots of the weights.
  void centre(Index j, Eigen::Ref<Vector> out) const {
    out = (data_.x.dense().col(j).array() - means_[j]) * root_weight_.array();
  }

  void multiply_block(const Probes& probes, Index first, Matrix& products) const {
    const Index count = std::min(kColumnBlock, data_.x.cols - first);
    products.setZero();
    kernels::add_atb(probes.weighted, data_.x.dense().middleCols(first, count), 1,
                     products.leftCols(count), threads_);
  }

  Index first_failure(Index j, const Probes& probes, const Vector& rho, Vector& products) const {
    kernels::transposed_product(probes.weighted, data_.x.dense().col(j).data(), products.data());
    Index k = 0;
    while (k < rho.size() && probes.size(k, products[k], means_[j]) <=
                                 rho[k] * price_[j] + tolerance_ * lengths_[j]) {
      ++k;
    }
    return k;
  }

  const SquaresData& data_;
  const Rows& rows_;
  int threads_;
  Vector means_;
  Vector root_weight_;
  Vector response_;
  double tolerance_;
  Vector price_;  // An infinite price holds its coefficient at zero, so it needs no check.
  Vector lengths_;
  Vector rank_;  // Minus the share of its limit that each column's correlation has reached.
  std::vector<char> inside_;
  std::vector<Index> working_;
  Matrix columns_;
};

}  // namespace

std::unique_ptr<Screen> make_column_screen(const SquaresData& data, const Centring& centring,
                                           const Rows& rows, const Options& options) {
  const Index p = data.x.cols;
  if (!data.x.is_dense() || p < std::max(kFewestColumns, kFewestPerRow * data.x.rows) ||
      rows.size() != p || options.direction != Direction::down ||
      options.backend != Backend::automatic) {
    return nullptr;
  }
  for (Index j = 0; j < p; ++j) {
    const Price& price = rows.price(j);
    if (rows.unit_variable(j) != j || rows.rhs(j) != 0 || !price.equality) return nullptr;
  }
  return std::make_unique<ColumnScreen>(data, centring, rows, options);
}

}  // namespace penaltypath
