// The open edges cut the signal into pieces, of mass W and mean m. Write L_j for the multipliers of
// the difference across open edge j, and p_j for its price. Piece j, which ends at edge j, is at
//
//   x_j = m_j + (L_j - L_{j-1}) / W_j,   so that   K L = diff(m),   K = T + diag(s / (rho p^2)),
//
// where T is tridiagonal, with 1 / W_j + 1 / W_{j+1} on its diagonal and -1 / W_{j+1} beside it.
// One factor of K serves every channel. Newton's method on the radii has the matrix J = K^-1 o U'U,
// a Hadamard product with the unit directions U of L. That is solved by conjugate gradients.
#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

#include "smooth/radii/system.h"

namespace penaltypath {
namespace {

// Every solve with J is refined by its caller, so it need only gain this much.
constexpr double kGradientsGain = 1e-5;
// A pull below this share of the first is too near the rounding error of the sums that give it.
constexpr double kLeastChainRho = 1e-7;

// The channels of a point are a column of `y`. Each edge has the `coefficient` of its rows' first
// entries, and a `price`, which is the size of that times its weight.
struct JointChain {
  Matrix y;
  Vector mass;
  Vector coefficient;
  Vector price;
  std::vector<Block> cells;
};

// Variable c n + i is channel c of point i, and block i must join it to the next in every channel.
bool read_edges(const Program& program, JointChain& chain) {
  const Blocks& blocks = program.blocks();
  const Index n = blocks.size() + 1;
  const auto channels = static_cast<Index>(blocks[0].size());
  if (program.variables() != n * channels || program.own_rows() != (n - 1) * channels) return false;
  chain.coefficient.resize(n - 1);
  chain.price.resize(n - 1);
  for (Index i = 0; i + 1 < n; ++i) {
    const Block& block = blocks[i];
    chain.coefficient[i] = program.link(block.front()).coefficient;
    chain.price[i] = program.price(block.front()).weight * std::abs(chain.coefficient[i]);
    if (static_cast<Index>(block.size()) != channels) return false;
    for (Index c = 0; c < channels; ++c) {
      const Link& link = program.link(block[c]);
      if (link.head != c * n + i || link.tail != link.head + 1 ||
          link.coefficient != chain.coefficient[i] || program.rhs(block[c]) != 0) {
        return false;
      }
    }
    chain.cells.push_back(block);
  }
  return true;
}

std::optional<JointChain> as_joint_chain(Program& program) {
  JointChain chain;
  if (program.blocks().empty() || !program.has_quadratic_objective() ||
      !program.traits().sparse_hessian || !read_edges(program, chain)) {
    return std::nullopt;
  }
  const std::shared_ptr<const Local> local = program.evaluate(Vector::Zero(program.variables()));
  if (!local) return std::nullopt;
  std::vector<MatrixEntry> entries;
  local->objective->add_entries(1, entries);
  const Index n = chain.price.size() + 1;
  Matrix mass = Matrix::Zero(n, program.variables() / n);
  for (const MatrixEntry& entry : entries) {
    if (entry.row != entry.column && entry.value != 0) return std::nullopt;
    mass(entry.row) += entry.value;
  }
  chain.mass = mass.col(0);
  if (!(chain.mass.minCoeff() > 0) || mass != chain.mass.replicate(1, mass.cols())) {
    return std::nullopt;
  }
  const Eigen::Map<const Matrix> gradient(local->objective->gradient.data(), n, mass.cols());
  chain.y = -gradient.cwiseQuotient(mass).transpose();
  return chain;
}

// Matrices for the open edges have a column for each, and a column of zeros at either end. So piece
// j lies between the columns j and j + 1.
class ChainSystem final : public RadialSystem {
 public:
  explicit ChainSystem(JointChain chain)
      : chain_(std::move(chain)),
        channels_(chain_.y.rows()),
        edges_(chain_.price.size()),
        size_(chain_.mass.cwiseProduct(chain_.y.colwise().norm().transpose())),
        piece_(edges_ + 1),
        share_(edges_ + 1),
        excess_(channels_, edges_ + 1),
        summed_(edges_ + 1) {}

  const std::vector<Block>& cells() const override { return chain_.cells; }
  Vector unknowns(const Vector& /*x*/) const override { return Vector::Zero(edges_); }
  bool thins_nodes() const override { return true; }

  // No edge between unequal points closes while the edges can move each by less than half the gap.
  double least_rho(double first) const override {
    const auto speed = [&](Index i) {
      return ((i > 0 ? chain_.price[i - 1] : 0) + (i < edges_ ? chain_.price[i] : 0)) /
             chain_.mass[i];
    };
    double least = first / 2;
    for (Index i = 0; i < edges_; ++i) {
      const double gap = (chain_.y.col(i + 1) - chain_.y.col(i)).norm();
      if (gap > 0) least = std::min(least, gap / (2 * (speed(i) + speed(i + 1))));
    }
    return std::max(least, kLeastChainRho * first);
  }

