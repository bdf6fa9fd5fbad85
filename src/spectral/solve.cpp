#include "spectral/solve.h"

#include <algorithm>

#include "spectral/corrector.h"
#include "spectral/interior.h"

namespace penaltypath::spectral {

Reading solve_spectral(const Program& program, const Schedule& schedule,
                       const std::vector<Node>& nodes, bool downward, double rho, Watch& watch) {
  if (rho == 0) {
    return {
        {0, schedule.initial, -program.cost() / schedule.initial, Vector::Zero(program.rows())}};
  }
  auto above = std::partition_point(nodes.begin(), nodes.end() - 1,
                                    [&](const Node& node) { return node.rho < rho; });
  const auto below = above == nodes.begin() ? above : above - 1;
  // A node holds the face of the step that led to it.
  const Face face = read_face(program, downward && above->rho > rho ? *below : *above);
  const Node& nearest = rho - below->rho < above->rho - rho ? *below : *above;
  Corrector corrector(program, schedule);
  for (const double radius : {kInfinity, 0.0}) {
    corrector.lift(read_point(program, schedule, nearest), face);
    if (corrector.settle(rho, radius)) return {corrector.point()};
  }

  const double size = starting_size(program, schedule);
  const InteriorSolution found = solve_interior(program, rho, schedule.at(rho), size, watch);
  corrector.load(found.point, nearest_face(program, found.point, face));
  if (corrector.settle(rho, 0)) return {corrector.point()};
  return {found.point, found.on_path()};
}

}  // namespace penaltypath::spectral
