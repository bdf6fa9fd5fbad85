# The linear engine on a kinked_loss. The observations are rows, after those of the terms. A piece's
# nodes have the intercept first, and the multipliers of the observations that sit on a kink, which
# are the loss's slopes there. A piece also has
#
#   form     how x goes from node to node: "straight", "reciprocal" (linear in 1 / rho) or "curved"
#   span     if not NULL, a matrix that takes the nodes' slopes to the problem's

#' @export
loss_engine.kinked_loss <- function(loss, problem, control) {
  if (has_norms(problem)) c("lifted", "kinked") else "kinked"
}

# The list that the core's read_kinked() reads.
kinked_model <- function(problem, span = NULL) {
  loss <- problem$loss
  x <- if (is.null(span)) loss$x else times(loss$x, span)
  on_variables <- function(ridge) {
    ridge <- rep_len(if (is.null(ridge)) 0 else as.double(ridge), problem$n)
    c(if (loss$intercept) 0, if (is.null(span)) ridge else colSums(ridge * span^2))
  }
  c(
    list(x = x, intercept = loss$intercept), loss_kinks(loss),
    list(ridge = on_variables(loss$ridge), priced = on_variables(priced_ridge(problem)))
  )
}

# With a ridge R on more slopes than there are observations, and no rows, R beta lies in the span of
# the design's rows. This gives an R-orthonormal basis for such slopes, or NULL if that is not so.
ridge_span <- function(problem) {
  x <- problem$loss$x
  if (ncol(x) <= nrow(x) || row_count(problem) > 0) {
    return(NULL)
  }
  ridge <- ridge_at(problem, 1)
  share <- problem$loss$ridge / ridge
  if (any(ridge == 0) || diff(range(share)) > 4 * .Machine$double.eps * max(share)) {
    return(NULL)
  }
  qr.Q(qr(t(as.matrix(x)) / sqrt(ridge), LAPACK = TRUE)) / sqrt(ridge)
}

kinked_blocks <- function(problem) row_blocks(Filter(function(term) term$size > 0, problem$terms))

#' @export
trace_piece.kinked_problem <- function(problem, settings, resume = NULL) {
  if (settings$direction == "auto") settings$direction <- "down"
  span <- ridge_span(problem)
  piece <- core_trace_kinked(
    kinked_model(problem, span), kinked_blocks(problem), resume_sides(resume, settings), settings
  )
  piece$downward <- settings$direction == "down"
  piece$span <- span
  piece
}

#' @export
is_whole_piece.kinked_problem <- function(piece, problem) {
  span <- piece[["span"]]
  # As a linear problem's, with the observations as rows.
  problem$terms <- c(problem$terms, loss_terms(problem$loss))
  whole_span <- absent_or(span, has_shape, problem$n, length(problem$loss$y))
  if (!is.null(span)) problem$n <- ncol(span)
  all(
    whole_span, isTRUE(piece[["form"]] %in% c("straight", "reciprocal", "curved")),
    is_whole_piece(piece, with_engine(problem, "linear"))
  )
}

# `multipliers` also brings the `slopes` of the observations' losses, if those have kinks.
#' @export
piece_point.kinked_problem <- function(problem, piece, rho, multipliers) {
  read <- if (piece$form == "curved") solve_kinked_points else interpolate_kinked_points
  point <- read(problem, piece, rho, multipliers)
  x <- point$x
  if (!is.null(piece[["span"]])) {
    x <- rbind(if (problem$intercept) x[1, ], piece$span %*% without_intercept(problem, x))
  }
  if (!multipliers) {
    return(list(x = x))
  }
  terms <- seq_len(row_count(problem))
  observations <- length(terms) + seq_along(problem$loss$y)
  result <- list(x = x)
  if (!is_soft_loss(problem$loss)) {
    kinks <- loss_kinks(problem$loss)
    sides <- point$sides[observations, , drop = FALSE]
    on_kink <- pmax(pmin(point$stored[observations, , drop = FALSE], kinks$upper), kinks$lower)
    result$slopes <- (sides < 0) * kinks$lower + (sides == 0) * on_kink + (sides > 0) * kinks$upper
    problem$loss <- sloped_loss(problem$loss, result$slopes)
  }
  result$multipliers <- recover_multipliers(
    problem, x, rho, point$sides[terms, , drop = FALSE], point$stored[terms, , drop = FALSE]
  )
  result
}

node_variables <- function(problem, piece) {
  problem$intercept + if (is.null(piece[["span"]])) problem$n else ncol(piece$span)
}

# A list of the nodes' `x` and, with `multipliers`, every row's `sides` and `stored` multiplier.
interpolate_kinked_points <- function(problem, piece, rho, multipliers) {
  nodes <- piece$nodes
  along <- if (piece$form == "reciprocal") function(rho) -1 / rho else identity
  # Beyond its nodes, x is at rest.
  at <- along(pmax(pmin(rho, max(nodes$rho)), min(nodes$rho)))
  x <- interpolate_nodes(list(rho = along(nodes$rho)), nodes$x, at, node_variables(problem, piece))
  if (!multipliers) {
    return(list(x = x))
  }
  finite <- list(rho = nodes$rho[nodes$rho < Inf])
  stored <- interpolate_nodes(finite, nodes$multipliers, rho, length(piece$sides))
  list(x = x, sides = piece_sides(piece, rho), stored = stored)
}

# The same for a curved piece, by a solve at each rho that starts from the piece's sides there.
solve_kinked_points <- function(problem, piece, rho, multipliers) {
  model <- kinked_model(problem, piece[["span"]])
  blocks <- kinked_blocks(problem)
  control <- path_control(progress = FALSE, direction = "down")
  nodes <- piece$nodes
  finite <- replace(rho, rho == Inf, max(nodes$rho[nodes$rho < Inf]))
  sides <- piece_sides(piece, rho)
  points <- lapply(seq_along(rho), function(k) {
    at <- finite[k]
    solved <- core_trace_kinked(model, blocks, sides[, k], run_settings(c(at, at), control))
    if (length(solved$range) == 0) {
      abort_input(
        "rho", c("No minimiser was found at rho = ", format_number(at), ", as ", solved$cause, "."),
        "Ask for another `rho`.",
        class = "penaltypath_range_error"
      )
    }
    solved$span <- piece[["span"]]
    interpolate_kinked_points(problem, solved, at, multipliers)
  })
  point <- do.call(Map, c(list(cbind), points))
  if (any(rho == Inf)) {
    point$x[, rho == Inf] <- node_columns(nodes$x, length(nodes$rho), nrow(point$x))
  }
  point
}
