#include "linear/screening/row_screen.h"

#include <algorithm>
#include <utility>

namespace penaltypath {
namespace {

// But for the last, these constants affect only the speed. Screening pays when there are this many
// rows, and this many for each variable.
constexpr Index kFewestRows = 2000;
constexpr Index kFewestPerVariable = 6;
// The working set has this many spare rows, or this many for each variable if that is more.
constexpr Index kFewestSpare = 400;
constexpr Index kSparePerVariable = 2;
constexpr Index kSpareRowsPerEvent = 3;
// Every row is checked at nodes this far apart. In between, most pass by |u'x - u'c| <= |u|
// |x - c|, where c is the chord through those nodes.
constexpr Index kRowStride = 32;
// A row left out must stay this multiple of `tie_tol` from zero. That is well beyond the 30 at
// which PathWriter calls a row active, so every tie is inside the working set.
constexpr double kClearance = 1e3;

class RowScreen final : public Screen {
 public:
  RowScreen(const Quadratic& loss, const Rows& rows, const Options& options)
      : loss_(loss),
        rows_(rows),
        clearance_(kClearance * options.tie_tol),
        unit_(loss.diagonal().cwiseSqrt()),
        lengths_(Vector::Zero(rows.size())),
        distance_(rows.size()),
        sides_(rows.size(), Side::below),
        inside_(rows.size(), 0) {
    for (Index i = 0; i < rows.size(); ++i) {
      rows.for_each(i, [&](Index j, double u) { lengths_[i] += u * u / loss.diagonal()[j]; });
    }
    lengths_ = lengths_.cwiseSqrt();
    Watch watch(options);
    reference_ = solve_in_doubles(loss, Rows(loss.size()), 0, {}, options, watch).x;
  }

  LinearPath trace_stage(const BasisState& sides, bool stuck, Options options) override {
    const Index spare = std::max(kFewestSpare, kSparePerVariable * loss_.size());
    const Index kept = stuck ? static_cast<Index>(working_.size()) : 0;
    survey(stuck);
    working_ = choose_working_set(inside_, distance_, std::max(spare, kept));
    BasisState start;
    for (const Index i : working_) {
      inside_[i] = 1;
      start.push_back(i < static_cast<Index>(sides.size()) ? sides[i] : sides_[i]);
    }
    Rows rows = rows_.subset(working_);
    if (append_broken(rows)) start.push_back(Side::above);
    options.max_events = static_cast<double>(spare) / kSpareRowsPerEvent;
    return trace_linear(loss_, std::move(rows), start, options);
  }

  Index check(const Matrix& points, const Vector& rho) override {
    const Matrix scaled = unit_.asDiagonal() * points;
    const double bend = chord_distances(scaled, rho, kRowStride).maxCoeff();
    const double extent = scaled.colwise().norm().maxCoeff();
    const Matrix few = sampled(points, kRowStride);
    Index passed = rho.size();
    for (Index i = 0; i < rows_.size(); ++i) {
      if (inside_[i] != 0 || is_idle(i)) continue;
      const double least = margin(i, extent);
      if (first_within(i, few, few.cols(), least + bend * lengths_[i]) == few.cols()) continue;
      passed = first_within(i, points, passed, least);
    }
    reference_ = points.col(std::max(passed - 1, Index{0}));
    return passed;
  }

  Index stage_variables() const override { return loss_.size(); }

  int whole_row(int row) const override {
    return row < static_cast<int>(working_.size()) ? static_cast<int>(working_[row]) : kNoRow;
  }

  Node whole_node(Node node) const override {
    SparseVector& multipliers = node.multipliers;
    if (!multipliers.index.empty() && whole_row(multipliers.index.back()) == kNoRow) {
      multipliers.index.pop_back();
      multipliers.value.pop_back();
    }
    for (int& index : multipliers.index) index = whole_row(index);
    return node;
  }

  std::vector<int> whole_conflict(const std::vector<int>& rows) const override {
    std::vector<int> result;
    for (const int row : rows) {
      if (whole_row(row) != kNoRow) result.push_back(whole_row(row));
    }
    for (Index i = 0; i < rows_.size(); ++i) {
      if (inside_[i] == 0 && is_broken(i)) result.push_back(static_cast<int>(i));
    }
    std::sort(result.begin(), result.end());
    return result;
  }

  BasisState outside_sides() const override { return sides_; }

 private:
  bool is_idle(Index i) const { return rows_.price(i).weight == 0; }
  bool is_broken(Index i) const {
    return !is_idle(i) && (sides_[i] == Side::above || rows_.price(i).equality);
  }
  double margin(Index i, double extent) const {
    return clearance_ * (lengths_[i] * extent + std::abs(rows_.rhs(i)));
  }

  // The first of `count` points at which the row is not more than `least` to its side of zero.
  Index first_within(Index i, const Matrix& points, Index count, double least) const {
    const auto sign = static_cast<double>(sides_[i]);
    Index k = 0;
    while (k < count && sign * (rows_.dot(i, points.col(k).data()) - rows_.rhs(i)) > least) ++k;
    return k;
  }

  // Finds each row's side and distance at the reference point, and keeps the rows that must be in.
  void survey(bool stuck) {
    const double extent = reference_.cwiseProduct(unit_).norm();
    for (Index i = 0; i < rows_.size(); ++i) {
      if (!stuck) inside_[i] = 0;
      distance_[i] = kInfinity;
      if (is_idle(i)) continue;
      const double residual = rows_.dot(i, reference_.data()) - rows_.rhs(i);
      sides_[i] = residual > 0 ? Side::above : Side::below;
      if (std::abs(residual) <= 2 * margin(i, extent) || (rows_.price(i).hard() && is_broken(i))) {
        inside_[i] = 1;
      } else {
        distance_[i] = std::abs(residual) / lengths_[i];
      }
    }
  }

  // Appends the sum of the violated rows that are left out, if there are any.
  bool append_broken(Rows& rows) const {
    Vector sum = Vector::Zero(loss_.size());
    Vector rhs = Vector::Zero(1);
    bool any = false;
    for (Index i = 0; i < rows_.size(); ++i) {
      if (inside_[i] != 0 || !is_broken(i)) continue;
      const double factor = static_cast<double>(sides_[i]) * rows_.price(i).weight;
      rows_.add_to(i, factor, sum.data());
      rhs[0] += factor * rows_.rhs(i);
      any = true;
    }
    if (any) rows.append({1, sum.size(), sum.data()}, 0, rhs, {Price{1, false}});
    return any;
  }

  const Quadratic& loss_;
  const Rows& rows_;
  double clearance_;
  Vector unit_;  // Lengths and distances are those in which the diagonal of A is one.
  Vector lengths_;
  Vector reference_;  // The last good point, or the best guess at the first.
  Vector distance_;
  BasisState sides_;
  std::vector<char> inside_;
  std::vector<Index> working_;
};

}  // namespace

std::unique_ptr<Screen> make_row_screen(const Quadratic& loss, const Rows& rows,
                                        const Options& options) {
  if (rows.size() < std::max(kFewestRows, kFewestPerVariable * loss.size()) ||
      options.direction == Direction::down || options.backend != Backend::automatic ||
      loss.matrix() == nullptr || !is_definite(*loss.matrix(), false, options.threads)) {
    return nullptr;
  }
  return std::make_unique<RowScreen>(loss, rows, options);
}

}  // namespace penaltypath
