#include "norms/curvature.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace penaltypath {

BlockCurvature::BlockCurvature(const Rows& rows, const Blocks& blocks, std::vector<Index> which,
                               Vector diagonal, const Vector& direction)
    : rows_(rows),
      blocks_(blocks),
      which_(std::move(which)),
      diagonal_(std::move(diagonal)),
      radial_(diagonal_.cwiseProduct(direction)) {
  for (const Index g : which_) {
    const double root = std::sqrt(block_dot(blocks_[g], radial_, direction));
    for (const Index i : blocks_[g]) radial_[i] = root > 0 ? radial_[i] / root : 0;
  }
  curvature.setZero(rows.variables());
  for (const Index g : which_) {
    for (const Index i : blocks_[g]) {
      rows.for_each(i,
                    [&](Index j, double value) { curvature[j] += diagonal_[i] * value * value; });
    }
  }
}

void BlockCurvature::apply(Vector& v) const {
  for (const Index g : which_) {
    const double along = block_dot(blocks_[g], radial_, v);
    for (const Index i : blocks_[g]) v[i] = diagonal_[i] * v[i] - along * radial_[i];
  }
}

void BlockCurvature::add_times(double weight, const Vector& v, Vector& out) const {
  Vector motion(rows_.size());
  for (const Index g : which_) {
    for (const Index i : blocks_[g]) motion[i] = rows_.dot(i, v.data());
  }
  apply(motion);
  for (const Index g : which_) {
    for (const Index i : blocks_[g]) rows_.add_to(i, weight * motion[i], out.data());
  }
}

// Calls visit(row, column, value) for the terms of T'M'KMT, where place(j) gives the one entry in
// row j of T as its column, which is negative for none, and its value.
template <class Place, class Visitor>
void BlockCurvature::for_each_entry(Place place, Visitor visit) const {
  using Entries = std::vector<std::pair<Index, double>>;
  const auto outer = [&](const Entries& entries, double factor) {
    for (const auto& [column, right] : entries) {
      for (const auto& [row, left] : entries) visit(row, column, factor * left * right);
    }
  };
  Entries own;
  Entries radial;
  for (const Index g : which_) {
    radial.clear();
    for (const Index i : blocks_[g]) {
      own.clear();
      rows_.for_each(i, [&](Index j, double value) {
        if (const auto [k, scale] = place(j); k >= 0) own.emplace_back(k, scale * value);
      });
      outer(own, diagonal_[i]);
      for (const auto& [k, value] : own) radial.emplace_back(k, radial_[i] * value);
    }
    // Dense rows repeat every column, and the product would be as many times too long.
    std::sort(radial.begin(), radial.end());
    own.clear();
    for (const auto& [k, value] : radial) {
      if (own.empty() || own.back().first != k) own.emplace_back(k, 0);
      own.back().second += value;
    }
    outer(own, -1);
  }
}

void BlockCurvature::add_block(double weight, const Groups& groups, Matrix& out) const {
  std::vector<std::pair<Index, double>> places(rows_.variables(), {-1, 0});
  for (Index k = 0; k < groups.size(); ++k) {
    groups.for_each(k, [&](Index j) { places[j] = {k, groups.scale(k)}; });
  }
  for_each_entry(
      [&](Index j) { return places[j]; },
      [&](Index row, Index column, double value) { out(row, column) += weight * value; });
}

void BlockCurvature::add_entries(double weight, std::vector<MatrixEntry>& out) const {
  for_each_entry([](Index j) { return std::pair<Index, double>(j, 1); },
                 [&](Index row, Index column, double value) {
                   out.push_back({row, column, weight * value});
                 });
}

}  // namespace penaltypath
