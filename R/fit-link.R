# A regression's linear predictors at any rho, and the deviance and counts that follow from them.

observation_count <- function(fit) count_observations(fit_observations(fit))

count_observations <- function(observed) {
  if (is.null(observed$weights)) NROW(observed$y) else sum(observed$weights > 0)
}

rho_for_observations <- function(fit, rho) {
  rho_or_knots(fit, rho, max(length(fit_observations(fit)$y), fit$problem$n))
}

# The linear predictor of `rows`, a list of the predictors `x` (or for a signal, each `site`) and
# the `offset`.
link_at <- function(fit, rows, rho) {
  problem <- fit$problem
  point <- path_point(fit, rho)
  offset <- c(rows[["offset"]])
  if (!is.null(rows[["x"]])) {
    return(limit_link(problem$loss, list(x = rows$x, intercept = problem$intercept), point, offset))
  }
  count <- response_count(problem)
  site <- if (is.null(rows[["site"]])) seq_len(problem$n / count) else rows$site
  if (count > 1) site <- c(outer(site, (seq_len(count) - 1) * problem$n / count, "+"))
  point$x[site, , drop = FALSE]
}

# The linear predictor of a `design` at a point that may be a limit.
limit_link <- function(loss, design, point, offset) UseMethod("limit_link")

#' @export
limit_link.default <- function(loss, design, point, offset) {
  eta <- limit_predictor(design, point)
  if (is.null(offset)) eta else eta + offset
}

fitted_link <- function(fit, rho) {
  observed <- fit_observations(fit)
  eta <- link_at(fit, c(observed, list(x = fit$problem$loss[["x"]])), rho)
  if (inherits(fit$problem$loss, "glm_loss")) onto_boundary(eta, fit$family, observed) else eta
}

link_residuals <- function(fit, eta, type) {
  family_residuals(fit_family(fit), fit_observations(fit), eta, type)
}

# The most numbers to hold at once while reading a path at many values of rho.
reading_chunk <- 1e6

# read(k) for successive runs k of `count` indices, each of which costs `size` numbers.
in_chunks <- function(count, size, read) {
  runs <- split(seq_len(count), (seq_len(count) - 1) %/% max(reading_chunk %/% size, 1))
  unname(lapply(runs, read))
}

has_stored_deviance <- function(fit) {
  inherits(fit$problem, "graph_problem") && is_least_squares(fit_family(fit))
}

path_deviance <- function(fit, rho) {
  if (has_stored_deviance(fit)) {
    return(graph_deviance(fit, rho))
  }
  family <- fit_family(fit)
  observed <- fit_observations(fit)
  as.double(unlist(in_chunks(length(rho), length(observed$y) + fit$problem$n, function(k) {
    colSums(deviance_parts(family, observed, fitted_link(fit, rho[k])))
  })))
}

# The deviance with only the intercepts and the offset or, for a signal, with one level.
null_deviance <- function(fit) {
  family <- fit_family(fit)
  observed <- fit_observations(fit)
  signal <- inherits(fit, c("signal_path", "tv_path"))
  n <- NROW(observed$y)
  intercept <- signal || has_intercept(fit$problem)
  plain <- is_glm_family(family) && !is.matrix(observed$y) && is.null(observed[["offset"]])
  if (plain && intercept) {
    level <- family$linkfun(stats::weighted.mean(observed$y, loss_weights(observed)))
    return(suppressWarnings(sum(deviance_parts(family, observed, matrix(level, n)))))
  }
  if (signal) {
    observed$site <- rep(1L, n)
    loss <- signal_loss(observed, family)
    problem <- new_problem(loss, 1, NULL, role = "penalty")
  } else {
    loss <- family_loss(family, matrix(0, n, 1), observed, intercept, 0)
    problem <- new_problem(loss, 1, NULL, con_bounds(0, 0), role = "penalty", intercept = intercept)
  }
  control <- path_control(progress = FALSE)
  null <- suppressWarnings(fit_path(
    with_best_engine(with_responses(problem), control), c(1, 1), control, NULL, fit$title, NULL,
    family = family, observed = observed
  ))
  if (length(null$range)) path_deviance(null, 1) else NA_real_
}

graph_deviance <- function(fit, rho) {
  segments <- graph_segments(fit)
  k <- pmax(findInterval(rho, segments$rho), 1)
  gain <- weigh(segments$growth[k], rho^2 - segments$rho[k]^2)
  segments$rss[k] + gain + 2 * sum(fit$problem$loss[["excess"]])
}
