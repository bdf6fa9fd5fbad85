// Nonnegative least squares in Wide arithmetic, for rows whose sizes differ so much that doubles
// lose the small ones. It is the method of Lawson and Hanson on the normal equations, whose LDL'
// factors grow by a row as each column enters. Cost: O(n p + k^2) for a column that enters k
// others, in Wide.
#ifndef PENALTYPATH_NNLS_WIDE_SOLVER_H_
#define PENALTYPATH_NNLS_WIDE_SOLVER_H_

#include <functional>
#include <map>
#include <utility>
#include <vector>

#include "linalg/types.h"
#include "linalg/wide.h"
#include "path/options.h"

namespace penaltypath::nnls {

class WideSolver {
 public:
  // The columns of `x` have lengths near one.
  WideSolver(const Columns& x, const Options& options, std::function<bool()> stop)
      : x_(x), options_(options), stop_(std::move(stop)) {}

  // Solves for column j of Y, from the guess in `b`. Returns false if stopped, or if it cycles.
  bool solve(const Columns& y, Index j, Eigen::Ref<Vector> b);

 private:
  using Numbers = std::vector<Wide>;

  struct Member {
    Index column;
    Wide value;
    // Its product with y, and its row of L, which ends with its entry of D.
    Wide cross;
    Numbers factor;
  };

  // target - X b for coefficients on the members, and the size of the terms in each row.
  struct Misfit {
    Numbers value;
    Vector size;
  };

  Wide dot(Index j, const Vector& v) const;
  Vector column(Index j) const;
  Numbers regress(Numbers cross) const;
  Misfit misfit(const Vector& target, const Numbers& b) const;
  Numbers gram_row(Index j);
  void append(Index j, const Wide& value);
  bool is_independent(Index j);
  bool descend();
  Index entering();

  const Columns& x_;
  const Options& options_;
  std::function<bool()> stop_;
  std::map<std::pair<Index, Index>, Wide> gram_;
  Vector y_;
  std::vector<Member> members_;
};

}  // namespace penaltypath::nnls

#endif  // PENALTYPATH_NNLS_WIDE_SOLVER_H_