  void seat(const std::vector<Index>& open) override {
    open_ = open;
    const Index pieces = count() + 1;
    mean_.setZero(channels_, pieces);
    mass_.resize(pieces);
    for (Index j = 0; j < pieces; ++j) {
      sum_piece(j, j > 0 ? open_[j - 1] + 1 : 0, j < count() ? open_[j] + 1 : edges_ + 1);
    }
  }

  bool move_to(double rho, const Vector& y) override {
    rho_ = rho;
    const Index m = count();
    tau_.resize(m);
    pivot_.resize(m);
    lambda_.setZero(channels_, m + 2);
    scales_ = {Vector::Zero(edges_), Vector::Zero(edges_)};
    // The pivot less 1 / W_{j+1}, which is found with no cancellation.
    double behind = 1 / mass_[0];
    for (Index j = 0; j < m; ++j) {
      const Index i = open_[j];
      const double ahead = 1 / mass_[j + 1];
      const double price = chain_.price[i];
      tau_[j] = y[i] / (rho * price * price);
      pivot_[j] = behind + tau_[j] + ahead;
      if (!(pivot_[j] > 0)) return false;
      behind = ahead * (behind + tau_[j]) / pivot_[j];
      lambda_.col(j + 1) = mean_.col(j + 1) - mean_.col(j);
      scales_.reach[i] = std::abs(y[i]) + rho * price * price * (1 / mass_[j] + ahead);
      scales_.terms[i] =
          scales_.reach[i] + price * (summed_[i] / mass_[j] + summed_[i + 1] * ahead);
    }
    ratio_ = mass_.tail(m).cwiseProduct(pivot_).cwiseInverse();
    solve(lambda_);
    length_ = lambda_.middleCols(1, m).colwise().norm().transpose();
    unit_ = lambda_.middleCols(1, m) * length_.cwiseInverse().asDiagonal();
    factor_neighbours();
    return unit_.allFinite();
  }

  const RadialScales& scales() const override { return scales_; }
  bool factor(bool /*afresh*/) override { return true; }

  // For the equation 1 / pull = 1 / rho, which is nearly linear in the radii (More and Sorensen).
  Vector newton_step() const override {
    Vector excess(count());
    for (Index j = 0; j < count(); ++j) {
      excess[j] = length_[j] * (length_[j] / (rho_ * chain_.price[open_[j]]) - 1);
    }
    return radius_step(std::move(excess));
  }

  Vector rate_step(const Vector& rate) const override {
    const Matrix growth = multiplier_change(rate, 1);
    Vector excess(count());
    for (Index j = 0; j < count(); ++j) {
      excess[j] = unit_.col(j).dot(growth.col(j + 1)) - chain_.price[open_[j]];
    }
    return radius_step(std::move(excess));
  }

  Vector multipliers(Index g) const override {
    const double factor = std::copysign(1 / chain_.price[g], -chain_.coefficient[g]);
    return factor * (between(lambda_, g) + excess_.col(g));
  }

  double pull_change(Index g, const Vector& dy, double drho) const override {
    const Vector lambda = between(lambda_, g) + excess_.col(g);
    return lambda.dot(between(multiplier_change(dy, drho), g)) / (lambda.norm() * chain_.price[g]);
  }

  CellPulls pulls(const Vector& rate) override {
    const Matrix growth = multiplier_change(rate, 1);
    CellPulls result{Vector(edges_), Vector(edges_), Vector(edges_)};
    Vector lambda(channels_);
    Vector rise(channels_);
    for (Index i = 0; i < edges_; ++i) {
      const Index j = piece_[i];
      const double share = share_[i];
      lambda = (1 - share) * lambda_.col(j) + share * lambda_.col(j + 1) + excess_.col(i);
      rise = (1 - share) * growth.col(j) + share * growth.col(j + 1);
      const double length = lambda.norm();
      const double ends = (j > 0 ? length_[j - 1] : 0) + (j < count() ? length_[j] : 0);
      result.value[i] = length / chain_.price[i];
      result.rate[i] = (length > 0 ? lambda.dot(rise) / length : 0) / chain_.price[i];
      result.terms[i] = (summed_[i] + ends) / chain_.price[i];
    }
    return result;
  }

  Vector coefficients() const override {
    Matrix level(channels_, count() + 1);
    for (Index j = 0; j <= count(); ++j) {
      level.col(j) = mean_.col(j) + (lambda_.col(j + 1) - lambda_.col(j)) / mass_[j];
      if (j > 0 && tau_[j - 1] == 0) level.col(j) = level.col(j - 1);
    }
    Vector x(chain_.y.size());
    Eigen::Map<Matrix> by_point(x.data(), edges_ + 1, channels_);
    for (Index i = 0; i <= edges_; ++i) by_point.row(i) = level.col(piece_[i]).transpose();
    return x;
  }

 private:
  Index count() const { return static_cast<Index>(open_.size()); }

