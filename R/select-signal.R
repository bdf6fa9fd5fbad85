# What choosing rho needs of a signal's path, at a cost that keeps to its structure.

#' @export
counted_df.graph_problem <- function(problem, fit, starts) {
  from <- unlist(lapply(fit$pieces, function(piece) c(piece$range[1], unique(piece$changes$rho))))
  from_pieces(fit, "groups")[pmax(findInterval(starts, from), 1)]
}

# A piece with nodes is from the general engine, which counts no groups.
#' @export
counted_df.chain_problem <- function(problem, fit, starts) {
  if (!any(vapply(fit$pieces, has_nodes, NA))) counted_df.graph_problem(problem, fit, starts)
}

# Banded rows have their rank found in O(n).
#' @export
segment_df.signal_path <- function(fit, starts, weights) {
  problem <- fit$problem
  plain <- inherits(problem$loss, c("squares_loss", "glm_loss")) && is.null(problem$loss[["x"]])
  if (!plain || length(problem$terms) < 2 || !has_narrow_band(problem$terms, problem$n)) {
    return(NextMethod())
  }
  blocks <- row_blocks(problem$terms)
  seen <- rep_len(if (is.null(weights)) TRUE else weights > 0, problem$n)
  unlist(in_chunks(length(starts), row_count(problem), function(k) {
    core_band_freedom(blocks, seen, path_sides(fit, starts[k]), fit$control$rank_tol)
  }))
}

trend_arcs <- function(run, piece) {
  data <- banded_data(run$path$problem)
  test <- replace(run$test, "y", list(data$sign * run$test$y))
  replayed_arcs(run, function(rho) core_trend_error(data, piece, test, rho))
}

#' @export
fold_arcs.banded_problem <- function(run, range) trend_arcs(run, run$path$pieces[[1]])

#' @export
reading_cost.banded_problem <- function(run, range) 0

#' @export
fold_arcs.shaped_trend_problem <- function(run, range) {
  piece <- run$path$pieces[[1]]
  if (has_nodes(piece)) {
    return(NextMethod())
  }
  trend_arcs(run, with_row_signs(piece, row_signs(banded_data(run$path$problem))))
}

#' @export
reading_cost.shaped_trend_problem <- function(run, range) {
  if (has_nodes(run$path$pieces[[1]])) NextMethod() else 0
}
