// Conversions for the ODE engine, for any binding that builds a smooth program.
#ifndef PENALTYPATH_CONVERT_SMOOTH_H_
#define PENALTYPATH_CONVERT_SMOOTH_H_

#include <Rcpp.h>

#include "problem/glm.h"
#include "smooth/trace_smooth.h"

namespace penaltypath {

// From the list that core_function() makes of a glm_loss, for a design of this shape.
GlmData read_glm(const Rcpp::List& spec, Index observations, Index columns, int threads);

// These check their arguments against the program, call the core and wrap what it returns.
// R/engine-smooth.R has the layout of a piece.
Rcpp::List trace_program(Program& program, SEXP start, const Options& options);
Rcpp::List read_program(Program& program, const Rcpp::List& piece, SEXP rho, bool multipliers,
                        const Options& options);

}  // namespace penaltypath

#endif  // PENALTYPATH_CONVERT_SMOOTH_H_
