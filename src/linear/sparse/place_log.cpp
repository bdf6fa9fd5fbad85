#include "linear/sparse/place_log.h"

#include <algorithm>
#include <utility>

namespace penaltypath {

void PlaceLog::write(double rho, const Iterate& iterate, Record& record) {
  const std::vector<Place>& places = iterate.places();
  places_.resize(places.size(), Place::held);
  for (std::size_t i = 0; i < places.size(); ++i) {
    if (places[i] == places_[i]) continue;
    moves_.push_back({static_cast<int>(i), places_[i], places[i]});
    places_[i] = places[i];
  }
  record.add_node({rho, {{static_cast<int>(entries_.size())}, {}}, {}});
  entries_.push_back({rho, moves_.size()});
  cursor_ = moves_.size();
}

std::vector<PlaceChange> PlaceLog::changes(std::vector<Node>& nodes) {
  std::vector<PlaceChange> result;
  std::vector<Place> written(places_.size(), Place::held);
  std::fill(places_.begin(), places_.end(), Place::held);
  cursor_ = 0;
  const auto open_segment = [&](double rho, int entry) {
    for (const int row : seek(entry)) {
      if (std::exchange(written[row], places_[row]) == places_[row]) continue;
      result.push_back({rho, row, places_[row]});
    }
  };
  for (std::size_t k = 0; k + 1 < nodes.size(); ++k) {
    if (nodes[k].rho == nodes[k + 1].rho) continue;
    open_segment(nodes[k].rho, closing_entry(nodes[k].x.index[0], nodes[k + 1].x.index[0]));
  }
  if (!nodes.empty() && nodes.front().rho == nodes.back().rho) {
    open_segment(nodes.back().rho, nodes.back().x.index[0]);
  }
  for (Node& node : nodes) node.x = {};
  return result;
}

// A segment's places are those of the first entry at its far end, which came before any pivot.
int PlaceLog::closing_entry(int one_end, int other_end) const {
  const double rho = entries_[std::max(one_end, other_end)].rho;
  int entry = std::min(one_end, other_end) + 1;
  while (entries_[entry].rho != rho) ++entry;
  return entry;
}

// Brings `places_` to an entry, and returns the rows that may have moved.
std::vector<int> PlaceLog::seek(int entry) {
  std::vector<int> moved;
  for (; cursor_ < entries_[entry].moves; ++cursor_) {
    places_[moves_[cursor_].row] = moves_[cursor_].to;
    moved.push_back(moves_[cursor_].row);
  }
  for (; cursor_ > entries_[entry].moves; --cursor_) {
    places_[moves_[cursor_ - 1].row] = moves_[cursor_ - 1].from;
    moved.push_back(moves_[cursor_ - 1].row);
  }
  return moved;
}

}  // namespace penaltypath
