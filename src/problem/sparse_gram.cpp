#include "problem/sparse_gram.h"

#include <numeric>
#include <vector>

#include "linalg/sparse.h"
#include "linalg/stopping.h"

namespace penaltypath {
namespace {

// A column's weighted mean can be far above its standard deviation only if its zeros have next to
// no weight. Below this share it is centred in place, since centring afterwards would cancel as
// many digits.
constexpr double kSlightZeros = 1e-4;

// Z = S - 1 shift', where the rows of `columns` are the columns of a sparse S.
struct GroupedColumns {
  SparseRows columns;
  Vector shift;
};

GroupedColumns sum_groups(const Columns& x, const Vector& centre, bool intercept,
                          const Groups& groups, const Vector& weights) {
  GroupedColumns result{{}, Vector::Zero(groups.size())};
  const double total = weights.sum();
  Vector sum = Vector::Zero(x.rows);
  std::vector<Index> touched;
  const auto add = [&](Index i, double value) {
    if (sum[i] == 0) touched.push_back(i);
    sum[i] += value;
  };
  for (Index k = 0; k < groups.size(); ++k) {
    groups.for_each(k, [&](Index variable) {
      const Index j = variable - (intercept ? 1 : 0);
      double shift = j < 0 ? -1 : centre.size() > 0 ? centre[j] : 0;
      double absent = total;
      if (j >= 0) {
        x.for_each(j, [&](Index i, double value) {
          add(i, value);
          absent -= weights[i];
        });
      }
      if (shift != 0 && absent < kSlightZeros * total) {
        for (Index i = 0; i < x.rows; ++i) add(i, -shift);
        shift = 0;
      }
      result.shift[k] += groups.scale(k) * shift;
    });
    allow_stop(static_cast<Index>(touched.size()));
    for (const Index i : touched) {
      if (sum[i] != 0 && weights[i] != 0) result.columns.add(i, groups.scale(k) * sum[i]);
      sum[i] = 0;
    }
    touched.clear();
    result.columns.end_row();
  }
  return result;
}

}  // namespace

// Column k of S'WS, down to the diagonal, needs only the columns up to k. So the rows of S are
// filled in as it goes.
Matrix sparse_gram(const Columns& x, const Vector& centre, bool intercept, const Groups& groups,
                   const Vector& weights) {
  const GroupedColumns z = sum_groups(x, centre, intercept, groups, weights);
  const Index size = groups.size();
  std::vector<Index> start(x.rows + 1, 0);
  for (Index k = 0; k < size; ++k) {
    z.columns.for_each(k, [&](Index i, double /*value*/) { ++start[i + 1]; });
  }
  std::partial_sum(start.begin(), start.end(), start.begin());
  std::vector<Index> end = start;
  std::vector<int> column(start.back());
  std::vector<double> entry(start.back());

  Matrix result = Matrix::Zero(size, size);
  Vector sums = Vector::Zero(size);
  const double total = weights.sum();
  for (Index k = 0; k < size; ++k) {
    Index work = k;
    z.columns.for_each(k, [&](Index i, double value) {
      column[end[i]] = static_cast<int>(k);
      entry[end[i]++] = value;
      const double weighted = weights[i] * value;
      sums[k] += weighted;
      for (Index at = start[i]; at < end[i]; ++at) result(column[at], k) += weighted * entry[at];
      work += end[i] - start[i];
    });
    allow_stop(work);
    result.col(k).head(k + 1) +=
        (total * z.shift[k] - sums[k]) * z.shift.head(k + 1) - z.shift[k] * sums.head(k + 1);
    if (k > 0) result.row(k).head(k) = result.col(k).head(k);
  }
  return result;
}

}  // namespace penaltypath
