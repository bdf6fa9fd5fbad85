// The result of every engine: the range covered, the events and, if it has them, points.
#ifndef PENALTYPATH_PATH_RECORD_H_
#define PENALTYPATH_PATH_RECORD_H_

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "path/status.h"

namespace penaltypath {

// The sign of a row's residual along a segment: the sets N, Z and P of Zhou and Lange (2015).
enum class Side : std::int8_t { below = -1, on = 0, above = 1 };

// Leaving `below` or `above` is a hit and entering either is an escape, so a crossing is both.
struct Change {
  double rho;
  int row;
  Side from;
  Side to;
};

struct SparseVector {
  std::vector<int> index;
  std::vector<double> value;

  static SparseVector from_dense(const double* dense, std::ptrdiff_t size);
};

// A point of the path. Where the path jumps, two nodes share a rho.
struct Node {
  double rho;
  SparseVector x;
  SparseVector multipliers;
};

// An engine writes a Record in the order that it traces. After finish() everything reads in order
// of increasing rho, so the two directions leave the same record.
class Record {
 public:
  // Opens the record at rho, with the rows' sides on the first segment.
  void start(double rho, std::vector<Side> sides, bool downward);
  bool started() const { return started_; }
  // Makes room for about this many changes.
  void expect_changes(std::size_t count);

  // From rho on, `row` is on `side`. Nothing is recorded if it is there already.
  void set_side(double rho, int row, Side side) {
    if (sides_[row] != side) add_change(rho, row, side);
  }
  // The path now extends to rho.
  void reach(double rho) { reached_ = rho; }
  void add_node(Node node) { nodes_.push_back(std::move(node)); }
  void drop_last_node() { nodes_.pop_back(); }
  // Adds to a named tally of work, such as "pivots".
  void count(const std::string& name, double amount) { counts_[name] += amount; }
  // Forgets what lies beyond rho, and the changes at rho, so that it can be traced again.
  void rewind(double rho);
  void finish(Ending ending);

  // These amend a finished record. keep_one_side() keeps what lies above, or below, a knot.
  // join_below() takes on a finished record that ends where this one starts, and its counts.
  void keep_one_side(double rho, bool above);
  void join_below(const Record& low);
  std::vector<Node>& amendable_nodes() { return nodes_; }
  void set_ending(Ending ending) { ending_ = std::move(ending); }

  double low() const { return downward_ ? reached_ : origin_; }
  double high() const { return downward_ ? origin_ : reached_; }
  bool downward() const { return downward_; }
  double events() const { return events_; }
  // While tracing, the latest sides. After finish(), those below the first change.
  const std::vector<Side>& sides() const { return sides_; }
  const std::vector<Change>& changes() const { return changes_; }
  const std::vector<Node>& nodes() const { return nodes_; }
  const std::map<std::string, double>& counts() const { return counts_; }
  const Ending& ending() const { return ending_; }

 private:
  void add_change(double rho, int row, Side side);

  bool started_ = false;
  bool downward_ = false;
  double origin_ = 0;
  double reached_ = 0;
  double events_ = 0;
  std::vector<Side> sides_;
  std::vector<Change> changes_;
  std::vector<Node> nodes_;
  std::map<std::string, double> counts_;
  Ending ending_;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_PATH_RECORD_H_
