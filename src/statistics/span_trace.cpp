#include "statistics/span_trace.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "linalg/kernels.h"

namespace penaltypath {
namespace {

struct Interval {
  Index begin;
  Index end;
};

// Applies I - 2 u u', for a unit u, to the last entries of the columns from `first` on.
void reflect(const Vector& u, Index first, Matrix& m) {
  for (Index j = first; j < m.cols(); ++j) {
    double* tail = m.col(j).tail(u.size()).data();
    const double along = kernels::dot(u.size(), u.data(), tail);
    if (along != 0) kernels::axpy(u.size(), -2 * along, u.data(), tail);
  }
}

class Tracer {
 public:
  Tracer(Index times, double tolerance, std::function<void()> poll)
      : traces_(Vector::Zero(times)), tolerance_(tolerance), poll_(std::move(poll)) {}

  // Adds to the traces in `interval`, outside which no spell matters.
  void visit(const Spans& spans, Interval interval) {
    Spans own;
    const Index lasting = gather(spans, interval, own);
    const Index rank = triangulate(own, 0, 0, lasting);
    traces_.segment(interval.begin, interval.end - interval.begin).array() +=
        own.form.size() == 0 ? static_cast<double>(rank) : own.form.diagonal().head(rank).sum();
    if (own.spells.empty()) return;

    const Index passing = own.vectors.cols() - lasting;
    Index kept = own.vectors.rows() - rank;
    if (passing < kept) kept = triangulate(own, rank, lasting, own.vectors.cols());
    if (kept == 0) return;
    own.vectors = own.vectors.middleRows(rank, kept).eval();
    if (own.form.size() > 0) own.form = own.form.block(rank, rank, kept, kept).eval();
    const Index middle = (interval.begin + interval.end) / 2;
    visit(own, {interval.begin, middle});
    visit(own, {middle, interval.end});
  }

  const Vector& traces() const { return traces_; }

 private:
  // Copies into `own` the vectors that last through the interval, and then those that are present
  // for a part of it, with their spells. Returns the number of the former.
  static Index gather(const Spans& spans, Interval interval, Spans& own) {
    std::vector<Index> chosen;
    std::vector<Index> place(spans.vectors.cols(), -1);
    const auto choose = [&](Index column) {
      if (place[column] < 0) {
        place[column] = static_cast<Index>(chosen.size());
        chosen.push_back(column);
      }
      return place[column];
    };
    for (const Spell& spell : spans.spells) {
      if (spell.begin <= interval.begin && spell.end >= interval.end) choose(spell.column);
    }
    const auto lasting = static_cast<Index>(chosen.size());
    for (const Spell& spell : spans.spells) {
      const bool overlaps =
          std::max(spell.begin, interval.begin) < std::min(spell.end, interval.end);
      if (overlaps && choose(spell.column) >= lasting) {
        own.spells.push_back({place[spell.column], spell.begin, spell.end});
      }
    }
    own.vectors.resize(spans.vectors.rows(), static_cast<Index>(chosen.size()));
    for (Index j = 0; j < own.vectors.cols(); ++j)
      own.vectors.col(j) = spans.vectors.col(chosen[j]);
    own.form = spans.form;
    return lasting;
  }

  // Householder QR with column pivoting, on the columns in [first, last) and the coordinates from
  // `top` on. Returns the rank.
  Index triangulate(Spans& spans, Index top, Index first, Index last) const {
    Matrix& vectors = spans.vectors;
    Index row = top;
    for (; row < vectors.rows() && first < last; ++row) {
      poll_();
      const Index length = vectors.rows() - row;
      Index pivot = first;
      double longest = 0;
      for (Index j = first; j < last; ++j) {
        const double squared = kernels::dot(length, &vectors(row, j), &vectors(row, j));
        if (squared > longest) {
          longest = squared;
          pivot = j;
        }
      }
      if (longest <= tolerance_ * tolerance_) break;
      Vector u = vectors.col(pivot).tail(length);
      u[0] += std::copysign(std::sqrt(longest), u[0]);
      u.normalize();
      reflect(u, first, vectors);
      vectors.col(pivot).tail(length - 1).setZero();
      if (spans.form.size() > 0) {
        reflect(u, 0, spans.form);
        spans.form.transposeInPlace();
        reflect(u, 0, spans.form);
      }
    }
    return row - top;
  }

  Vector traces_;
  double tolerance_;
  std::function<void()> poll_;
};

}  // namespace

Vector span_traces(const Spans& spans, Index times, double tolerance,
                   const std::function<void()>& poll) {
  Tracer tracer(times, tolerance, poll);
  if (times > 0) tracer.visit(spans, {0, times});
  return tracer.traces();
}

}  // namespace penaltypath