  // Inside a piece the multipliers are those at its ends, interpolated by mass, plus the `excess`
  // sum(mass (mean - y)) over the points so far. Sums are of differences from the first point.
  void sum_piece(Index j, Index first, Index end) {
    mass_[j] = chain_.mass.segment(first, end - first).sum();
    summed_.segment(first, end - first).setConstant(size_.segment(first, end - first).sum());
    for (Index i = first + 1; i < end; ++i) {
      mean_.col(j) += chain_.mass[i] / mass_[j] * (chain_.y.col(i) - chain_.y.col(first));
    }
    double mass = 0;
    for (Index i = first; i < end; ++i) {
      mass += chain_.mass[i];
      piece_[i] = j;
      share_[i] = mass / mass_[j];
      excess_.col(i) = chain_.mass[i] * (mean_.col(j) - (chain_.y.col(i) - chain_.y.col(first)));
      if (i > first) excess_.col(i) += excess_.col(i - 1);
    }
    share_[end - 1] = 1;
    excess_.col(end - 1).setZero();
    mean_.col(j) += chain_.y.col(first);
  }

  Vector between(const Matrix& ends, Index i) const {
    return (1 - share_[i]) * ends.col(piece_[i]) + share_[i] * ends.col(piece_[i] + 1);
  }

  // Overwrites each channel of `values` with K^-1 times it.
  void solve(Matrix& values) const {
    for (Index j = 1; j < count(); ++j) values.col(j + 1) += ratio_[j - 1] * values.col(j);
    for (Index j = count(); j > 0; --j) {
      values.col(j) = (1 / pivot_[j - 1]) * values.col(j) + ratio_[j - 1] * values.col(j + 1);
    }
  }

  Matrix multiplier_change(const Vector& dy, double drho) const {
    Matrix change = Matrix::Zero(channels_, count() + 2);
    for (Index j = 0; j < count(); ++j) {
      const double price = chain_.price[open_[j]];
      change.col(j + 1) =
          (tau_[j] * drho - dy[open_[j]] / (price * price)) / rho_ * lambda_.col(j + 1);
    }
    solve(change);
    return change;
  }

  // The preconditioner has the three central diagonals of J, and a tridiagonal inverse: it is the
  // covariance of a Markov chain. It is J itself if the directions are parallel. The entries of
  // K^-1 come from Takahashi's recurrence.
  void factor_neighbours() {
    carry_.setZero(count());
    innovation_.resize(count());
    double next = 0;
    for (Index j = count() - 1; j >= 0; --j) {
      const double cosine = j + 1 < count() ? unit_.col(j).dot(unit_.col(j + 1)) : 0;
      const double inherited = ratio_[j] * ratio_[j] * next;
      carry_[j] = ratio_[j] * cosine;
      innovation_[j] = 1 / pivot_[j] + inherited * std::max(1 - cosine * cosine, 0.0);
      next = 1 / pivot_[j] + inherited;
    }
  }

  Vector precondition(Vector v) const {
    for (Index j = 0; j + 1 < count(); ++j) v[j] -= carry_[j] * v[j + 1];
    v.array() /= innovation_.array();
    for (Index j = count() - 1; j > 0; --j) v[j] -= carry_[j - 1] * v[j - 1];
    return v;
  }

  // To first order, the change in y that shortens the multipliers of the open edges by `excess`.
  Vector radius_step(Vector excess) const {
    const Index m = count();
    Vector solution = Vector::Zero(m);
    Vector direction = precondition(excess);
    double energy = excess.dot(direction);
    const double enough = kGradientsGain * kGradientsGain * energy;
    Matrix work = Matrix::Zero(channels_, m + 2);
    for (Index k = 0; k <= m && energy > enough; ++k) {
      work.middleCols(1, m) = unit_ * direction.asDiagonal();
      solve(work);
      const Vector image = unit_.cwiseProduct(work.middleCols(1, m)).colwise().sum().transpose();
      const double length = energy / direction.dot(image);
      solution += length * direction;
      excess -= length * image;
      const Vector descent = precondition(excess);
      const double before = std::exchange(energy, excess.dot(descent));
      direction = descent + energy / before * direction;
    }
    Vector step = Vector::Zero(edges_);
    for (Index j = 0; j < m; ++j) {
      const double price = chain_.price[open_[j]];
      step[open_[j]] = rho_ * price * price * solution[j] / length_[j];
    }
    return step;
  }

  JointChain chain_;
  Index channels_;
  Index edges_;
  // For each point: mass |y|, its piece, the share of that piece's mass up to it, its excess, and
  // the sum of mass |y| over its piece.
  Vector size_;
  std::vector<Index> piece_;
  Vector share_;
  Matrix excess_;
  Vector summed_;

  std::vector<Index> open_;
  Matrix mean_;
  Vector mass_;

  double rho_ = 0;
  RadialScales scales_;
  // K = (I - R)' diag(pivot) (I - R), where R has `ratio` just above its diagonal.
  Vector tau_;
  Vector pivot_;
  Vector ratio_;
  Matrix lambda_;
  Vector length_;
  Matrix unit_;
  Vector carry_;
  Vector innovation_;
};

}  // namespace

std::unique_ptr<RadialSystem> make_chain_system(Program& program) {
  std::optional<JointChain> chain = as_joint_chain(program);
  return chain ? std::make_unique<ChainSystem>(std::move(*chain)) : nullptr;
}

}  // namespace penaltypath
