#include "smooth/graded_face.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "smooth/scales.h"

namespace penaltypath {
namespace {

// Each pass reaches entries that are smaller by the rounding unit times the condition number.
constexpr int kMostGradedPasses = 6;
// Rows that each hold to kNoiseShare of their terms may together leave this share of the spread.
constexpr double kCancelledShare = 16 * kNoiseShare;

// Rows that are proportional on some variables may make others zero, which no pattern shows. Such
// entries lie within their forward error, which is estimated by solving for errors of scattered
// signs. They are cleared if the rows then hold as well.
void clear_cancelled(const Kkt& kkt, const Program& program, const std::vector<Index>& rows,
                     bool with_rhs, Vector& v) {
  Vector terms = Vector::Zero(program.rows());
  for (const Index i : rows) terms[i] = row_sum(program, i, v).terms;
  Vector spread = Vector::Zero(v.size());
  for (const Vector& signs : program.scattered_signs()) {
    spread = spread.cwiseMax(kkt.opening(terms.cwiseProduct(signs.tail(terms.size()))).cwiseAbs());
  }
  const Vector cleared = (v.array().abs() > kCancelledShare * spread.array()).select(v, 0.0);
  const auto holds = [&](Index i) {
    const RowSum sum = row_sum(program, i, cleared);
    return std::abs((with_rhs ? program.rhs(i) : 0) - sum.value) <= kCancelledShare * sum.terms;
  };
  if (cleared != v && std::all_of(rows.begin(), rows.end(), holds)) v = cleared;
}

}  // namespace

RowSum row_sum(const Program& program, Index row, const Vector& v) {
  RowSum sum;
  program.affine().for_each(row, [&](Index j, double entry) {
    sum.value += entry * v[j];
    sum.terms += std::abs(entry * v[j]);
  });
  return sum;
}

void GradedFace::refine_point(const Kkt& kkt, const std::vector<Index>& rows, Vector& x) {
  seat(rows);
  refine(kkt, support_, true, -1, x);
}

void GradedFace::refine_direction(const Kkt& kkt, const std::vector<Index>& rows, Vector& v,
                                  Index released) {
  seat(rows);
  refine(kkt, released < 0 ? free_ : reached({released}), false, released, v);
}

// Unit rows and differences are exact already.
void GradedFace::refine(const Kkt& kkt, const Mask& support, bool with_rhs, Index released,
                        Vector& v) const {
  v = support.select(v, 0.0);
  std::vector<Index> general;
  std::copy_if(rows_.begin(), rows_.end(), back_inserter(general),
               [&](Index i) { return i != released && program_.link(i).head < 0; });
  if (general.empty()) return;
  Vector rise(program_.rows());
  for (int pass = 0; pass < kMostGradedPasses; ++pass) {
    rise.setZero();
    for (const Index i : general) {
      const double rhs = with_rhs ? program_.rhs(i) : 0;
      const RowSum sum = row_sum(program_, i, v);
      if (std::abs(rhs - sum.value) > kNoiseShare * sum.terms) rise[i] = rhs - sum.value;
    }
    if ((rise.array() == 0).all()) break;
    v = support.select(v + kkt.opening(rise), 0.0);
  }
  clear_cancelled(kkt, program_, general, with_rhs, v);
}

template <class Visitor>
void GradedFace::for_each_variable(Index row, Visitor visit) const {
  if (row >= program_.own_rows()) {
    visit(row - program_.own_rows());
  } else {
    program_.affine().for_each(row, [&](Index j, double /*value*/) { visit(j); });
  }
}

void GradedFace::seat(const std::vector<Index>& rows) {
  if (rows == rows_ && !row_of_.empty()) return;
  variable_of_.resize(program_.rows(), -1);
  row_of_.resize(program_.variables(), -1);
  incident_.resize(program_.variables());
  std::vector<Index> gone;
  std::vector<Index> come;
  std::set_difference(rows_.begin(), rows_.end(), rows.begin(), rows.end(), back_inserter(gone));
  std::set_difference(rows.begin(), rows.end(), rows_.begin(), rows_.end(), back_inserter(come));
  rows_ = rows;
  for (const Index i : gone) {
    if (variable_of_[i] >= 0) row_of_[std::exchange(variable_of_[i], -1)] = -1;
    for_each_variable(i, [&](Index j) {
      incident_[j].erase(std::find(incident_[j].begin(), incident_[j].end(), i));
    });
  }
  for (const Index i : come) {
    for_each_variable(i, [&](Index j) { incident_[j].push_back(i); });
    match(i);
  }
  // An anchor holds its variable wherever that is.
  std::vector<Index> nonzero;
  std::copy_if(rows.begin(), rows.end(), back_inserter(nonzero),
               [&](Index i) { return i >= program_.own_rows() || program_.rhs(i) != 0; });
  free_ = reached({});
  support_ = nonzero.empty() ? free_ : reached(nonzero);
}

// Searches breadth first for an augmenting path, which an independent row always has.
void GradedFace::match(Index row) {
  std::vector<Index> queue = {row};
  std::vector<Index> reached_from(program_.variables(), -1);
  Index end = -1;
  for (std::size_t next = 0; next < queue.size() && end < 0; ++next) {
    const Index i = queue[next];
    for_each_variable(i, [&](Index j) {
      if (reached_from[j] >= 0 || end >= 0) return;
      reached_from[j] = i;
      if (row_of_[j] < 0) end = j;
      if (row_of_[j] >= 0) queue.push_back(row_of_[j]);
    });
  }
  while (end >= 0) {
    row_of_[end] = reached_from[end];
    end = std::exchange(variable_of_[row_of_[end]], end);
  }
}

// A row gives the value of its own variable, from its right-hand side and its other variables.
GradedFace::Mask GradedFace::reached(const std::vector<Index>& nonzero_rows) const {
  Mask mask = Mask::Constant(program_.variables(), false);
  std::vector<Index> stack;
  const auto reach = [&](Index j) {
    if (j >= 0 && !std::exchange(mask[j], true)) stack.push_back(j);
  };
  for (Index j = 0; j < mask.size(); ++j) {
    if (row_of_[j] < 0) reach(j);
  }
  for (const Index i : nonzero_rows) reach(variable_of_[i]);
  while (!stack.empty()) {
    const Index j = stack.back();
    stack.pop_back();
    for (const Index i : incident_[j]) reach(variable_of_[i]);
  }
  return mask;
}

}  // namespace penaltypath
