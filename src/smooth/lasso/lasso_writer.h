// Writes a lasso path in the form that the general engine gives it, at a cost for each node that
// depends on the working set alone.
#ifndef PENALTYPATH_SMOOTH_LASSO_LASSO_WRITER_H_
#define PENALTYPATH_SMOOTH_LASSO_LASSO_WRITER_H_

#include <vector>

#include "smooth/lasso/lasso.h"
#include "smooth/smooth_writer.h"

namespace penaltypath {

class LassoWriter {
 public:
  LassoWriter(const Program& program, const Lasso& lasso, SmoothPath& path);

  // From rho down, the variable has this sign. A free variable of sign zero depends on others, and
  // is held at zero.
  void turn(double rho, Index variable, double sign);
  // Opens the record at rho, with the signs given so far.
  void start(double rho);
  // The first node serves for every greater rho.
  void write_tail();
  // Stores x, whose entries belong to `variables`. `order` sorts those.
  void store(double rho, const Vector& x, const std::vector<Index>& variables,
             const std::vector<Index>& order);

 private:
  void seat(Index row, Place place);

  const Program& program_;
  const Lasso& lasso_;
  SmoothPath& path_;
  std::vector<Place> seats_;
  // The changes of seat for the next node, which a run that stops at a knot never stores.
  std::vector<SeatChange> waiting_;
  Vector sign_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_LASSO_LASSO_WRITER_H_
