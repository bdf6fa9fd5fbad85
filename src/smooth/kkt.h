// The linear algebra of one basis: its face, on which the basis's affine rows hold, and factors of
// the matrix of equation (8) of Zhou and Lange,
//
//   [ H  A'  J' ]
//   [ A  0   0  ]
//   [ J  0   0  ]
//
// where A holds those rows and J the gradients of its curved rows. The engine reaches both only
// through this interface, so a solver for a special structure is one more subclass.
//
// The factors are frozen at one point. They serve at later points for as long as iterations on them
// cost less than new ones would, and they may follow the face from one segment to the next.
#ifndef PENALTYPATH_SMOOTH_KKT_H_
#define PENALTYPATH_SMOOTH_KKT_H_

#include <memory>
#include <vector>

#include "path/options.h"
#include "path/watch.h"
#include "smooth/program.h"

namespace penaltypath {

// A change in x, and in the multipliers of the active curved rows.
struct KktStep {
  Vector x;
  Vector multipliers;

  void add(double factor, const KktStep& other) {
    x += factor * other.x;
    multipliers += factor * other.multipliers;
  }
};

class Kkt {
 public:
  virtual ~Kkt() = default;

  // Changes to these affine rows and anchors, and these curved rows counted from zero; both are in
  // increasing order. Returns false if the affine rows are dependent or the run must stop, and the
  // object is then of no further use.
  virtual bool seat(const std::vector<Index>& affine, const std::vector<Index>& curved) = 0;

  // Moves x onto the face. Unit rows and differences of two variables are met exactly.
  virtual void project(Vector& x) const = 0;
  // Moves a point on the face so that these other such rows hold exactly too, where it can.
  virtual void close(const std::vector<Index>& links, Vector& x) const = 0;
  // A direction that raises the residual of each row i of A by rise[i].
  virtual Vector opening(const Vector& rise) const = 0;
  // Equation (7): sets the multipliers of A, so that they balance `gradient`.
  virtual void balance(Vector gradient, Eigen::Ref<Vector> multipliers) const = 0;

  // `curvature` is the size of H's diagonal, and the share `ridge` of it is added. Returns false if
  // the matrix is singular.
  virtual bool factor(Hessian hessian, const Vector& curvature, double ridge) = 0;
  // About how many products with H that costs.
  virtual double factor_cost() const = 0;
  virtual bool ready() const = 0;
  virtual void discard() = 0;
  virtual const Hessian& hessian() const = 0;
  // Replaces the Hessian's `blocks` by ones that differ only in directions that the next seat()
  // adds to the face or takes from it.
  virtual void amend(const std::shared_ptr<const Expansion>& /*blocks*/) { discard(); }

  // Solves H x + J'm = force on the face, with J x = target. Without factors, H is taken to be the
  // identity in the variables' units, and J is left out.
  virtual KktStep solve(const Vector& force, const Vector& target) const = 0;
};

// The null-space method of equation (11), with each variable measured in its `unit`. It is accurate
// in every component while the Hessian's diagonal is near one in those units.
std::unique_ptr<Kkt> make_dense_kkt(const Program& program, Vector unit, const Options& options,
                                    Watch& watch);

// Whether the program's Hessian is sparse and, with its rows, lies in a band that is narrow enough
// to pay. The pattern is that at the last point evaluated. Naming a back end turns this off.
bool is_banded(const Program& program, const Options& options);

// Banded factors, O(variables) for each operation, if the program is banded; otherwise dense ones.
std::unique_ptr<Kkt> make_kkt(const Program& program, Vector unit, const Options& options,
                              Watch& watch);

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_KKT_H_
