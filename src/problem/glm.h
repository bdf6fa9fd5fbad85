// A design and a loss of its linear predictors, as a smooth function of the coefficients.
#ifndef PENALTYPATH_PROBLEM_GLM_H_
#define PENALTYPATH_PROBLEM_GLM_H_

#include <memory>
#include <optional>

#include "problem/design.h"
#include "problem/predictor_loss.h"
#include "problem/smooth_function.h"

namespace penaltypath {

// loss(offset + intercept + X beta) + sum(ridge * beta^2) / 2. A loss of K times as many predictors
// as X has rows gives each of its K blocks an intercept and coefficients of its own. The variables
// are all the intercepts, if any, and then each block's coefficients in turn. An empty `offset` or
// `ridge` is left out.
struct GlmData {
  Vector offset;
  Vector ridge;
  bool intercept = false;
  // Whether X is dense, so that its columns are worth gathering for a Gram matrix.
  bool dense = false;
  int threads = 1;
  // The entries of X, which are borrowed, less `centre` if that is not empty. They set each
  // variable's scale. An operator that has none is taken to treat all observations alike.
  std::optional<Columns> matrix;
  Vector centre;
  // Whether each predictor is a variable of its own, as in a signal.
  bool separable = false;
  // Whether the loss is known to attain its infimum, as it does if every response is interior.
  bool coercive = false;
};

// A view of such a function, for methods that work on a few of its columns at a time.
struct Regression {
  const PredictorLoss& loss;
  // Its `matrix` is set, and its `offset` is not empty.
  const GlmData& data;
  Index blocks;
  // The number of intercepts, and the ridge on every variable.
  Index first;
  const Vector& ridge;

  const Columns& columns() const { return *data.matrix; }
  double centre(Index column) const { return data.centre.size() > 0 ? data.centre[column] : 0; }
  // The loss's gradient for these slopes, and a bound on the length of each variable's centred
  // column. Both are zero for an intercept, and cost a pass over X.
  Vector gradient(const Vector& slope) const;
  Vector column_lengths() const;
};

// As make_design() with no weights, but any copy of X waits for the first product. A path that is
// traced through the Regression view never asks for one.
std::unique_ptr<Design> make_deferred_design(const Columns& x, Vector centre, int threads);

// An expansion, or a product with its Hessian, costs K products with X and K with X'.
std::unique_ptr<SmoothFunction> make_glm(std::unique_ptr<Design> design,
                                         std::unique_ptr<PredictorLoss> loss, GlmData data);

}  // namespace penaltypath

#endif  // PENALTYPATH_PROBLEM_GLM_H_
