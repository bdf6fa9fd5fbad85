// Where along a line of responses a model is selected (Le Duy and Takeuchi 2021).
#ifndef PENALTYPATH_RESPONSE_SELECTION_H_
#define PENALTYPATH_RESPONSE_SELECTION_H_

#include <vector>

#include "response/moving_response.h"

namespace penaltypath {

// A model is which of the `rows` are at zero and, with `signs`, which side each other one is on.
struct SelectedModel {
  BasisState sides;  // For every row of the problem.
  std::vector<Index> rows;
  bool signs = false;
};

// Walks from t = 0 to infinity along `rate`, and appends the segments that have this model.
Ending find_model(MovingResponse& response, const Vector& rate, const SelectedModel& model,
                  std::vector<ResponseSegment>& found);

}  // namespace penaltypath

#endif  // PENALTYPATH_RESPONSE_SELECTION_H_
