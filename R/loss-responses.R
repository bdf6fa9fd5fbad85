# Losses in the layout of responses.R that have a design. They are of class "blocks_loss", and have
# the fields of squares_loss() and these:
#
#   responses   the names of the K blocks
#   constant    whether the first column of `x` is an intercept's; `intercept` is FALSE
#
# `y`, `weights` and any `offset` have a value for each linear predictor, and `ridge` for each
# parameter.
blocks_loss <- function(class, x, y, weights, intercept, ridge, responses, ...) {
  layout <- list(names = responses, intercept = intercept, width = ncol(x))
  if (is.null(weights)) weights <- rep(1, nrow(x))
  structure(
    list(
      x = with_constant(x, intercept), y = c(y), weights = rep_len(weights, length(y)),
      intercept = FALSE, ridge = per_response(ridge, layout, 0), responses = responses,
      constant = intercept, ...
    ),
    class = c(class, "blocks_loss")
  )
}

# The weight of each observation, which its predictors share unless theirs is zero.
row_weights <- function(loss) {
  c(across_blocks(as.matrix(loss$weights), length(loss$responses), pmax))
}

# For values with a row for each linear predictor, f() of the K that belong to each observation.
across_blocks <- function(values, count, f) {
  n <- nrow(values) / count
  block <- function(k) values[(k - 1) * n + seq_len(n), , drop = FALSE]
  Reduce(f, lapply(seq_len(count), block))
}

# What the engines take from each column, so that the intercepts are well conditioned. A sparse
# column keeps its zeros, as design_centre() explains.
block_centre <- function(loss) {
  if (!loss$constant) {
    return(numeric(ncol(loss$x)))
  }
  block <- list(x = loss$x, weights = row_weights(loss), intercept = TRUE)
  replace(design_centre(block, exact = isS4(loss$x)), 1, 0)
}

centred_block <- function(loss) {
  x <- loss$x
  centre <- block_centre(loss)
  if (isS4(x)) x@x <- x@x - rep(centre, diff(x@p)) else x <- x - rep(centre, each = nrow(x))
  x
}

# Points of the centred design as points of the design itself.
uncentre_blocks <- function(loss, x, centre = block_centre(loss)) {
  blocks <- matrix(x, ncol(loss$x))
  if (loss$constant) blocks[1, ] <- blocks[1, ] - drop(centre %*% blocks)
  array(blocks, dim(x))
}

# As core_function.glm_loss(), where `...` describes the loss of the linear predictors.
core_blocks <- function(loss, ..., ridge = loss$ridge) {
  list(
    kind = "glm", matrix = loss$x, centre = block_centre(loss), y = loss$y, weights = loss$weights,
    offset = loss[["offset"]], ridge = ridge, intercept = FALSE, ...
  )
}

#' @export
from_core.blocks_loss <- function(loss, x, centre) uncentre_blocks(loss, x, centre)

#' @export
is_whole_loss.blocks_loss <- function(loss, problem, design) {
  loss <- unclass(loss)
  count <- length(loss$responses)
  layout <- problem$responses
  all(
    is.character(loss$responses), identical(layout$names, loss$responses), is_flag(loss$constant),
    identical(layout$intercept, loss$constant), (layout$width + loss$constant) * count == problem$n,
    has_shape(loss$x, length(loss$y) / count, problem$n / count, design), has_finite(loss$y),
    has_finite(loss$weights, length(loss$y), 0), has_finite(loss$ridge, problem$n, 0),
    absent_or(loss[["offset"]], has_finite, length(loss$y)), isFALSE(loss$intercept)
  )
}

# Half the residual sum of squares of a matrix response.
responses_loss <- function(x, y, weights, offset, intercept, ridge) {
  if (!is.null(offset)) y <- y - c(offset)
  blocks_loss("responses_loss", x, y, weights, intercept, ridge, response_names(y))
}

#' @export
loss_value.responses_loss <- function(loss, x) loss_value.squares_loss(loss, x)

#' @export
loss_gradient.responses_loss <- function(loss, x, rho) loss_gradient.squares_loss(loss, x, rho)

