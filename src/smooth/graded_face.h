// Makes a solution of a basis's affine rows, A v = b, accurate in each entry, where the entries
// span many orders of magnitude. An orthogonal factorisation is accurate only beside the largest.
//
// If k independent rows involve only k variables, they fix those variables whatever the others are.
// Such blocks are found by matching each row to a variable of its own (the Dulmage-Mendelsohn
// decomposition), and a block whose rows have b = 0 is set to zero exactly. The other entries are
// refined until each row holds to the rounding error of its own terms (Skeel).
//
// Cost: a few passes over the rows' entries, and a few solves.
#ifndef PENALTYPATH_SMOOTH_GRADED_FACE_H_
#define PENALTYPATH_SMOOTH_GRADED_FACE_H_

#include <vector>

#include "smooth/kkt.h"
#include "smooth/program.h"

namespace penaltypath {

// Whether the loss has linear terms, and every row is affine and priced by itself. Where only those
// terms act the program is a linear one, whose solutions may be graded in this way.
inline bool is_partly_linear(const Program& program, const Local& local) {
  return local.objective->partly_linear && program.curved_rows() == 0 && program.blocks().empty();
}

// An affine row's product with a vector, and the sum of the absolute terms in that.
struct RowSum {
  double value = 0;
  double terms = 0;
};
RowSum row_sum(const Program& program, Index row, const Vector& v);

class GradedFace {
 public:
  explicit GradedFace(const Program& program) : program_(program) {}

  // `kkt` is seated on these `rows`, and the vector is already right to its normwise accuracy. A
  // direction keeps the residual of every row but the one that is `released`.
  void refine_point(const Kkt& kkt, const std::vector<Index>& rows, Vector& x);
  void refine_direction(const Kkt& kkt, const std::vector<Index>& rows, Vector& v,
                        Index released = -1);

 private:
  using Mask = Eigen::Array<bool, Eigen::Dynamic, 1>;

  template <class Visitor>
  void for_each_variable(Index row, Visitor visit) const;
  void seat(const std::vector<Index>& rows);
  void match(Index row);
  Mask reached(const std::vector<Index>& nonzero_rows) const;
  void refine(const Kkt& kkt, const Mask& support, bool with_rhs, Index released, Vector& v) const;

  const Program& program_;
  std::vector<Index> rows_;
  // The matching, with -1 for none.
  std::vector<Index> variable_of_;
  std::vector<Index> row_of_;
  // For each variable, the rows that involve it.
  std::vector<std::vector<Index>> incident_;
  // The variables that may be nonzero in a point of the face, and in a direction along it.
  Mask support_;
  Mask free_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_GRADED_FACE_H_
