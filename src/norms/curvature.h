// The Hessian M'KM of some blocks, where for each
//
//   K = D - D u u'D / u'Du
//
// for a diagonal D and a direction u. With D = rho w / s, that is the Hessian of rho w ||M x - a||
// where M x - a = s u. Where u is zero, K is D. Its `curvature` is the diagonal of M'DM.
#ifndef PENALTYPATH_NORMS_CURVATURE_H_
#define PENALTYPATH_NORMS_CURVATURE_H_

#include <vector>

#include "norms/block.h"
#include "problem/smooth_function.h"

namespace penaltypath {

class BlockCurvature final : public Expansion {
 public:
  // `diagonal` and `direction` have an entry for each row. The rows and blocks are borrowed.
  BlockCurvature(const Rows& rows, const Blocks& blocks, std::vector<Index> which, Vector diagonal,
                 const Vector& direction);

  const Vector& diagonal() const { return diagonal_; }
  // Replaces v, which has an entry for each row, by K v within these blocks.
  void apply(Vector& v) const;

  void add_times(double weight, const Vector& v, Vector& out) const override;
  void add_block(double weight, const Groups& groups, Matrix& out) const override;
  void add_entries(double weight, std::vector<MatrixEntry>& out) const override;

 private:
  template <class Place, class Visitor>
  void for_each_entry(Place place, Visitor visit) const;

  const Rows& rows_;
  const Blocks& blocks_;
  std::vector<Index> which_;
  Vector diagonal_;
  // D u over the root of u'Du.
  Vector radial_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_NORMS_CURVATURE_H_
