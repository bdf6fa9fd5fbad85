// Writes the linear engine's segments to a Record, in the caller's units. Here `rho` is the
// parameter that the iterate's leg records, whatever that stands for.
#ifndef PENALTYPATH_LINEAR_PATH_WRITER_H_
#define PENALTYPATH_LINEAR_PATH_WRITER_H_

#include <functional>
#include <utility>
#include <variant>
#include <vector>

#include "linear/iterate.h"
#include "path/record.h"

namespace penaltypath {

// x in the caller's units. A variable whose unit row is active is exactly on its bound.
Vector exact_point(const Iterate& iterate);

// Adds a node to the record in a form of its own, from the point x or from the whole iterate.
using PointWriter = std::function<void(double rho, const Vector& x, Record&)>;
using IterateWriter = std::function<void(double rho, const Iterate&, Record&)>;
using NodeWriter = std::variant<PointWriter, IterateWriter>;

class PathWriter {
 public:
  PathWriter(const Iterate& iterate, bool downward, NodeWriter custom)
      : iterate_(iterate), downward_(downward), custom_(std::move(custom)) {}

  // The segment from the iterate to rho = `next`. Its first node is written if the last is not it.
  // A segment so short that its ends are one knot, split by rounding, is left out, unless `last`.
  void open_segment(double next, bool last, Record& record);
  // The iterate has reached the end of its segment.
  void close_segment(Record& record);

  // The iterate's segment runs to rho = infinity. x is constant along it, and one more node gives
  // the multipliers' slope.
  void close_tail(Record& record);
  // The same going down: the record opens at infinity and comes to the iterate.
  void open_tail(Record& record);

  // Forgets the path beyond rho.
  void rewind(double rho, Record& record);

  // The iterate has been corrected. If it is still at the last node, it should replace that.
  void doubt_last_node() { provisional_ = provisional_ || (has_node_ && rho() == knot_); }
  void note_unrecorded_move() { detached_ = true; }
  void note_jump() { jumped_ = true; }
  const std::vector<double>& jumps() const { return jumps_; }
  // If a tail was written and breaks any row: the rows whose multipliers grow along it.
  const std::vector<int>& conflict() const { return conflict_; }

 private:
  double rho() const { return iterate_.leg().parameter(iterate_.t()); }
  std::vector<Side> sides() const;
  std::vector<int> kept_rows() const;
  bool ends_last_segment(const Record& record) const;
  bool may_bridge() const;
  void find_conflict();
  void add_node(double rho, double further, Record& record) const;

  const Iterate& iterate_;
  bool downward_;
  NodeWriter custom_;
  bool jumped_ = false;
  // The rho at which the record ends, and whether the iterate has left its last node unrecorded.
  double knot_ = 0;
  bool detached_ = false;
  bool skipping_ = false;
  // Whether the node that opens this segment is to be dropped when it closes: see may_bridge().
  bool bridging_ = false;
  bool has_node_ = false;
  // Whether the last node lost digits to cancellation. The next segment's first may replace it.
  bool provisional_ = false;
  std::vector<double> jumps_;
  std::vector<int> conflict_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_PATH_WRITER_H_
