# The chain and graph back ends: one observation for each parameter, and priced differences over
# edges. Its pieces hold no nodes, since the sides determine each point. For each segment they hold
# `groups`, the degrees of freedom, and `growth`, the residual sum of squares' slope in rho^2.
#
# With a canonical link the gradient is weights * (mean - y), and the link keeps the sign of every
# difference. So the means follow the path of least squares, with the same knots and multipliers.
# A mean at an end of its range, such as a Poisson mean of zero, is an infinite coefficient: the
# limit of points whose objective falls to its infimum.

canonical_families <- c("poisson log", "quasipoisson log", "binomial logit", "quasibinomial logit")

# The means at which each link is infinite.
link_poles <- list(identity = numeric(), log = 0, logit = c(0, 1))

inverse_links <- list(identity = identity, log = exp, logit = function(x) stats::plogis(x))

# Whether the engine can trace a problem.
fits_graph <- function(problem) {
  length(problem$terms) == 1 && is_edge_term(problem$terms[[1]]) && is_vertex_loss(problem$loss)
}

is_edge_term <- function(term) {
  edges <- inherits(term, "graph_term") ||
    (inherits(term, "trend_term") && term$order == 0) ||
    (inherits(term, "shape_term") && identical(unname(shape_orders[term$shape]), 0))
  edges && !term$hard && is.null(term[["scale"]])
}

is_vertex_loss <- function(loss) {
  inherits(loss, c("squares_loss", "glm_loss")) && is.null(loss[["x"]]) && !loss$intercept &&
    all(c(loss$ridge, loss[["offset"]]) == 0) &&
    (is.null(loss[["family"]]) || builtin_name(loss$family) %in% canonical_families)
}

vertex_link <- function(loss) if (is.null(loss[["family"]])) "identity" else loss$family$link

# What the core's read_signal() reads.
graph_signal <- function(problem) {
  term <- problem$terms[[1]]
  list(
    values = problem$loss$y, weights = problem$loss$weights, ends = term[["edges"]],
    prices = term$weights, one_sided = !term$equality,
    backward = identical(term[["shape"]], "increasing")
  )
}

#' @export
trace_piece.graph_problem <- function(problem, settings, resume = NULL) {
  piece <- core_trace_graph(graph_signal(problem), resume_sides(resume, settings), settings)
  if (isTRUE(piece[["unresolved"]])) piece <- mark_unresolved(piece)
  note_poles(piece, problem, function(rho) graph_coefficients(problem, piece, rho))
}

# Notes which of the `coefficients` at a rho are infinite.
note_poles <- function(piece, problem, coefficients) {
  loss <- problem$loss
  if (!any(piece$range > 0) || !any(loss$y %in% link_poles[[vertex_link(loss)]])) {
    return(piece)
  }
  # The directions of recession are the same at every rho > 0.
  note_limit(piece, problem, which(is.infinite(coefficients(piece$range[2]))))
}

mark_unresolved <- function(piece) {
  piece$note <- paste(
    "The data, their weights and the penalty's weights together span more than 120 orders of",
    "magnitude, so the least of the fitted values may be wrong."
  )
  if (piece$status == "complete") {
    piece[c("status", "cause")] <-
      list("numerical", "the data and weights span more than 120 orders of magnitude")
  }
  piece
}

graph_coefficients <- function(problem, piece, rho) {
  signal <- graph_signal(problem)
  link_of_means(vertex_link(problem$loss), core_graph_levels(signal, piece, rho), function() {
    core_graph_levels(replace(signal, "values", list(signal$values - 1)), piece, rho)
  })
}

# A mean near one is known better by its distance from one, which `less_one()` works out.
link_of_means <- function(link, means, less_one) {
  if (link == "identity") {
    return(means)
  }
  eta <- log(pmax(means, 0))
  if (link == "log") eta else eta - log(pmax(-less_one(), 0))
}

#' @export
piece_point.graph_problem <- function(problem, piece, rho, multipliers) {
  point <- list(x = graph_coefficients(problem, piece, rho))
  if (multipliers) point$multipliers <- core_graph_multipliers(graph_signal(problem), piece, rho)
  point
}

# A point with infinite coefficients is a limit of minimisers if its means are optimal for least
# squares, which has the same conditions.
#' @export
optimality_residuals.graph_problem <- function(problem, point, rho) {
  link <- vertex_link(problem$loss)
  limit <- if (link != "identity") colSums(is.infinite(point$x)) > 0 else FALSE
  if (!any(limit)) {
    return(NextMethod())
  }
  columns <- function(k) lapply(point, function(m) m[, k, drop = FALSE])
  means <- point
  means$x <- inverse_links[[link]](point$x)
  squares <- problem
  squares$loss <- squares_loss(NULL, problem$loss$y, problem$loss$weights)
  squares$terms <- lapply(problem$terms, term_of_means, inverse_links[[link]])
  residuals <- optimality_residuals(squares, means, rho)
  if (!all(limit)) {
    residuals[!limit, ] <- optimality_residuals(problem, columns(!limit), rho[!limit])
  }
  residuals
}

# A lasso or bounds on the coefficients, as a term whose rows have the same signs at the means.
term_of_means <- function(term, inverse_link) {
  sign <- if (inherits(term, "lasso_term")) 1 else if (inherits(term, "bounds_term")) term$sign
  if (is.null(sign)) term else replace(term, "rhs", list(sign * inverse_link(sign * term$rhs)))
}

# The segments of a fit, as a data frame: the `rho` at which each starts, its degrees of freedom
# `df`, the weighted residual sum of squares `rss` of the means there, and its `growth`. Along the
# segment that sum is rss + growth * (r^2 - rho^2) at r. It costs O(1) for each knot.
graph_segments <- function(fit) {
  signal <- graph_signal(fit$problem)
  weights <- loss_weights(fit$problem$loss)
  do.call(rbind, lapply(fit$pieces, function(piece) {
    rho <- c(piece$range[1], unique(piece$changes$rho))
    residual <- drop(core_graph_levels(signal, piece, rho[1])) - signal$values
    gains <- piece$growth[-length(rho)] * diff(rho^2)
    rss <- cumsum(c(sum((weights * residual^2)[weights > 0]), gains))
    data.frame(rho = rho, df = piece$groups, rss = rss, growth = piece$growth)
  }))
}
