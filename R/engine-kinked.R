# The linear engine on a kinked_loss. The observations are rows, after those of the terms. A piece's
# nodes have the intercept first, and the multipliers of the observations that sit on a kink, which
# are the loss's slopes there. A piece also has
#
#   form     how x goes from node to node: "straight", "reciprocal" (linear in 1 / rho) or "curved"
#   span     if not NULL, a matrix that takes the nodes' slopes to the problem's
#   spare    how many variables of the engine's own come first; see on_band()
#   precise  TRUE if it was traced in multiple precision
#   places   for a long signal, the changes of basis in place of points, as in engine-sparse.R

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
  blocks <- row_blocks(Filter(function(term) term$size > 0, problem$terms))
  if (!is.null(span)) {
    # These rows are all free.
    no_entries <- function(rows) sparse_rows(integer(), integer(), 0, c(length(rows$rhs), ncol(x)))
    blocks <- lapply(blocks, function(rows) replace(rows, "matrix", list(no_entries(rows))))
  }
  c(loss_kinks(loss), list(
    x = x, intercept = loss$intercept, ridge = on_variables(loss$ridge),
    priced = on_variables(priced_ridge(problem)), unpenalised = as.integer(loss$intercept),
    blocks = blocks, banded = FALSE, precise = FALSE
  ))
}

# Whether each observation sees one parameter, and the terms lie in a narrow band.
fits_kinked_band <- function(problem) {
  loss <- problem$loss
  isS4(loss$x) && !loss$intercept && !anyDuplicated(loss$x@i) &&
    has_narrow_band(problem$terms, problem$n)
}

# The model for banded factors, which take no soft rows. Huber's loss of r is the least of
# z^2 / 2 + delta |r - z| over z, so each such observation gets a variable z.
on_band <- function(model) {
  model$banded <- TRUE
  soft <- which(model$compliance > 0)
  z <- sparse_rows(soft, seq_along(soft), 1, c(length(model$at), length(soft)))
  model[c("x", "ridge", "priced", "compliance", "unpenalised")] <- list(
    cbind(z, model$x), c(1 / model$compliance[soft], model$ridge), c(0 * soft, model$priced),
    0 * model$compliance, length(soft)
  )
  model
}

# With a ridge R on more slopes than there are observations, and no row that costs anything, R beta
# lies in the span of the design's rows. This gives an R-orthonormal basis for such slopes, or NULL
# if that is not so.
ridge_span <- function(problem) {
  x <- problem$loss$x
  if (ncol(x) <= nrow(x) || any(by_row(problem, "weights") > 0)) {
    return(NULL)
  }
  # A slope that no observation sees must be exactly zero.
  seen <- drop(transposed_times(abs(x), loss_weights(problem$loss))) > 0
  ridge <- ridge_at(problem, 1)
  share <- problem$loss$ridge / ridge
  even <- all(ridge > 0) && diff(range(share)) <= 4 * .Machine$double.eps * max(share)
  if (!even || sum(seen) <= nrow(x)) {
    return(NULL)
  }
  root <- sqrt(rep_len(ridge, ncol(x))[seen])
  span <- matrix(0, ncol(x), nrow(x))
  span[seen, ] <- qr.Q(qr(t(as.matrix(x[, seen, drop = FALSE])) / root, LAPACK = TRUE)) / root
  span
}

#' @export
trace_piece.kinked_problem <- function(problem, settings, resume = NULL) {
  span <- ridge_span(problem)
  model <- plain <- kinked_model(problem, span)
  if (settings$backend == "auto" && is.null(span) && fits_kinked_band(problem)) {
    model <- on_band(model)
  }
  if (settings$direction == "auto") {
    # A signal's own values start its path at no cost, but a run that may stop should keep the top.
    whole <- settings$rho_low == 0 && min(settings$max_events, settings$max_seconds) == Inf
    settings$direction <- if (model$banded && whole && all(model$priced == 0)) "up" else "down"
  }
  trace <- function(model, settings) {
    piece <- core_trace_kinked(model, resume_sides(resume, settings), settings)
    piece$downward <- settings$direction == "down"
    piece$span <- span
    piece$spare <- model$unpenalised - problem$intercept
    if (model$precise) piece$precise <- TRUE
    graded <- piece$status == "complete" && (model$precise || is_graded_kinked(problem))
    if (graded || piece$status == "numerical") audit_kinked_piece(problem, piece) else piece
  }
  began <- proc.time()[["elapsed"]]
  piece <- trace(model, settings)
  if (piece$status != "numerical") {
    return(piece)
  }
  settings$max_seconds <- max(settings$max_seconds - (proc.time()[["elapsed"]] - began), 0)
  better_piece(piece, trace(replace(plain, "precise", TRUE), settings))
}

