// What a run of the ODE engine leaves behind, and the writing of it.
#ifndef PENALTYPATH_SMOOTH_SMOOTH_WRITER_H_
#define PENALTYPATH_SMOOTH_SMOOTH_WRITER_H_

#include <map>
#include <optional>
#include <vector>

#include "path/record.h"
#include "smooth/segment.h"

namespace penaltypath {

// From this node on, counted in the order traced, the row has this seat. Every row starts `lower`.
// A node's seats are those of the step that led to it.
struct SeatChange {
  int node;
  int row;
  Place seat;
};

// The length of the step that led to a node, times dx/dt at either end of it.
struct StepTangents {
  Vector first;
  Vector last;
};

struct SmoothPath {
  // Nodes hold x and the curved rows' multipliers. After those comes a place for each affine row,
  // which is used by an open block that is too nearly closed for x to give its direction.
  Record record;
  std::vector<SeatChange> seats;
  // If the top node, at rho_0, serves for every greater rho: d = x(infinity) - x(rho_0), and then
  // the multipliers' rates. Beyond it x(rho) = x(rho_0) + d (1 - rho_0 / rho), except that a
  // variable with d = -k x, for a whole k > 1, falls as rho^-k.
  std::optional<Vector> growth;
  // Whether it only tends to that point, and is within tolerance of it.
  bool asymptotic = false;
  // As in LinearPath. A floor may lie below the range covered, if x diverges as rho nears it.
  std::optional<double> floor;
  std::vector<double> jumps;
  std::vector<int> conflict;
  // By node, counted in the order traced. They are kept only if this is set beforehand.
  std::optional<std::map<std::size_t, StepTangents>> tangents;
};

// The y of a node, with zeros for the multipliers that it does not store.
Vector node_point(const Program& program, const Node& node);

// Whether row i's residual is zero at `point`, and stays so to first order over a span of t.
bool rests(const CurvePoint& point, Index i, double span);

// Whether margin k is lost in its noise over the whole of a step. A block whose multipliers touch
// their sphere and turn back seems to open for so long, and does not.
bool stays_in_noise(const CurvePoint& from, const CurvePoint& to, Index k);

// Whether row i is paid for at `point`, with a residual that does not tend to zero as rho grows.
bool is_broken(const Segment& segment, const CurvePoint& point, Index i);

class SmoothWriter {
 public:
  // `path` may have been begun already.
  SmoothWriter(const Program& program, SmoothPath& path);

  // Those of the last node.
  const std::vector<Place>& seats() const { return seats_; }

  // Writes the rows' sides along a step. They date from the last point that a step reached.
  void open_step(const Segment& segment, const CurvePoint& from, const CurvePoint& to, double span);
  // Stores a point that a step reached, or the first one.
  void store(const Segment& segment, const CurvePoint& point);
  // Stores a point at or just past the last, from which the next segment sets out.
  void store_restart(const Segment& segment, const CurvePoint& point, bool jumped);
  // The last knot was reached along a tangent, or taken a little early. This point, from which the
  // next segment sets out, gives its x and its rho more accurately.
  void amend(const Segment& segment, const CurvePoint& point);
  // The basis has changed.
  void note_turn() { turned_ = true; }
  // x has come to rest at `point`, for every rho from there up to `top`.
  void write_tail(const Segment& segment, const CurvePoint& point, double top, bool asymptotic);

 private:
  void write_sides(std::vector<Side> sides, bool downward);
  void add_node(const Segment& segment, const CurvePoint& point);

  const Program& program_;
  SmoothPath& path_;
  std::vector<Place> seats_;
  double knot_ = 0;
  bool turned_ = true;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_SMOOTH_WRITER_H_
