# Two engines on the banded back end's splines, whose pieces hold their events and no points:
#
#   "shaped_trend"   squared error, with a hard shape of one order less than the trend
#   "curved_trend"   another family, whose loss is curved everywhere, with or without that shape
#
# Both only go downward. A piece that has nodes is from the general engine, which traces the other
# way and takes over where they fail.

# A trend whose rows all have a price or, if some may be `held`, an infinite one.
is_priced_trend <- function(term, held = FALSE) {
  inherits(term, "trend_term") && is_banded_term(term) && all(term$weights > 0) &&
    (held || all(term$weights < Inf))
}

# Both engines judge a multiplier beside its neighbours', so an observation that is lighter than
# this share of another is left to the general ones, which judge each equation by its own terms.
least_spline_weight <- 1e-7

has_like_weights <- function(loss) {
  weights <- loss_weights(loss)
  !any(weights > 0 & weights < least_spline_weight * max(weights))
}

fits_shaped_trend <- function(problem) {
  terms <- problem$terms
  length(terms) == 2 && is_signal_loss(problem$loss) && is_priced_trend(terms[[1]]) &&
    is_shape_below(terms[[2]], terms[[1]]$order) && has_like_weights(problem$loss) &&
    is_determined(banded_data(problem))
}

is_shape_below <- function(term, order) {
  inherits(term, "shape_term") && is_hard_term(term) &&
    identical(unname(shape_orders[term$shape]), order - 1)
}

# Whether the loss's curvature changes over about a unit of eta. Far out on the tails of the probit
# and cloglog links, where proportions of 0 and 1 lead, it changes faster.
has_steady_curvature <- function(loss) {
  link <- loss$family$link
  link %in% c("log", "logit") || link %in% c("probit", "cloglog") && all(seen_sides(loss) == 0)
}

# Above this order a trend needs wider arithmetic than the family's functions have.
max_curved_order <- 3

fits_curved_trend <- function(problem) {
  terms <- problem$terms
  length(terms) %in% 1:2 && is_curved_signal_loss(problem$loss) &&
    is_priced_trend(terms[[1]], length(terms) == 1 && all(seen_sides(problem$loss) == 0)) &&
    has_like_weights(problem$loss) && suits_order(problem, terms[[1]]$order)
}

suits_order <- function(problem, order) {
  terms <- problem$terms
  order <= max_curved_order && pins_polynomials(problem$loss, order) &&
    (length(terms) == 1 || is_shape_below(terms[[2]], order) && !is.na(is_attained(problem)))
}

seen_sides <- function(loss) free_sides(loss)[loss_weights(loss) > 0]

# Whether there is a minimiser at rho = 0, or NA if that is not plain. Under a monotone shape an
# observation can run away only with all those beyond it.
is_attained <- function(problem) {
  sides <- seen_sides(problem$loss)
  if (all(sides == 0) || length(problem$terms) == 1) {
    return(all(sides == 0))
  }
  shape <- problem$terms[[2]]$shape
  ends <- sides[c(1, length(sides))]
  if (shape_orders[[shape]] > 0) NA else all(ends != c(1, -1) * shape_signs[[shape]])
}

is_curved_signal_loss <- function(loss) {
  plain <- inherits(loss, "glm_loss") && is.null(loss[["x"]]) && !loss$intercept &&
    all(c(loss$ridge, loss[["offset"]]) == 0)
  plain && !is.null(builtin_family(loss$family)) && has_steady_curvature(loss) &&
    length(boundary_rows(loss)$rows) == 0
}

# Whether no polynomial of this degree is a direction of recession. One would have to vanish at each
# observation whose side is 0, and have each other's sign or vanish. It cannot if those can be read
# as `degree + 1` changes of sign, where a zero may be read as either.
pins_polynomials <- function(loss, degree) {
  sides <- seen_sides(loss)
  signed <- which(sides != 0)
  # Between two signs, the zeros give one change fewer if their number has the wrong parity.
  lost <- sum((diff(signed) %% 2 == 1) == (diff(sides[signed]) == 0))
  length(sides) - 1 - lost > degree
}

# Whether a signal's trend penalty leaves it no direction of recession, which is then quick to see.
is_pinned_signal <- function(problem) {
  pins <- function(term) {
    inherits(term, "trend_term") && all(term$weights > 0) &&
      pins_polynomials(problem$loss, term$order)
  }
  is.null(problem$loss[["x"]]) && !problem$intercept && any(vapply(problem$terms, pins, NA))
}

curved_trend_data <- function(problem) {
  loss <- problem$loss
  c(replace(banded_data(problem), "y", list(loss$y)), list(
    family = builtin_family(loss$family), attained = is_attained(problem),
    level = loss$family$linkfun(stats::weighted.mean(loss$y, loss_weights(loss)))
  ))
}

has_nodes <- function(piece) length(piece$nodes$rho) > 0

# Traces `data` downward, or else leaves the problem to the general engine.
trace_spline <- function(problem, data, settings, resume) {
  own <- !has_nodes(resume)
  if (settings$direction != "up") {
    sides <- if (own && !is.null(resume)) resume$sides * row_signs(data)
    piece <- core_trace_trend(data, sides, settings)
    if (!is.null(piece) && piece$status != "numerical") {
      return(with_row_signs(piece, row_signs(data)))
    }
  }
  trace_piece(general_engine(problem), settings, if (!own || is.null(data[["family"]])) resume)
}

# The sign of each of the core's rows, beside the problem's.
row_signs <- function(data) {
  rows <- length(data$row_weights)
  c(rep(as.integer(data$sign), rows), rep(1L, data$shaped * (rows + 1)))
}

with_row_signs <- function(piece, signs) {
  piece$sides <- piece$sides * signs[seq_along(piece$sides)]
  piece$changes$from <- piece$changes$from * signs[piece$changes$row]
  piece$changes$to <- piece$changes$to * signs[piece$changes$row]
  piece
}

spline_point <- function(problem, data, piece, rho, multipliers) {
  if (has_nodes(piece)) {
    return(piece_point(general_engine(problem), piece, rho, multipliers))
  }
  # Each point of a curved trend starts from the last.
  falling <- order(rho, decreasing = TRUE)
  sides <- piece_sides(piece, rho[falling]) * row_signs(data)
  point <- core_trend_point(data, sides, rho[falling], multipliers)
  x <- data$sign * point$x[, order(falling), drop = FALSE]
  if (!multipliers) {
    return(list(x = x))
  }
  lambda <- row_signs(data) * point$multipliers[, order(falling), drop = FALSE]
  lambda[which(data$row_weights < Inf), rho == 0] <- 0
  list(x = x, multipliers = lambda)
}

#' @export
trace_piece.shaped_trend_problem <- function(problem, settings, resume = NULL) {
  trace_spline(problem, banded_data(problem), settings, resume)
}

#' @export
piece_point.shaped_trend_problem <- function(problem, piece, rho, multipliers) {
  spline_point(problem, banded_data(problem), piece, rho, multipliers)
}

#' @export
trace_piece.curved_trend_problem <- function(problem, settings, resume = NULL) {
  piece <- trace_spline(problem, curved_trend_data(problem), settings, resume)
  if (has_nodes(piece) || piece$status != "unbounded") {
    return(piece)
  }
  explain_ending(c(piece, asymptotic = FALSE), problem)
}

#' @export
piece_point.curved_trend_problem <- function(problem, piece, rho, multipliers) {
  spline_point(problem, curved_trend_data(problem), piece, rho, multipliers)
}
