# The engine "chain": a fused chain with a hard monotone shape, a lasso or bounds, in any mixture.
#
# A chain with one price never parts two equal neighbours. So under a hard shape it has the path of
# the data's isotonic fit, and the shape keeps that fit's multipliers at every rho. A lasso or
# bounds then shrink each level of that path, as src/linear/graph/shrunk_chain.h derives. With a
# canonical link all of this holds for the means, as it does for the graph back end.
#
# A piece has the `groups` that are free on each segment, and as `fused` the piece of the path
# before shrinking. One without `fused` is from the general engine.

# Whether the engine can trace a problem.
fits_chain <- function(problem) {
  terms <- problem$terms
  steps <- vapply(terms, is_step_term, NA)
  hard <- vapply(terms, is_hard_term, NA)
  usable <- is_vertex_loss(problem$loss) && problem$n > 1 && any(steps) &&
    sum(steps & !hard) <= 1 && sum(steps & hard) <= 1 &&
    all(vapply(terms[!steps], is_kink_term, NA, problem$loss))
  usable && has_room(chain_kinks(problem))
}

is_hard_term <- function(term) all(core_weights(term) == Inf)

is_constant <- function(x) all(x == x[1])

# Differences of neighbours at one price, which is finite for a two-sided term.
is_step_term <- function(term) {
  weights <- core_weights(term)
  is_edge_term(replace(term, "hard", FALSE)) && is.null(term[["edges"]]) && is_constant(weights) &&
    isTRUE(weights[1] > 0) && !(term$equality && weights[1] == Inf)
}

# A lasso, or the same bounds on every value, at a price in proportion to the value's weight.
is_kink_term <- function(term, loss) {
  alike <- inherits(term, "lasso_term") ||
    inherits(term, "bounds_term") && is_constant(term$lower) && is_constant(term$upper)
  alike && is.null(term[["scale"]]) && term$size > 0 && !is.na(kink_price(term, loss))
}

# That proportion, or NA.
kink_price <- function(term, loss) {
  price <- core_weights(term) / if (is.null(loss[["weights"]])) 1 else loss$weights
  if (is_hard_term(term) || isTRUE(is_constant(price) && price[1] > 0 && price[1] < Inf)) {
    price[1]
  } else {
    NA
  }
}

# A matrix with a column for each block of rows `sign * (x - at)`: the number of rows `before` it,
# the mean `value` at its kink, and the price of a unit of weight for a unit `below` and `above`.
chain_kinks <- function(problem) {
  blocks <- Map(problem$terms, rows_before(problem), f = function(term, before) {
    if (is_step_term(term)) {
      return(NULL)
    }
    first <- seq(1, term$size, by = problem$n)
    sign <- if (term$equality) 1 else term$sign[first]
    at <- if (term$equality) 0 else sign * term$rhs[first]
    price <- kink_price(term, problem$loss)
    rbind(
      before + first - 1, sign, inverse_links[[vertex_link(problem$loss)]](at),
      ifelse(term$equality | sign < 0, -price, 0), ifelse(sign > 0, price, 0), at
    )
  })
  fields <- c("before", "sign", "value", "below", "above", "at")
  matrix(as.double(unlist(blocks)), length(fields), dimnames = list(fields, NULL))
}

rows_before <- function(problem) cumsum(term_sizes(problem)) - term_sizes(problem)

# Whether the hard bounds can all hold, and the link keeps the kinks apart.
has_room <- function(kinks) {
  lower <- max(kinks["at", kinks["below", ] == -Inf], -Inf)
  upper <- min(kinks["at", kinks["above", ] == Inf], Inf)
  lower <= upper && all(is.finite(kinks["value", ])) &&
    length(unique(kinks["value", ])) == length(unique(kinks["at", ]))
}

# The positions among the terms of the `priced` steps and the hard `shape`; either may be missing.
step_terms <- function(problem) {
  steps <- which(vapply(problem$terms, is_step_term, NA))
  hard <- vapply(problem$terms[steps], is_hard_term, NA)
  list(priced = steps[!hard], shape = steps[hard])
}

term_signal <- function(problem, k) {
  signal <- graph_signal(replace(problem, "terms", list(problem$terms[k])))
  replace(signal, "prices", if (is_hard_term(problem$terms[[k]])) 1 else signal$prices[1])
}

# The chain before shrinking. With no priced steps it prices the shape, which moves nothing.
fused_signal <- function(problem) {
  steps <- step_terms(problem)
  signal <- term_signal(problem, unlist(steps)[1])
  if (length(steps$shape)) signal$values <- core_isotonic_fit(term_signal(problem, steps$shape))
  signal
}

