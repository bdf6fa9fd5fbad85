// Unit rows and differences merge the variables into groups, as on any Face. The other affine rows
// and the Hessian, reduced to those groups, make a banded saddle matrix. The same matrix with the
// identity for a Hessian gives the projections.
#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "linear/sparse/band_order.h"
#include "linear/sparse/saddle.h"
#include "smooth/face.h"
#include "smooth/kkt.h"

namespace penaltypath {
namespace {

// A sum that is below this share of its terms is rounding error.
constexpr double kBandRounding = 64 * kEpsilon;
// A row enters only if its residual has moved, so it is taken to be independent well below the
// tolerance for rank.
constexpr double kBandRankShare = 1e-2;
// A factorisation costs about as much as a Newton step for each so many places of the band.
constexpr double kWidthPerStep = 4;

// Blocks need new factors at about every event, and dense ones cost n^3 / 3. So a band pays once
// its width is below n over this.
constexpr Index kBlockBandShare = 16;

// An open block joins all of its variables.
std::vector<MatrixEntry> block_pattern(const Program& program) {
  // A longer block joins only its first variable to the rest, which shows its width as well.
  constexpr std::size_t kMostJoined = 64;
  std::vector<MatrixEntry> pattern;
  std::vector<Index> seen;
  for (Index g = 0; g < program.blocks().size(); ++g) {
    seen.clear();
    for (const Index i : program.blocks()[g]) {
      program.affine().for_each(i, [&](Index j, double /*u*/) { seen.push_back(j); });
    }
    for (std::size_t k = 0; k < std::min(seen.size(), seen.size() > kMostJoined ? 1 : kMostJoined);
         ++k) {
      for (std::size_t l = k + 1; l < seen.size(); ++l) {
        pattern.push_back({seen[k], seen[l], 1});
        pattern.push_back({seen[l], seen[k], 1});
      }
    }
  }
  return pattern;
}

// The links alone need no dense workspace.
Options without_memory_limit(Options options) {
  options.max_memory = kInfinity;
  return options;
}

class BandKkt final : public Kkt {
 public:
  BandKkt(const Program& program, Vector unit, const Options& options, Watch& watch)
      : program_(program),
        options_(without_memory_limit(options)),
        unit_(unit),
        links_(program, std::move(unit), options_, watch),
        variable_position_(band_order(program.variables(), block_pattern(program),
                                      weighted_rows(program.affine()))) {}

  bool seat(const std::vector<Index>& affine, const std::vector<Index>& /*curved*/) override {
    ready_ = false;
    std::vector<Index> links;
    general_.clear();
    for (const Index i : affine) (program_.link(i).head >= 0 ? links : general_).push_back(i);
    if (!links_.seat(links)) return false;
    place_groups();
    reduce_rows();
    if (general_.empty()) return true;
    entries_.clear();
    for (Index k = 0; k < groups().size(); ++k) entries_.push_back({k, k, 1});
    return projection_.factor(narrow_order(), entries_, rows_) &&
           kBandRankShare * options_.rank_tol * projection_.gain_from_target() < 1;
  }

  void project(Vector& x) const override {
    links_.project(x);
    meet_rows(program_, general_, x, [&](const Vector& missing) { meet(missing, x); });
  }

  void close(const std::vector<Index>& links, Vector& x) const override { links_.close(links, x); }

  Vector opening(const Vector& rise) const override {
    Vector direction = links_.opening(rise);
    Vector missing(general_count());
    for (Index k = 0; k < general_count(); ++k) {
      missing[k] = rise[general_[k]] - program_.affine().dot(general_[k], direction.data());
    }
    if (!general_.empty()) meet(missing, direction);
    return direction;
  }

  void balance(Vector gradient, Eigen::Ref<Vector> multipliers) const override {
    Vector shares = Vector::Zero(general_count());
    if (!general_.empty()) {
      Vector force = groups().gather(gradient);
      projection_.solve(force, shares);
    }
    for (Index k = 0; k < general_count(); ++k) {
      multipliers[general_[k]] = -shares[k] / lengths_[k];
      program_.affine().add_to(general_[k], multipliers[general_[k]], gradient.data());
    }
    links_.balance(std::move(gradient), multipliers);
  }

  bool factor(Hessian hessian, const Vector& curvature, double ridge) override {
    hessian_ = std::move(hessian);
    const bool definite = reduce_hessian(curvature, ridge);
    const std::vector<Index> position = narrow_order();
    width_ = static_cast<double>(band_width(position, entries_, rows_));
    ready_ = std::isfinite(size_) && newton_.factor(position, entries_, rows_) &&
             (definite || kBandRounding * newton_.gain_from_force() < 1);
    return ready_;
  }

  double factor_cost() const override { return std::max(width_ / kWidthPerStep, 1.0); }
  bool ready() const override { return ready_; }
  void discard() override { ready_ = false; }
  const Hessian& hessian() const override { return hessian_; }

  KktStep solve(const Vector& force, const Vector& target) const override {
    Vector u = groups().gather(force) / (ready_ ? size_ : 1);
    Vector none = Vector::Zero(general_count());
    if (ready_ || !general_.empty()) (ready_ ? newton_ : projection_).solve(u, none);
    KktStep step{Vector::Zero(force.size()), Vector::Zero(target.size())};
    groups().scatter(u, step.x);
    return step;
  }

