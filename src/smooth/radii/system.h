// The optimality conditions of independent Euclidean penalties, with one unknown for each.
//
// A *cell* g is a block, or a lasso row, of weight w, with the residual M x and the multipliers
// lambda. Its *radius* is s = w ||M x|| and its *pull* is ||lambda|| / w. A minimiser has
//
//   M x = s lambda / (rho w^2),  with  pull = rho  if the cell is open, and  s = 0  if it is
//   closed.
//
// Given the radii, the first equation makes x a ridge fit. A structured loss can find that fit, and
// solve the linearised equations, at far less cost than the general Segment does.
#ifndef PENALTYPATH_SMOOTH_RADII_SYSTEM_H_
#define PENALTYPATH_SMOOTH_RADII_SYSTEM_H_

#include <memory>
#include <utility>
#include <vector>

#include "path/options.h"
#include "smooth/program.h"

namespace penaltypath {

// For each cell: its pull, the derivative of that in rho, and the size of the terms summed in it.
// A cell that is far from opening may have estimates instead. Over any step up to longest_step(),
// the cubic with their values and rates is then at least that with the true ones.
struct CellPulls {
  Vector value;
  Vector rate;
  Vector terms;
};

// For each unknown: its *reach*, a change that would alter the equations appreciably, and the size
// against which its rounding error is judged. Both are zero for the radius of a closed cell.
struct RadialScales {
  Vector reach;
  Vector terms;
};

// A point's y is the radius of each cell, followed by any unknowns of the subclass's own.
class RadialSystem {
 public:
  virtual ~RadialSystem() = default;

  // Each cell's rows of the program.
  virtual const std::vector<Block>& cells() const = 0;
  // The y that goes with the program's x, but with zeros for the radii.
  virtual Vector unknowns(const Vector& x) const = 0;
  // The rho below which the equations lose accuracy, given that of the first knot.
  virtual double least_rho(double first) const = 0;
  virtual double longest_step(double /*rho*/) const { return kInfinity; }
  // Whether a step costs so much less than storing x that only some nodes are worth keeping.
  virtual bool thins_nodes() const { return false; }

  // Fills in any unknowns that closed cell g will need once it is open.
  virtual void prepare_opening(Index /*g*/, double /*rho*/, Vector& /*y*/) {}
  // Changes to these open cells, in increasing order.
  virtual void seat(const std::vector<Index>& open) = 0;
  // Returns false outside the domain. What follows refers to the point last moved to.
  virtual bool move_to(double rho, const Vector& y) = 0;
  virtual const RadialScales& scales() const = 0;

  // Readies the next two methods, keeping what factors still serve unless told to start `afresh`.
  // Returns false if the equations are singular.
  virtual bool factor(bool afresh) = 0;
  // A Newton step in y at this rho, and a correction to an estimate of dy/drho.
  virtual Vector newton_step() const = 0;
  virtual Vector rate_step(const Vector& rate) const = 0;

  // The multipliers of a cell's rows, over its weight.
  virtual Vector multipliers(Index g) const = 0;
  // To first order, the change in a closed cell's pull when y and rho change so.
  virtual double pull_change(Index g, const Vector& dy, double drho) const = 0;
  // For this dy/drho. The entries of open cells mean nothing.
  virtual CellPulls pulls(const Vector& rate) = 0;
  // The program's x. The residual of a cell whose radius is zero is exactly zero.
  virtual Vector coefficients() const = 0;
};

// Weighted squared error for several channels, whose first differences are priced jointly. A Newton
// step costs O(channels) for each fused piece, and the pulls as much for each point. Null for any
// other program.
std::unique_ptr<RadialSystem> make_chain_system(Program& program);

// A regression with more columns than rows, a loss with a diagonal Hessian, and only lasso and
// group terms that do not overlap. Its factors are of order min(rows, open columns). Null for any
// other program.
std::unique_ptr<RadialSystem> make_wide_system(const Program& program, const Options& options);

// A dense quadratic with such terms. Its factors are of the order of the open variables. Null for
// any other program.
std::unique_ptr<RadialSystem> make_gram_system(Program& program, const Options& options);

// Whichever of those suits the program, or null.
inline std::unique_ptr<RadialSystem> make_radial_system(Program& program, const Options& options) {
  std::unique_ptr<RadialSystem> system = make_chain_system(program);
  if (!system) system = make_wide_system(program, options);
  return system ? std::move(system) : make_gram_system(program, options);
}

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_RADII_SYSTEM_H_
