# The piecewise-linear engine, for a quadratic_loss or a squares_loss with affine terms. Its pieces
# hold a node at each end of each segment. An intercept comes from the means `x_means` and `y_mean`
# or, where a piece has none, is the nodes' last variable.

# The rows' sides at the end of `resume` from which a run with these settings sets out.
resume_sides <- function(resume, settings) {
  if (!is.null(resume) && settings$direction == "up") final_sides(resume) else resume$sides
}

# A penalty's path starts where nearly every row is at zero.
with_direction <- function(settings, problem) {
  if (settings$direction == "auto" && problem$role == "penalty") settings$direction <- "down"
  settings
}

#' @export
trace_piece.linear_problem <- function(problem, settings, resume = NULL) {
  settings <- with_direction(settings, problem)
  loss <- problem$loss
  start <- resume_sides(resume, settings)
  if (!is.null(loss[["x"]])) {
    return(core_trace_squares(squares_data(problem, start), settings))
  }
  if (!inherits(loss, "quadratic_loss")) {
    weights <- loss_weights(loss)
    loss <- list(A = sparse_diagonal(weights + loss$ridge), b = -weights * loss$y)
  }
  core_trace_quadratic(loss$A, loss$b, row_blocks(problem$terms), start, settings)
}

squares_data <- function(problem, start = NULL) {
  loss <- problem$loss
  list(
    x = loss$x, y = loss$y, weights = loss$weights, intercept = loss$intercept,
    ridge = rep_len(as.double(loss$ridge), problem$n), blocks = row_blocks(problem$terms),
    start = start
  )
}

# Each rho as a `share` of the way from the `near` end of its segment to the `far` one. A value that
# is huge at one end thus leaves no rounding error near the other. Past the last node, the last
# segment goes on.
between_nodes <- function(nodes, rho) {
  ends <- which(diff(nodes$rho) > 0)
  if (length(ends) == 0) {
    return(at_nodes(rep(1L, length(rho))))
  }
  k <- ends[pmax(findInterval(rho, nodes$rho[ends]), 1)]
  near <- k + (rho - nodes$rho[k] > nodes$rho[k + 1] - rho)
  far <- 2L * k + 1L - near
  list(near = near, far = far, share = (rho - nodes$rho[near]) / (nodes$rho[far] - nodes$rho[near]))
}

at_nodes <- function(k) list(near = k, far = k, share = numeric(length(k)))

# What is equal at both ends of a segment, such as a zero, comes back exactly.
interpolate_nodes <- function(nodes, part, rho, n) {
  at <- between_nodes(nodes, rho)
  result <- node_columns(part, at$near, n)
  inside <- which(at$share != 0)
  if (length(inside)) {
    change <- node_columns(part, at$far[inside], n) - result[, inside, drop = FALSE]
    moves <- which(change != 0)
    change[moves] <- (change * rep(at$share[inside], each = n))[moves]
    result[, inside] <- result[, inside] + change
  }
  result
}

#' @export
piece_point.linear_problem <- function(problem, piece, rho, multipliers) {
  nodes <- piece$nodes
  centred <- !is.null(piece[["x_means"]])
  count <- parameter_count(problem) - centred
  x <- interpolate_nodes(nodes, nodes$x, pmin(rho, max(nodes$rho)), count)
  if (centred) {
    x <- rbind(piece$y_mean - drop(piece$x_means %*% x), x)
  } else if (problem$intercept) {
    x <- x[c(count, seq_len(count - 1)), , drop = FALSE]
  }
  if (!multipliers) {
    return(list(x = x))
  }
  stored <- interpolate_nodes(nodes, nodes$multipliers, rho, row_count(problem))
  list(x = x, multipliers = recover_multipliers(problem, x, rho, piece_sides(piece, rho), stored))
}