 private:
  const Groups& groups() const { return links_.groups(); }
  Index general_count() const { return static_cast<Index>(general_.size()); }

  // Groups come in the order of their first members.
  void place_groups() {
    const Index n = program_.variables();
    group_.assign(n, -1);
    std::vector<Index> group_at(n, -1);
    for (Index k = 0; k < groups().size(); ++k) {
      groups().for_each(k, [&](Index j) { group_[j] = group_at[variable_position_[j]] = k; });
    }
    group_position_.assign(groups().size(), -1);
    Index placed = 0;
    for (const Index k : group_at) {
      if (k >= 0 && group_position_[k] < 0) group_position_[k] = placed++;
    }
  }

  // That order, unless the Hessian joins groups that are far apart in it.
  std::vector<Index> narrow_order() const {
    const Index width = band_width(group_position_, entries_, rows_);
    const bool narrow = program_.blocks().empty() ? band_pays(program_.variables(), width)
                                                  : kBlockBandShare * width <= program_.variables();
    return narrow ? group_position_ : band_order(groups().size(), entries_, rows_);
  }

  // Each general row on the groups, over its length in the variables' units.
  void reduce_rows() {
    rows_.clear();
    lengths_.resize(general_count());
    Vector sums = Vector::Zero(groups().size());
    Vector terms = sums;
    for (Index k = 0; k < general_count(); ++k) {
      lengths_[k] = 0;
      program_.affine().for_each(general_[k], [&](Index j, double u) {
        lengths_[k] = std::max(lengths_[k], std::abs(u) * unit_[j]);
        if (group_[j] < 0) return;
        sums[group_[j]] += u;
        terms[group_[j]] += std::abs(u);
      });
      program_.affine().for_each(general_[k], [&](Index j, double /*u*/) {
        const Index g = group_[j];
        if (g < 0) return;
        if (std::abs(sums[g]) > kBandRounding * terms[g]) {
          rows_.add(g, sums[g] * groups().scale(g) / lengths_[k]);
        }
        sums[g] = terms[g] = 0;
      });
      rows_.end_row();
    }
  }

  // G'HG over its size, plus the ridge. Returns whether it is diagonal and clearly positive.
  bool reduce_hessian(const Vector& curvature, double ridge) {
    entries_.clear();
    Vector diagonal = Vector::Zero(groups().size());
    for (const MatrixEntry& entry : hessian_.entries()) {
      const Index i = group_[entry.row];
      const Index j = group_[entry.column];
      if (i < 0 || j < 0) continue;
      const double value = entry.value * groups().scale(i) * groups().scale(j);
      if (i == j) {
        diagonal[i] += value;
      } else {
        entries_.push_back({i, j, value});
      }
    }
    size_ = diagonal.allFinite() ? max_abs(diagonal) : kInfinity;
    for (Index j = 0; j < curvature.size(); ++j) {
      const double scale = group_[j] < 0 ? 0 : groups().scale(group_[j]);
      size_ = std::max(size_, curvature[j] * scale * scale);
    }
    if (size_ == 0) size_ = 1;
    diagonal = diagonal.array() / size_ + ridge;
    const bool definite = entries_.empty() && (diagonal.array() > kBandRounding).all();
    for (MatrixEntry& entry : entries_) entry.value /= size_;
    for (Index k = 0; k < diagonal.size(); ++k) entries_.push_back({k, k, diagonal[k]});
    return definite;
  }

  // Adds the shortest motion of the groups that raises each general row's residual by `missing`.
  void meet(const Vector& missing, Vector& x) const {
    Vector motion = Vector::Zero(groups().size());
    Vector target = missing.cwiseQuotient(lengths_);
    projection_.solve(motion, target);
    groups().scatter(motion, x);
  }

  const Program& program_;
  Options options_;
  Vector unit_;
  Face links_;
  std::vector<Index> variable_position_;
  // Each variable's group, which is negative if it is pinned, and each group's position.
  std::vector<Index> group_;
  std::vector<Index> group_position_;
  std::vector<Index> general_;
  Vector lengths_;
  SparseRows rows_;
  std::vector<MatrixEntry> entries_;
  Saddle projection_;
  Saddle newton_;
  Hessian hessian_;
  double size_ = 1;
  double width_ = 0;
  bool ready_ = false;
};

}  // namespace

bool is_banded(const Program& program, const Options& options) {
  if (!program.traits().sparse_hessian || options.backend != Backend::automatic ||
      !band_pays(program.variables(), 0) || !program.latest()) {
    return false;
  }
  const Hessian hessian = program.hessian(program.latest(), Vector::Ones(program.rows()));
  std::vector<MatrixEntry> pattern = hessian.entries();
  if (!program.blocks().empty()) {
    const std::vector<MatrixEntry> joined = block_pattern(program);
    pattern.insert(pattern.end(), joined.begin(), joined.end());
    const SparseRows rows = weighted_rows(program.affine());
    const Index n = program.variables();
    return kBlockBandShare * band_width(band_order(n, pattern, rows), pattern, rows) <= n;
  }
  return band_pays(pattern, program.affine());
}

std::unique_ptr<Kkt> make_kkt(const Program& program, Vector unit, const Options& options,
                              Watch& watch) {
  if (!is_banded(program, options)) return make_dense_kkt(program, std::move(unit), options, watch);
  return std::make_unique<BandKkt>(program, std::move(unit), options, watch);
}

}  // namespace penaltypath
