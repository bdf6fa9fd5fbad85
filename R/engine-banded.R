# The engine "banded": one trend or one shape, priced, on a signal with squared error. A piece holds
# its events and no points; the rows' sides at any rho give the solution there in O(n).

# As kMaxTrendOrder in the core.
max_banded_order <- 12

# Whether the engine can trace this problem.
fits_banded <- function(problem) {
  length(problem$terms) == 1 && is_signal_loss(problem$loss) &&
    is_banded_term(problem$terms[[1]]) && is_determined(banded_data(problem))
}

is_signal_loss <- function(loss) {
  inherits(loss, "squares_loss") && is.null(loss[["x"]]) && !loss$intercept && all(loss$ridge == 0)
}

is_banded_term <- function(term) {
  one_difference <- if (inherits(term, "shape_term")) {
    length(term$shape) == 1
  } else {
    inherits(term, "trend_term") && term$order <= max_banded_order
  }
  one_difference && !term$hard && is.null(term[["scale"]]) && term$size > 0
}

# Whether the observations fix the fit at a large rho, a spline with a break at each freed row.
is_determined <- function(data) all(data$weights > 0) || core_trend_determined(data)

# The problem as the core reads it. The core's priced rows are D x, and those of a hard shape are
# -E x. Rows of the other sign are traced for -y.
banded_data <- function(problem) {
  term <- problem$terms[[1]]
  shape <- term[["shape"]]
  shaped <- length(problem$terms) > 1
  sign <- if (is.null(shape)) 1 else shape_signs[[shape]]
  if (shaped) sign <- -shape_signs[[problem$terms[[2]]$shape]]
  list(
    y = sign * problem$loss$y, sign = sign, weights = as.double(loss_weights(problem$loss)),
    positions = as.double(if (is.null(term[["positions"]])) seq_len(term$n) else term$positions),
    row_weights = rep_len(term$weights, term$size),
    order = if (is.null(shape)) term$order else shape_orders[[shape]], one_sided = !term$equality,
    shaped = shaped
  )
}

#' @export
trace_piece.banded_problem <- function(problem, settings, resume = NULL) {
  piece <- core_trace_trend(banded_data(problem), resume_sides(resume, settings), settings)
  # Rounding can make the splines' pivots cycle at a tie, which the general engine settles.
  cycled <- piece$status == "numerical" && grepl("cycle", piece$cause, fixed = TRUE)
  if (cycled) trace_piece(general_engine(problem), settings, resume) else piece
}

#' @export
piece_point.banded_problem <- function(problem, piece, rho, multipliers) {
  if (has_nodes(piece)) {
    return(piece_point(general_engine(problem), piece, rho, multipliers))
  }
  data <- banded_data(problem)
  rho <- core_trend_beyond_ties(data, piece$changes$rho, rho)
  point <- core_trend_point(data, piece_sides(piece, rho), rho, multipliers)
  # With no price the fit is the data, exactly, at each point that no held row reaches.
  priced <- data$row_weights < Inf
  seen <- replace(data$weights > 0, c(outer(which(!priced), 0:(data$order + 1), `+`)), FALSE)
  point$x[seen, rho == 0] <- data$y[seen]
  if (data$sign < 0) point$x <- -point$x
  if (multipliers) point$multipliers[priced, rho == 0] <- 0 else point$multipliers <- NULL
  point
}