#' @export
is_whole_piece.kinked_problem <- function(piece, problem) {
  span <- piece[["span"]]
  # As a linear problem's, with the observations as rows.
  problem$terms <- c(problem$terms, loss_terms(problem$loss))
  whole_span <- absent_or(span, has_shape, problem$n, length(problem$loss$y))
  problem$n <- node_variables(problem, piece) - problem$intercept
  all(
    whole_span, is_count(piece$spare), absent_or(piece[["places"]], is.list),
    isTRUE(piece[["form"]] %in% c("straight", "reciprocal", "curved")),
    is_whole_piece(piece, with_engine(problem, "linear"))
  )
}

# `multipliers` also brings the `slopes` of the observations' losses, if those have kinks.
#' @export
piece_point.kinked_problem <- function(problem, piece, rho, multipliers) {
  read <- if (piece$form == "curved") {
    solve_kinked_points
  } else if (is.null(piece[["places"]])) {
    interpolate_kinked_points
  } else {
    rebuild_kinked_points
  }
  point <- read(problem, piece, rho, multipliers)
  x <- if (piece$spare > 0) point$x[-seq_len(piece$spare), , drop = FALSE] else point$x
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
  piece$spare + problem$intercept + if (is.null(piece[["span"]])) problem$n else ncol(piece$span)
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

# The same for a piece that has `places`. Past the last node x stays put, and only multipliers grow.
rebuild_kinked_points <- function(problem, piece, rho, multipliers) {
  model <- on_band(kinked_model(problem))
  read <- function(rho) core_kinked_points(model, piece$places, as.double(rho), multipliers)
  top <- max(piece$nodes$rho)
  point <- read(pmin(rho, top))
  if (!multipliers) {
    return(point["x"])
  }
  beyond <- which(rho > top & rho < Inf)
  if (length(beyond)) point$multipliers[, beyond] <- read(rho[beyond])$multipliers
  list(x = point$x, sides = piece_sides(piece, rho), stored = point$multipliers)
}

# The same for a curved piece, by a solve at each rho that starts from the piece's sides there.
solve_kinked_points <- function(problem, piece, rho, multipliers) {
  model <- kinked_model(problem, piece[["span"]])
  model$precise <- isTRUE(piece[["precise"]])
  if (piece$spare > 0) model <- on_band(model)
  control <- path_control(progress = FALSE, direction = "down")
  nodes <- piece$nodes
  finite <- replace(rho, rho == Inf, max(nodes$rho[nodes$rho < Inf]))
  sides <- piece_sides(piece, rho)
  points <- lapply(seq_along(rho), function(k) {
    at <- finite[k]
    solved <- core_trace_kinked(model, sides[, k], run_settings(c(at, at), control))
    if (length(solved$range) == 0) {
      abort_input(
        "rho", c("No minimiser was found at rho = ", format_number(at), ", as ", solved$cause, "."),
        "Ask for another `rho`.",
        class = "penaltypath_range_error"
      )
    }
    solved[c("span", "spare")] <- list(piece[["span"]], piece$spare)
    interpolate_kinked_points(problem, solved, at, multipliers)
  })
  point <- do.call(Map, c(list(cbind), points))
  if (any(rho == Inf)) {
    point$x[, rho == Inf] <- node_columns(nodes$x, length(nodes$rho), nrow(point$x))
  }
  point
}
