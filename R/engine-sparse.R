# The engine "sparse": the linear engine on a signal whose rows lie in a narrow band. Its nodes hold
# only their rho. In place of points a piece has `places`, the changes of the basis: from each `rho`
# on, a `row` has that `place`. A piece without them is from the general engine, which takes over
# where doubles are not enough.

# Whether the engine can trace a problem, and faster than the dense ones.
fits_sparse <- function(problem) {
  loss <- problem$loss
  inherits(loss, "squares_loss") && is.null(loss[["x"]]) && !loss$intercept &&
    is_piecewise_linear(problem) && has_narrow_band(problem$terms, problem$n)
}

# Whether terms on n parameters have affine rows in a band that is narrow for that n.
has_narrow_band <- function(terms, n) {
  all(vapply(terms, is_affine, NA)) && !has_norms(list(terms = terms)) &&
    core_band_pays(row_blocks(terms), n)
}

# The problem as the core reads it: the loss x'Ax / 2 + b'x, and the rows. Its x is in a `unit` that
# makes the curvatures near one, since a value without weight has no scale of its own.
sparse_problem <- function(problem) {
  weights <- loss_weights(problem$loss)
  curvature <- weights + problem$loss$ridge
  unit <- if (any(curvature > 0)) 2^-round(log2(max(curvature)) / 2) else 1
  blocks <- lapply(row_blocks(problem$terms), function(block) {
    replace(block, "matrix", list(unit * block$matrix))
  })
  list(
    A = sparse_diagonal(unit * curvature * unit), b = -unit * weights * problem$loss$y,
    blocks = blocks, unit = unit
  )
}

#' @export
trace_piece.sparse_problem <- function(problem, settings, resume = NULL) {
  if (settings$direction == "auto") settings$direction <- "down"
  piece <- core_trace_band(sparse_problem(problem), resume_sides(resume, settings), settings)
  if (is.null(piece)) trace_piece(with_engine(problem, "linear"), settings, resume) else piece
}

# Past the last node x stays put, and only multipliers may grow.
#' @export
piece_point.sparse_problem <- function(problem, piece, rho, multipliers) {
  if (is.null(piece[["places"]])) {
    return(piece_point(with_engine(problem, "linear"), piece, rho, multipliers))
  }
  posed <- sparse_problem(problem)
  read <- function(rho) core_band_points(posed, piece$places, rho, multipliers)
  top <- max(piece$nodes$rho)
  point <- read(pmin(rho, top))
  point$x <- posed$unit * point$x
  if (!multipliers) {
    return(point["x"])
  }
  beyond <- which(rho > top & rho < Inf)
  if (length(beyond)) point$multipliers[, beyond] <- read(rho[beyond])$multipliers
  sides <- piece_sides(piece, rho)
  point$multipliers <- recover_multipliers(problem, point$x, rho, sides, point$multipliers)
  point
}
