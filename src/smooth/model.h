// The quadratic program that stands for a smooth program near one point.
#ifndef PENALTYPATH_SMOOTH_MODEL_H_
#define PENALTYPATH_SMOOTH_MODEL_H_

#include <memory>

#include "path/options.h"
#include "problem/quadratic.h"
#include "smooth/program.h"

namespace penaltypath {

// The objective's expansion with the Lagrangian's Hessian, whose typical diagonal is `curvature`,
// plus sum(damping * (x - x0)^2) / 2. Its variable is x itself and not the step, so that rows
// which agree exactly still do.
std::unique_ptr<Quadratic> model_loss(const Program& program, const Hessian& hessian,
                                      const Vector& curvature, const Vector& damping,
                                      const Options& options);

// The program's own rows, with each curved one replaced by its tangent plus its entry of `excess`.
Rows model_rows(const Program& program, const Local& local, const Vector& excess);

}  // namespace penaltypath

#endif  // PENALTYPATH_SMOOTH_MODEL_H_
