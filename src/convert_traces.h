// A run of an engine in three steps, so that several can share the threads: its problem is read
// from R, it is traced without R, and its piece is then made for R.
#ifndef PENALTYPATH_CONVERT_TRACES_H_
#define PENALTYPATH_CONVERT_TRACES_H_

#include <functional>

#include "convert.h"

namespace penaltypath {

using PieceMaker = std::function<SEXP()>;
// It may be called once, on any thread.
using Trace = std::function<PieceMaker(const Options&)>;

// A piece for each of `problems`, under the entry of `settings` in the same place. Each has one
// thread, and an equal share of `max_memory`. One that gives an error has NULL for its piece.
Rcpp::List trace_side_by_side(const Rcpp::List& problems, const Rcpp::List& settings,
                              const std::function<Trace(const Rcpp::List&)>& read);

}  // namespace penaltypath

#endif  // PENALTYPATH_CONVERT_TRACES_H_
