// A record of the linear engine's bases, in place of its points.
#ifndef PENALTYPATH_LINEAR_SPARSE_PLACE_LOG_H_
#define PENALTYPATH_LINEAR_SPARSE_PLACE_LOG_H_

#include <vector>

#include "linear/iterate.h"
#include "path/place.h"
#include "path/record.h"

namespace penaltypath {

// From `rho` on, `row` has this place. Rows are those of the ScaledProblem, and start as `held`.
struct PlaceChange {
  double rho;
  int row;
  Place place;
};

// The places at each point that the engine writes, as differences from the point before. The engine
// may drop nodes and trace stretches again, so each node keeps the number of its entry here.
class PlaceLog {
 public:
  // As a NodeWriter.
  void write(double rho, const Iterate& iterate, Record& record);

  // The changes along the nodes of a finished record, which then hold only their rho.
  std::vector<PlaceChange> changes(std::vector<Node>& nodes);

 private:
  struct Move {
    int row;
    Place from;
    Place to;
  };
  struct Entry {
    double rho;
    std::size_t moves;
  };

  int closing_entry(int one_end, int other_end) const;
  std::vector<int> seek(int entry);

  std::vector<Move> moves_;
  std::vector<Entry> entries_;
  // The places after the first `cursor_` moves.
  std::vector<Place> places_;
  std::size_t cursor_ = 0;
};

}  // namespace penaltypath

#endif  // PENALTYPATH_LINEAR_SPARSE_PLACE_LOG_H_
