#include "spectral/program.h"

#include <algorithm>
#include <numeric>

#include "linalg/kernels.h"
#include "linalg/stopping.h"
#include "spectral/decompositions.h"

namespace penaltypath::spectral {
namespace {

// The size of a block of X is taken as at least this share of the whole, so that the residuals of a
// block that should be zero are not judged against its own rounding error.
constexpr double kBlockShare = 1e-3;
// Reading an entry of a constraint takes about as long as this many multiplications.
constexpr Index kReadingWork = 64;

// The groups of indices that the marked entries of an n by n pattern link, each in order.
std::vector<std::vector<Index>> linked_groups(const char* marked, Index n) {
  std::vector<std::vector<Index>> groups;
  std::vector<char> seen(n);
  for (Index first = 0; first < n; ++first) {
    if (seen[first] != 0) continue;
    std::vector<Index> group{first};
    seen[first] = 1;
    for (std::size_t next = 0; next < group.size(); ++next) {
      for (Index i = 0; i < n; ++i) {
        if (seen[i] != 0 || marked[group[next] * n + i] == 0) continue;
        seen[i] = 1;
        group.push_back(i);
      }
    }
    std::sort(group.begin(), group.end());
    groups.push_back(std::move(group));
  }
  return groups;
}

Matrix symmetrised(const Matrix& a) { return 0.5 * (a + a.transpose()); }

}  // namespace

Program::Program(const std::vector<Index>& orders, const VectorView& cost,
                 const Columns& constraints, const VectorView& rhs)
    : user_size_(cost.size()), rhs_(rhs) {
  lay_out(orders, cost, constraints);
  cost_ = from_user(cost);
  identity_ = Vector::Zero(cost_.size());
  for (const Block& block : blocks_) block.of(identity_).setIdentity();
  read_constraints(constraints);
  choose_units();
  dependence_ = Dependence(gram());
}

void Program::lay_out(const std::vector<Index>& orders, const VectorView& cost,
                      const Columns& constraints) {
  std::vector<char> marked(user_size_);
  for (Index k = 0; k < user_size_; ++k) marked[k] = static_cast<char>(cost[k] != 0);
  for (Index i = 0; i < rows(); ++i) {
    constraints.for_each(i, [&](Index k, double value) {
      if (value != 0) marked[k] = 1;
    });
  }
  Index start = 0;
  for (const Index n : orders) {
    for (const std::vector<Index>& group : linked_groups(marked.data() + start, n)) {
      blocks_.push_back(
          {static_cast<Index>(group.size()), static_cast<Index>(user_position_.size()), {}});
      for (const Index col : group) {
        for (const Index row : group) user_position_.push_back(start + col * n + row);
      }
    }
    start += n * n;
    order_ += n;
  }
}

void Program::read_constraints(const Columns& constraints) {
  std::vector<Index> position(user_size_, -1);
  for (Index k = 0; k < cost_.size(); ++k) position[user_position_[k]] = k;
  row_norms_ = Vector::Zero(rows());
  for (Index i = 0; i < rows(); ++i) {
    Index count = 0;
    constraints.for_each(i, [&](Index user, double value) {
      if (value == 0 || position[user] < 0) return;
      ++count;
      Block& block = *std::prev(
          std::upper_bound(blocks_.begin(), blocks_.end(), position[user],
                           [](Index k, const Block& other) { return k < other.offset; }));
      if (block.slices.empty() || block.slices.back().constraint != i) {
        block.slices.push_back({i, 0, {}});
      }
      Slice& slice = block.slices.back();
      const Index k = position[user] - block.offset;
      slice.entries.push_back(
          {static_cast<int>(k % block.size), static_cast<int>(k / block.size), value});
      slice.norm = std::hypot(slice.norm, value);
      row_norms_[i] = std::hypot(row_norms_[i], value);
    });
    allow_stop(kReadingWork * count);
  }
}

void Program::choose_units() {
  // A feasible X is at least as long as each of these.
  const Vector lengths =
      (row_norms_.array() > 0).select(rhs_.array().abs() / row_norms_.array(), 0);
  const double shortest = max_abs(lengths);
  const double largest_cost = max_abs(cost_);
  primal_unit_ = shortest > 0 ? shortest : largest_cost;
  if (primal_unit_ == 0) primal_unit_ = 1;
  dual_unit_ = largest_cost > 0 ? largest_cost : primal_unit_;
  finest_unit_ = primal_unit_;
  if (shortest > 0)
    finest_unit_ = (lengths.array() > 0).select(lengths.array(), shortest).minCoeff();
}

Matrix Program::gram() const {
  Matrix result(rows(), rows());
  for (Index i = 0; i < rows(); ++i) result.col(i) = traces(combination(Vector::Unit(rows(), i)));
  return result;
}

Vector Program::traces(const Vector& x) const {
  Vector result = Vector::Zero(rows());
  for (const Block& block : blocks_) {
    const Eigen::Map<const Matrix> part = block.of(x);
    Index work = part.size();
    for (const Slice& slice : block.slices) {
      double sum = 0;
      for (const Slice::Entry& entry : slice.entries) {
        sum += entry.value * part(entry.row, entry.col);
      }
      result[slice.constraint] += sum;
      work += static_cast<Index>(slice.entries.size());
    }
    allow_stop(work);
  }
  return result;
}

Vector Program::combination(const Vector& lambda) const {
  Vector result = Vector::Zero(cost_.size());
  for (const Block& block : blocks_) {
    Eigen::Map<Matrix> part = block.of(result);
    for (const Slice& slice : block.slices) {
      const double weight = lambda[slice.constraint];
      if (weight == 0) continue;
      for (const Slice::Entry& entry : slice.entries) {
        part(entry.row, entry.col) += weight * entry.value;
      }
    }
  }
  return result;
}

Vector Program::slack(const Point& point) const {
  return cost_ + combination(point.lambda) + point.eps * point.x;
}

Sizes Program::sizes(const Point& point) const {
  Sizes sizes{std::max(max_abs(point.x), primal_unit_), 0, rhs_.cwiseAbs()};
  sizes.dual = std::max(
      {max_abs(cost_), point.eps * sizes.primal, max_abs(point.lambda.cwiseProduct(row_norms_))});
  for (const Block& block : blocks_) {
    const double size = std::max(block.of(point.x).cwiseAbs().maxCoeff() + std::abs(point.shift),
                                 kBlockShare * sizes.primal);
    for (const Slice& slice : block.slices) sizes.rows[slice.constraint] += slice.norm * size;
  }
  // The row 0 = 0 has no size, and no residual either.
  sizes.rows = (sizes.rows.array() > 0).select(sizes.rows, 1);
  return sizes;
}

Vector Program::rotated(const Vector& basis, const Vector& packed) const {
  Vector result(packed.size());
  for (const Block& block : blocks_)
    block.of(result) = into_basis(block.of(basis), block.of(packed));
  return result;
}

Vector Program::spectrum(const Vector& packed) const {
  Vector values(order_);
  Index done = 0;
  for (const Block& block : blocks_) {
    values.segment(done, block.size) = eigenvalues(block.of(packed));
    done += block.size;
  }
  return values;
}

Program Program::without_cost() const {
  Program other = *this;
  other.cost_.setZero();
  return other;
}

Program Program::without_rhs() const {
  Program other = *this;
  other.rhs_.setZero();
  return other;
}

Vector Program::to_user(const Vector& packed) const {
  Vector user = Vector::Zero(user_size_);
  for (Index k = 0; k < packed.size(); ++k) user[user_position_[k]] = packed[k];
  return user;
}

Vector Program::from_user(const VectorView& user) const {
  Vector packed(user_position_.size());
  for (Index k = 0; k < packed.size(); ++k) packed[k] = user[user_position_[k]];
  return packed;
}

Matrix product(const MatrixView& a, const MatrixView& b) {
  Matrix result = Matrix::Zero(a.rows(), b.cols());
  kernels::add_ab(a, b, 1, result);
  return result;
}

Matrix inner_product(const MatrixView& a, const MatrixView& b) {
  Matrix result = Matrix::Zero(a.cols(), b.cols());
  kernels::add_atb(a, b, 1, result);
  return result;
}

Matrix outer_product(const MatrixView& a, const MatrixView& b) {
  Matrix result = Matrix::Zero(a.rows(), b.rows());
  kernels::add_abt(a, b, 1, result);
  return result;
}

Matrix into_basis(const MatrixView& q, const MatrixView& a) {
  return symmetrised(inner_product(q, product(a, q)));
}

Matrix out_of_basis(const MatrixView& q, const MatrixView& a) {
  return symmetrised(outer_product(product(q, a), q));
}

}  // namespace penaltypath::spectral
