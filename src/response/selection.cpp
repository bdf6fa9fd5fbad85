#include "response/selection.h"

#include <algorithm>
#include <utility>

namespace penaltypath {
namespace {

// Only so many segments are held at once.
constexpr std::size_t kSegmentsHeld = 64;

bool has_model(const ResponseSegment& segment, const SelectedModel& model) {
  return std::all_of(model.rows.begin(), model.rows.end(), [&](Index i) {
    return model.signs ? segment.sides[i] == model.sides[i]
                       : (segment.sides[i] == Side::on) == (model.sides[i] == Side::on);
  });
}

}  // namespace

Ending find_model(MovingResponse& response, const Vector& rate, const SelectedModel& model,
                  std::vector<ResponseSegment>& found) {
  Ending ending = response.start(model.sides, rate);
  std::vector<ResponseSegment> segments;
  for (double reached = 0; ending.complete() && reached < kInfinity;) {
    ending = response.follow(kSegmentsHeld, segments);
    for (ResponseSegment& segment : segments) {
      reached = segment.to;
      if (has_model(segment, model)) found.push_back(std::move(segment));
    }
  }
  return ending;
}

}  // namespace penaltypath