#' @export
trace_piece.chain_problem <- function(problem, settings, resume = NULL) {
  steps <- unlist(step_terms(problem))
  rising <- vapply(steps, function(k) term_signal(problem, k)$backward, NA)
  piece <- core_trace_shrunk_chain(
    fused_signal(problem), chain_kinks(problem)[1:5, , drop = FALSE],
    rbind(rows_before(problem)[steps], ifelse(rising, -1, 1)), settings
  )
  if (is.null(piece)) {
    return(trace_piece(general_engine(problem), settings, if (is.null(resume[["fused"]])) resume))
  }
  note_poles(piece, problem, function(rho) chain_coefficients(problem, piece, rho)$x)
}

# rho times a price, where either zero wins unless the price is that of a hard row.
price_at <- function(price, rho) if (is.finite(price) && price != 0) price * rho else price

# The proximal map of the kinks at each column of `levels`. Between kinks it takes off rho times the
# slope there. What is left of a level that has just reached a kink is rounding error.
shrink_levels <- function(levels, rho, kinks) {
  rho <- rep(rho, each = nrow(levels))
  x <- levels - price_at(sum(kinks["below", ]), rho)
  for (value in sort(unique(kinks["value", ]))) {
    slope <- sum(ifelse(kinks["value", ] <= value, kinks["above", ], kinks["below", ]))
    beyond <- levels - price_at(slope, rho)
    rounding <- 64 * .Machine$double.eps * abs(levels - value)
    reached <- x >= value - rounding
    x[reached] <- ifelse(beyond > value + rounding, beyond, value)[reached]
  }
  x
}

# The `levels` before shrinking, the `means` after it, and the coefficients `x`.
chain_coefficients <- function(problem, piece, rho) {
  signal <- fused_signal(problem)
  kinks <- chain_kinks(problem)
  levels <- core_graph_levels(signal, piece$fused, rho)
  means <- shrink_levels(levels, rho, kinks)
  x <- link_of_means(vertex_link(problem$loss), means, function() {
    signal$values <- signal$values - 1
    kinks["value", ] <- -stats::plogis(-kinks["at", ])
    shrink_levels(core_graph_levels(signal, piece$fused, rho), rho, kinks)
  })
  for (k in seq_len(ncol(kinks))) x[means == kinks["value", k]] <- kinks["at", k]
  list(levels = levels, means = means, x = x)
}

# The kinks balance what shrinking has taken off each level. Those that a value is at take turns.
kink_multipliers <- function(problem, point, rho, kinks) {
  weights <- loss_weights(problem$loss)
  left <- weights * (point$levels - point$means)
  limit <- function(price) {
    if (is.finite(price)) outer(weights, price_at(price, rho) + numeric(length(rho))) else price
  }
  pulls <- lapply(seq_len(ncol(kinks)), function(k) {
    gap <- point$means - kinks["value", k]
    ifelse(gap > 0, limit(kinks["above", k]), ifelse(gap < 0, limit(kinks["below", k]), 0))
  })
  left <- left - Reduce(`+`, pulls, 0)
  for (k in seq_along(pulls)) {
    share <- pmin(pmax(left, limit(kinks["below", k])), limit(kinks["above", k]))
    share[point$means != kinks["value", k]] <- 0
    left <- left - share
    pulls[[k]] <- kinks["sign", k] * (pulls[[k]] + share)
  }
  pulls
}

#' @export
piece_point.chain_problem <- function(problem, piece, rho, multipliers) {
  if (is.null(piece[["fused"]])) {
    return(piece_point(general_engine(problem), piece, rho, multipliers))
  }
  point <- chain_coefficients(problem, piece, rho)
  if (!multipliers) {
    return(point["x"])
  }
  lambda <- matrix(0, row_count(problem), length(rho))
  steps <- step_terms(problem)
  spans <- term_spans(problem)
  for (k in steps$priced) {
    lambda[spans[[k]], ] <- core_graph_multipliers(fused_signal(problem), piece$fused, rho)
  }
  for (k in steps$shape) lambda[spans[[k]], ] <- core_isotonic_multipliers(term_signal(problem, k))
  kinks <- chain_kinks(problem)
  pulls <- kink_multipliers(problem, point, rho, kinks)
  for (k in seq_along(pulls)) lambda[kinks["before", k] + seq_len(problem$n), ] <- pulls[[k]]
  list(x = point$x, multipliers = lambda)
}

#' @export
optimality_residuals.chain_problem <- function(problem, point, rho) {
  optimality_residuals(with_engine(problem, "graph"), point, rho)
}
