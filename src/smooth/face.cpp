#include "smooth/face.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "smooth/scales.h"

namespace penaltypath {
namespace {

// A residual this small, for the terms that it sums, is left alone: where the rows are nearly
// dependent, removing it would move x by much more.
constexpr double kRounding = 64 * kEpsilon;
// A row enters only if its residual has moved, so it is taken to be independent well below the
// tolerance for rank.
constexpr double kRankShare = 1e-2;
// Each pass of the refinement gains the digits that the basis's condition allows.
constexpr int kMostProjections = 4;
// An entry that is rounding error after one pass, and that the next shrinks by this factor, is
// being refined towards zero. Only zero itself would satisfy its rows.
constexpr double kShrinksToZero = 1e-6;
// A product with a matrix runs at about this many times the speed of one with a vector.
constexpr double kBlockSpeed = 20;

}  // namespace

void meet_rows(const Program& program, const std::vector<Index>& rows, Vector& x,
               const std::function<void(const Vector& missing)>& move) {
  Vector missing(rows.size());
  for (int pass = 0; pass < kMostProjections; ++pass) {
    bool off = false;
    for (Index k = 0; k < missing.size(); ++k) {
      const Index i = rows[k];
      double terms = std::abs(program.rhs(i));
      program.affine().for_each(i, [&](Index j, double value) { terms += std::abs(value * x[j]); });
      missing[k] = program.rhs(i) - program.affine().dot(i, x.data());
      const bool met = std::abs(missing[k]) <= kRounding * terms;
      off = off || !met;
      // One row's rounding error could swamp the terms of another.
      if (pass > 0 && met) missing[k] = 0;
    }
    if (!off) break;
    const Vector before = x;
    move(missing);
    if (pass > 0) x = (x.array().abs() > kShrinksToZero * before.array().abs()).select(x, 0.0);
  }
}

Face::Face(const Program& program, Vector unit, const Options& options, Watch& watch)
    : program_(program),
      options_(options),
      watch_(watch),
      unit_(std::move(unit)),
      roots_(unit_.size() + 1),
      qr_(program.variables()) {
  std::iota(roots_.begin() + 1, roots_.end(), 0);
  std::stable_sort(roots_.begin() + 1, roots_.end(),
                   [&](Index a, Index b) { return unit_[a] < unit_[b]; });
  roots_[0] = unit_.size();
}

std::optional<FaceChange> Face::seat(const std::vector<Index>& rows) {
  std::vector<Index> links;
  std::vector<Index> wanted;
  for (const Index i : rows) (program_.link(i).head >= 0 ? links : wanted).push_back(i);

  std::optional<FaceChange> change = FaceChange{};
  if (links_ != links) {
    change = grow_forest(links);
    if (!change) return change;
    change->known = qr_.is_identity() && wanted.empty();
    links_ = std::move(links);
    general_.clear();
    qr_.reset(groups_.size());
  }
  const auto order = static_cast<double>(groups_.size());
  require_memory((wanted.empty() ? 2 : 5) * order * order, options_);

  for (auto k = static_cast<Index>(general_.size()) - 1; k >= 0; --k) {
    const auto found = std::lower_bound(wanted.begin(), wanted.end(), general_[k].row);
    if (found != wanted.end() && *found == general_[k].row) {
      wanted.erase(found);
    } else {
      qr_.remove_row(k);
      general_.erase(general_.begin() + k);
      change->known = change->known && rows.size() == links_->size() + general_.size();
    }
  }
  change->known = change->known && wanted.size() <= 1;
  double least = kInfinity;
  for (const Index row : wanted) {
    least = std::min(least, add_general(row, *change));
    if (!(least > 0) || watch_.check()) return std::nullopt;
  }
  if (least > kRankShare * options_.rank_tol || independent_in_row_units(rows)) return change;
  return std::nullopt;
}

// Rows that share a flat variable look parallel in its unit. Rotations keep their other entries to
// full relative accuracy, so the factors are sound if the rows are independent in any units.
bool Face::independent_in_row_units(const std::vector<Index>& rows) {
  if (is_balanced_) return false;
  if (!balanced_) {
    balanced_ = std::make_unique<Face>(program_, row_units(program_), options_, watch_);
    balanced_->is_balanced_ = true;
  }
  return balanced_->seat(rows).has_value();
}

// Searches from the variable that stands for zero, whose tree is the pinned one, and then from each
// variable not yet reached. A group's root is its variable of greatest curvature, which takes up
// the rounding error in its multipliers.
std::optional<FaceChange> Face::grow_forest(const std::vector<Index>& links) {
  const Index n = program_.variables();
  std::vector<Index> first(n + 3, 0);
  for (const Index i : links) {
    ++first[program_.link(i).head + 2];
    ++first[program_.link(i).tail + 2];
  }
  std::partial_sum(first.begin(), first.end(), first.begin());
  std::vector<Index> incident(2 * links.size());
  for (const Index i : links) {
    incident[first[program_.link(i).head + 1]++] = i;
    incident[first[program_.link(i).tail + 1]++] = i;
  }

  branches_.clear();
  std::vector<char> reached(n + 1, 0);
  std::vector<Index> order;
  std::vector<Index> starts;
  for (const Index root : roots_) {
    if (std::exchange(reached[root], 1) != 0) continue;
    starts.push_back(static_cast<Index>(order.size()));
    order.push_back(root);
    for (auto next = static_cast<std::size_t>(starts.back()); next < order.size(); ++next) {
      const Index parent = order[next];
      for (Index at = first[parent]; at < first[parent + 1]; ++at) {
        const Link& link = program_.link(incident[at]);
        const Index child = link.head + link.tail - parent;
        if (std::exchange(reached[child], 1) != 0) continue;
        order.push_back(child);
        branches_.push_back({child, parent, incident[at],
                             child == link.head ? link.coefficient : -link.coefficient});
      }
    }
  }
  if (branches_.size() < links.size()) return std::nullopt;
  starts.push_back(n + 1);
  return regroup(order, starts);
}

// Tree k is order[starts[k]] up to order[starts[k + 1]]. Groups that are as they were keep their
// order, so that a factor on them can be kept too.
FaceChange Face::regroup(const std::vector<Index>& order, const std::vector<Index>& starts) {
  std::vector<Index> was(program_.variables(), -1);
  for (Index k = 0; k < groups_.size(); ++k) groups_.for_each(k, [&](Index j) { was[j] = k; });
  std::vector<Index> trees(groups_.size(), -1);
  for (Index k = 1; k + 1 < static_cast<Index>(starts.size()); ++k) {
    const Index old = was[order[starts[k]]];
    if (old >= 0 && groups_.count(old) == starts[k + 1] - starts[k] &&
        std::all_of(order.begin() + starts[k], order.begin() + starts[k + 1],
                    [&](Index j) { return was[j] == old; })) {
      trees[old] = k;
    } else {
      trees.push_back(k);
    }
  }
  FaceChange change;
  groups_ = {};
  for (Index place = 0; place < static_cast<Index>(trees.size()); ++place) {
    const Index k = trees[place];
    if (k < 0) {
      change.removed.push_back(place);
      continue;
    }
    double squares = 0;
    for (Index at = starts[k]; at < starts[k + 1]; ++at) {
      squares += 1 / (unit_[order[at]] * unit_[order[at]]);
    }
    groups_.append(&order[starts[k]], starts[k + 1] - starts[k], 1 / std::sqrt(squares));
  }
  return change;
}

// Returns the row's distance from the span of the others, as a share of its length.
double Face::add_general(Index row, FaceChange& change) {
  Vector entries = Vector::Zero(program_.variables());
  program_.affine().add_to(row, 1, entries.data());
  const double length = entries.cwiseProduct(unit_).stableNorm();
  if (length == 0 || qr_.nullity() == 0) return 0;
  change.rotations = qr_.add_row(groups_.gather(entries) / length);
  general_.push_back({row, length});
  return qr_.last_pivot();
}

Vector Face::expand(const Vector& u) const {
  Vector on_groups = Vector::Zero(groups_.size());
  qr_.add_from_null(u, on_groups);
  Vector result = Vector::Zero(program_.variables());
  groups_.scatter(on_groups, result);
  return result;
}

Vector Face::reduce_sizes(const Vector& v) const {
  Vector on_groups = groups_.gather(v);
  if (qr_.is_identity()) return on_groups;
  Vector result(dimension());
  for (Index k = 0; k < dimension(); ++k) result[k] = qr_.null_column(k).cwiseAbs().dot(on_groups);
  return result;
}

bool Face::reduces_by_blocks() const {
  return program_.traits().quick_blocks && 4 * dimension() >= groups_.size();
}

double Face::reduction_cost() const {
  const auto columns = static_cast<double>(dimension());
  return reduces_by_blocks() && qr_.is_identity() ? columns / kBlockSpeed : columns / 2;
}

Matrix Face::reduce(const Hessian& hessian) const {
  const Index d = dimension();
  if (reduces_by_blocks() && qr_.is_identity()) return hessian.block(groups_);
  Matrix result(d, d);
  if (reduces_by_blocks()) {
    const Matrix block = hessian.block(groups_);
    Matrix half(groups_.size(), d);
    for (Index k = 0; k < groups_.size(); ++k) half.row(k) = qr_.to_null(block.col(k));
    for (Index k = 0; k < d; ++k) result.col(k) = qr_.to_null(half.col(k));
  } else {
    for (Index k = 0; k < d; ++k) result.col(k) = reduce(hessian.times(expand(Vector::Unit(d, k))));
  }
  return result;
}

// Adds the shortest motion of the groups that raises each general row's residual by `missing`.
void Face::meet(const Vector& missing, Vector& x) const {
  Vector target = missing;
  for (Index k = 0; k < target.size(); ++k) target[k] /= general_[k].length;
  groups_.scatter(qr_.least_norm(std::move(target)), x);
}

void Face::project(Vector& x) const {
  for (const Branch& branch : branches_) {
    if (branch.row >= program_.own_rows()) continue;
    const double base = branch.parent < x.size() ? x[branch.parent] : 0;
    x[branch.variable] = base + program_.rhs(branch.row) / branch.coefficient;
  }
  std::vector<Index> rows;
  for (const GeneralRow& general : general_) rows.push_back(general.row);
  meet_rows(program_, rows, x, [&](const Vector& missing) { meet(missing, x); });
}

// Each group moves once, and only to meet the pinned tree or a group that has settled.
void Face::close(const std::vector<Index>& links, Vector& x) const {
  if (links.empty()) return;
  std::vector<Index> loose(x.size() + 1, -1);
  for (Index k = 0; k < groups_.size(); ++k) groups_.for_each(k, [&](Index j) { loose[j] = k; });
  const auto value = [&](Index j) { return j < x.size() ? x[j] : 0.0; };
  const auto settle = [&](Index variable, double target) {
    const double from = x[variable];
    groups_.for_each(loose[variable], [&](Index j) {
      x[j] = target + (x[j] - from);
      loose[j] = -1;
    });
  };
  for (const bool pinned_only : {true, false}) {
    for (const Index i : links) {
      const Link& link = program_.link(i);
      const double gap = program_.rhs(i) / link.coefficient;
      if (!pinned_only && loose[link.head] >= 0 && loose[link.tail] >= 0)
        settle(link.tail, x[link.tail]);
      if (loose[link.head] >= 0 && loose[link.tail] < 0) settle(link.head, value(link.tail) + gap);
      if (loose[link.tail] >= 0 && loose[link.head] < 0) settle(link.tail, x[link.head] - gap);
    }
  }
}

Vector Face::opening(const Vector& rise) const {
  Vector direction = Vector::Zero(program_.variables());
  for (const Branch& branch : branches_) {
    const double base = branch.parent < direction.size() ? direction[branch.parent] : 0;
    direction[branch.variable] = base + rise[branch.row] / branch.coefficient;
  }
  Vector missing(general_.size());
  for (Index k = 0; k < missing.size(); ++k) {
    const Index i = general_[k].row;
    missing[k] = rise[i] - program_.affine().dot(i, direction.data());
  }
  if (!general_.empty()) meet(missing, direction);
  return direction;
}

void Face::balance(Vector gradient, Eigen::Ref<Vector> multipliers) const {
  if (!general_.empty()) {
    const Vector shares = qr_.coefficients(groups_.gather(gradient));
    for (Index k = 0; k < shares.size(); ++k) {
      const Index i = general_[k].row;
      multipliers[i] = -shares[k] / general_[k].length;
      program_.affine().add_to(i, multipliers[i], gradient.data());
    }
  }
  for (auto branch = branches_.rbegin(); branch != branches_.rend(); ++branch) {
    multipliers[branch->row] = -gradient[branch->variable] / branch->coefficient;
    if (branch->parent < gradient.size()) gradient[branch->parent] += gradient[branch->variable];
  }
}

}  // namespace penaltypath
