#include "smooth/stages/subprogram.h"

#include <cmath>
#include <numeric>
#include <utility>

namespace penaltypath {
namespace {

class BorrowedLoss final : public PredictorLoss {
 public:
  explicit BorrowedLoss(const PredictorLoss& loss) : loss_(loss) {}

  const Vector& weights() const override { return loss_.weights(); }
  std::unique_ptr<PredictorExpansion> expand(const Vector& eta) const override {
    return loss_.expand(eta);
  }

 private:
  const PredictorLoss& loss_;
};

Vector entries_at(const Vector& all, const std::vector<Index>& which, Index first = 0) {
  Vector result(static_cast<Index>(which.size()) - first);
  for (Index k = 0; k < result.size(); ++k) result[k] = all[which[first + k]];
  return result;
}

}  // namespace

Subprogram::Subprogram(const Program& whole, const Bundles& bundles,
                       const std::vector<char>& chosen, const Vector& ridge, double rank_tol)
    : whole_(whole), regression_(*whole.objective()->regression()) {
  std::vector<Index> place(whole.variables(), -1);
  std::vector<Index> columns;
  for (Index j = 0; j < whole.variables(); ++j) {
    if (bundles.of(j) >= 0 && chosen[bundles.of(j)] == 0) continue;
    place[j] = static_cast<Index>(variables_.size());
    variables_.push_back(j);
    const Index column = j - regression_.first;
    if (column >= 0 && column < regression_.columns().cols) columns.push_back(column);
  }
  Rows rows = copy_rows(place);
  Blocks blocks(rows, copy_blocks(), rank_tol);
  std::vector<CurvedRow> curved;
  if (ridge.size() > 0) {
    curved.push_back({copy_ridge(ridge), whole.price(whole.first_curved()).weight, true});
    rows_.push_back(whole.first_curved());
  }
  for (const Index j : variables_) rows_.push_back(whole.own_rows() + j);
  program_.emplace(copy_objective(columns), std::move(rows), std::move(curved), std::move(blocks));
}

// Dense columns are centred as they are copied, which saves the design a second copy.
std::unique_ptr<SmoothFunction> Subprogram::copy_objective(const std::vector<Index>& columns) {
  const Columns& x = regression_.columns();
  GlmData data = regression_.data;
  data.ridge = entries_at(regression_.ridge, variables_, regression_.first);
  if (data.centre.size() > 0) data.centre = entries_at(data.centre, columns);
  Columns part{x.rows, static_cast<Index>(columns.size())};
  if (x.is_dense()) {
    values_.resize(part.rows * part.cols);
    Eigen::Map<Matrix> copy(values_.data(), part.rows, part.cols);
    for (Index k = 0; k < part.cols; ++k) {
      copy.col(k) = x.dense().col(columns[k]).array() - regression_.centre(columns[k]);
    }
    data.centre.resize(0);
  } else {
    start_ = {0};
    for (const Index j : columns) {
      values_.insert(values_.end(), x.value + x.start[j], x.value + x.start[j + 1]);
      index_.insert(index_.end(), x.index + x.start[j], x.index + x.start[j + 1]);
      start_.push_back(static_cast<int>(index_.size()));
    }
    part.index = index_.data();
    part.start = start_.data();
  }
  part.value = values_.data();
  data.matrix = part;
  std::unique_ptr<Design> design = make_design(part, data.centre, {}, data.threads);
  design_ = design.get();
  return make_glm(std::move(design), std::make_unique<BorrowedLoss>(regression_.loss),
                  std::move(data));
}

// A row that costs anything has all its variables in, or none.
Rows Subprogram::copy_rows(const std::vector<Index>& place) {
  const Rows& all = whole_.affine();
  Rows rows(static_cast<Index>(variables_.size()));
  for (Index i = 0; i < all.size(); ++i) {
    const Index j = all.unit_variable(i);
    if (all.price(i).is_free() || (j >= 0 && place[j] < 0)) continue;
    rows_.push_back(i);
    if (j >= 0) {
      rows.append_unit(place[j], all.unit_coefficient(i), all.rhs(i), all.price(i));
      continue;
    }
    Vector row = Vector::Zero(rows.variables());
    all.for_each(i, [&](Index k, double value) { row[place[k]] = value; });
    rows.append({1, row.size(), row.data()}, 0, Vector::Constant(1, all.rhs(i)), {all.price(i)});
  }
  return rows;
}

std::vector<Block> Subprogram::copy_blocks() const {
  std::vector<Block> blocks;
  std::vector<Index> number(whole_.blocks().size(), -1);
  for (Index k = 0; k < static_cast<Index>(rows_.size()); ++k) {
    const Index g = whole_.blocks().of(rows_[k]);
    if (g < 0) continue;
    if (number[g] < 0) {
      number[g] = static_cast<Index>(blocks.size());
      blocks.emplace_back();
    }
    blocks[number[g]].push_back(k);
  }
  return blocks;
}

std::unique_ptr<SmoothFunction> Subprogram::copy_ridge(const Vector& ridge) {
  ridge_ = entries_at(ridge, variables_);
  const Index n = ridge_.size();
  diagonal_.resize(n + 1);
  std::iota(diagonal_.begin(), diagonal_.end(), 0);
  return make_quadratic_function({n, n, ridge_.data(), diagonal_.data(), diagonal_.data()},
                                 Vector::Zero(n), 0);
}

Vector Subprogram::slopes(const Node& node, const Vector& shift) const {
  Vector x = Vector::Zero(static_cast<Index>(variables_.size()));
  for (std::size_t k = 0; k < node.x.index.size(); ++k) x[node.x.index[k]] = node.x.value[k];
  if (shift.size() > 0) x += shift;
  const Index n = design_->rows();
  Vector eta(regression_.data.offset.size());
  for (Index k = 0; k < regression_.blocks; ++k) {
    design_->times(x.data() + regression_.first + k * design_->cols(), eta.data() + k * n);
    if (regression_.first > 0) eta.segment(k * n, n).array() += x[k];
  }
  eta += regression_.data.offset;
  return std::isfinite(regression_.loss.slopes(eta)) ? eta : Vector();
}

// A node's multipliers are those of the curved rows, and then those of the affine ones.
Node Subprogram::lift(Node node) const {
  const auto curved = static_cast<int>(whole_.curved_rows());
  for (int& j : node.x.index) j = static_cast<int>(variables_[j]);
  for (int& i : node.multipliers.index) {
    if (i >= curved) i = curved + static_cast<int>(rows_[i - curved]);
  }
  return node;
}

}  // namespace penaltypath