#' @export
core_function.responses_loss <- function(f, monitor) {
  core_blocks(f, family = core_family(stats::gaussian(), f$y, monitor))
}

#' @export
loss_engine.responses_loss <- function(loss, problem, control) {
  if (has_straight_terms(problem)) c("stacked", "linear") else "smooth"
}

# The linear engine takes the blocks as one regression, whose design is block diagonal.
as_one_regression <- function(problem) {
  loss <- problem$loss
  x <- block_diagonal(centred_block(loss), list(names = loss$responses, intercept = FALSE))
  problem$loss <- squares_loss(x, loss$y, loss$weights, FALSE, loss$ridge)
  with_engine(problem, "linear")
}

#' @export
trace_piece.stacked_problem <- function(problem, settings, resume = NULL) {
  piece <- trace_piece(as_one_regression(problem), settings, resume)
  c(piece, list(centre = block_centre(problem$loss)))
}

# The multipliers are the same with or without centring, since no term touches an intercept.
#' @export
piece_point.stacked_problem <- function(problem, piece, rho, multipliers) {
  inner <- if (multipliers) as_one_regression(problem) else with_engine(problem, "linear")
  point <- piece_point(inner, piece, rho, multipliers)
  point$x <- uncentre_blocks(problem$loss, point$x, piece$centre)
  point
}

# The loss of a signal with several channels is that of each, end to end.
channels_loss <- function(observed, family) {
  y <- observed$y
  parts <- lapply(seq_len(ncol(y)), function(k) {
    weights <- observed$weights * !is.na(y[, k])
    if (!any(weights > 0)) {
      abort_input(
        "y", c("Every value in column ", k, " of `y` is missing or has zero `weights`."),
        "Leave that column out."
      )
    }
    signal_loss(list(y = y[, k], weights = weights, site = observed[["site"]]), family)
  })
  gather <- function(field) unlist(lapply(parts, `[[`, field))
  loss <- parts[[1]]
  loss[c("y", "weights", "responses")] <- list(gather("y"), gather("weights"), response_names(y))
  if (!is.null(loss[["excess"]])) loss$excess <- sum(gather("excess"))
  `class<-`(loss, c("channels_loss", class(loss)))
}

#' @export
is_whole_observed.blocks_loss <- function(observed, problem) {
  is_whole_table(observed, problem, length(problem$loss$responses))
}

#' @export
is_whole_observed.channels_loss <- function(observed, problem) {
  is_whole_table(observed, problem, length(problem$loss$responses))
}

# For observations whose `y` is a matrix with this many columns.
is_whole_table <- function(observed, problem, columns) {
  sites <- problem$n / response_count(problem)
  site <- observed[["site"]]
  x <- problem$loss[["x"]]
  n <- if (!is.null(x)) nrow(x) else if (is.null(site)) sites else length(site)
  offsets <- n * c(1, response_count(problem))
  all(
    has_shape(observed$y, n, columns), has_finite(observed$weights, n, 0),
    absent_or(observed[["offset"]], function(x) is.double(x) && length(x) %in% offsets),
    absent_or(site, has_integers, 1, sites, n)
  )
}

# The Hessian in the parameters `free`, where weights(k, l) gives each observation's second
# derivative in its predictors k and l, all of one sign.
blocks_gram <- function(loss, free, threads, weights) {
  block <- (free - 1) %/% ncol(loss$x) + 1
  column <- (free - 1) %% ncol(loss$x) + 1
  used <- sort(unique(column))
  x <- centred_block(loss)[, used, drop = FALSE]
  column <- match(column, used)
  gram <- matrix(0, length(free), length(free))
  for (k in unique(block)) {
    for (l in unique(block[block <= k])) {
      w <- weights(k, l)
      if (all(w == 0)) next
      part <- sign(sum(w)) * core_weighted_gram(x, abs(w), FALSE, threads)
      gram[block == k, block == l] <- part[column[block == k], column[block == l]]
      gram[block == l, block == k] <- part[column[block == l], column[block == k]]
    }
  }
  gram
}

#' @export
loss_gram.responses_loss <- function(loss, free, weights, threads) {
  weights <- row_weights(loss)
  blocks_gram(loss, free, threads, function(k, l) weights * (k == l))
}
