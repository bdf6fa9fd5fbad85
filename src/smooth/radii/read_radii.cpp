#include "smooth/radii/read_radii.h"

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "smooth/radii/radial_solver.h"
#include "smooth/segment.h"

namespace penaltypath {
namespace {

// At a knot, a cell is open only if it is so on both sides.
std::vector<char> open_cells(const StoredPath& path, const std::vector<Block>& cells, double rho) {
  std::vector<Side> sides = path.sides;
  for (const Change& change : path.changes) {
    if (change.rho < rho || (change.rho == rho && change.to == Side::on)) {
      sides[change.row] = change.to;
    }
  }
  std::vector<char> is_open;
  for (const Block& cell : cells) {
    const auto is_off = [&](Index i) { return sides[i] != Side::on; };
    is_open.push_back(std::any_of(cell.begin(), cell.end(), is_off) ? 1 : 0);
  }
  return is_open;
}

bool read_point(const Program& program, const StoredPath& path, RadialSolver& solver, double rho,
                Vector& y) {
  const RadialSystem& system = solver.system();
  const std::vector<Block>& cells = system.cells();
  solver.seat(open_cells(path, cells, rho));
  CurvePoint point;
  point.t = -rho;
  point.y = system.unknowns(y.head(program.variables()));
  for (Index g = 0; g < solver.cells(); ++g) {
    if (!solver.is_open(g)) continue;
    double squares = 0;
    for (const Index i : cells[g]) squares += std::pow(program.affine().dot(i, y.data()), 2);
    point.y[g] = program.price(cells[g].front()).weight * std::sqrt(squares);
  }
  if (!solver.correct(point, {}) || !is_optimal(point, 1)) return false;
  solver.visit(point);
  y.head(program.variables()) = system.coefficients();
  for (Index g = 0; g < solver.cells(); ++g) {
    const Vector lambda = system.multipliers(g);
    const double factor =
        program.price(cells[g].front()).weight * std::min(rho / lambda.norm(), 1.0);
    for (Index k = 0; k < lambda.size(); ++k) {
      y[program.variables() + cells[g][k]] = factor * lambda[k];
    }
  }
  return true;
}

}  // namespace

RadialReader make_radial_reader(Program& program, const StoredPath& path, const Options& options) {
  const std::shared_ptr<RadialSystem> system = make_radial_system(program, options);
  if (!system || static_cast<Index>(path.sides.size()) != program.own_rows()) return {};
  const auto solver = std::make_shared<RadialSolver>(*system, options);
  const double least = system->least_rho(path.nodes.back().rho);
  return [&program, &path, system, solver, least](double rho, Vector& y) {
    return rho >= least && read_point(program, path, *solver, rho, y);
  };
}

}  // namespace penaltypath
