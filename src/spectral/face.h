// Which of the inequalities in program.h hold with equality.
#ifndef PENALTYPATH_SPECTRAL_FACE_H_
#define PENALTYPATH_SPECTRAL_FACE_H_

#include <vector>

#include "path/record.h"
#include "spectral/program.h"

namespace penaltypath::spectral {

struct Face {
  // `on` leaves lambda_i free and holds the equality; the others hold lambda_i at -rho or rho.
  std::vector<Side> rows;
  // Whether t is free and tr Z = rho; otherwise t = 0.
  bool shifted = false;
  // Of each block of P.
  std::vector<Index> rank;
};

// The quantities that must not be negative on a face, with their derivatives in rho. In order:
//
//   m   rho - lambda_i, or the residual with the sign of a bound multiplier
//   m   rho + lambda_i, or infinity
//   1   t, or rho - tr Z
//   n   for each block, the r eigenvalues of P, falling, and the others of Z, rising
struct Margins {
  Vector value;
  Vector rate;
  Vector noise;
};

inline Index shift_margin(const Program& program) { return 2 * program.rows(); }

// The weight sigma that makes sigma P and Z comparable.
double balance(const Point& point, const Sizes& sizes);

// The face to which a point with nearly complementary P and Z is nearest. Where a residual and
// its multiplier's distance from the bound are both tiny, it follows `before`, unless that is
// empty.
Face nearest_face(const Program& program, const Point& point, const Face& before);

// The signs that the record shows: one for each equality, one for -nu_1, and one for nu_1 - nu_k
// with k = 2..n, which is `on` up to the multiplicity of nu_1. Where a margin stays at zero the
// face does not settle a sign, and the one `before` is kept if it can be. Either of `margins` and
// `before` may be empty.
std::vector<Side> visible_sides(const Program& program, const Face& face, const Margins& margins,
                                double rho, const std::vector<Side>& before);

// A point and its face in O(m) numbers, without X, and back. Reading throws InputError if the node
// cannot have come from this program.
Node write_node(const Point& point, const Face& face);
Point read_point(const Program& program, const Schedule& schedule, const Node& node);
Face read_face(const Program& program, const Node& node);

}  // namespace penaltypath::spectral

#endif  // PENALTYPATH_SPECTRAL_FACE_H_
