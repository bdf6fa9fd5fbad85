#' Predictions, residuals and deviance along a path
#'
#' These are exact at any `rho` in the range traced, as [coef()][coef.penaltypath()] is.
#' [update()] refits a path with changed arguments, as it does any model.
#'
#' A signal is predicted between and beyond its positions in the way that its terms suggest. Under
#' `pen_trend(k)` it follows the polynomial of degree `k` through the next position and the `k`
#' before it, and under convexity a straight line. Otherwise the last value is carried forward.
#'
#' @section Cost: That of `coef()`, and a product with the predictors, for each `rho`.
#' @param object A path from [reg_path()], [lasso_path()], [signal_path()] or [nnls_path()].
#' @param newdata Where to predict; the default is the data that were fitted. For a formula, a data
#'   frame, in which a missing value gives a missing prediction. For a matrix of predictors, a
#'   matrix or data frame, whose columns are matched by name if both have names, or a vector for a
#'   single row. For a signal, positions.
#' @param type For `predict()`: the linear predictor (`"link"`), the mean (`"response"`), the
#'   likeliest `"class"`, or which coefficients are `"nonzero"`. For `residuals()`: the observation
#'   less its mean (`"response"`), or a `"deviance"`, `"pearson"` or `"working"` residual as in
#'   [residuals.glm()]. The page of a family such as [fam_cox()] lists its own.
#' @param offset The offset of each row of `newdata`, if the fit has one that `newdata` does not
#'   supply.
#' @param relax From 0, for the path itself, to 1, for the refit on the model that it selects; see
#'   [relax].
#' @param interval `"conformal"` gives, for one `rho`, the columns `fit`, `lwr` and `upr`; see
#'   [conformal].
#' @param level,weights,exact For a conformal interval: its coverage, the weight of each new row, and
#'   whether to search the whole line.
#' @param use.fallback Ignored, since the number of observations is always known.
#' @inheritParams coef.penaltypath
#' @return `predict()`, `fitted()` and `residuals()` give a matrix with a row for each observation,
#'   in the order given, and a column for each `rho`. `fitted()` gives means. With several responses
#'   or classes there is a column for each of those, and a layer for each `rho` unless there is only
#'   one. `type = "nonzero"` gives a list with, for each `rho`, the named positions of the nonzero
#'   coefficients, not counting intercepts.
#'
#'   `deviance()` gives a number for each `rho`: for the Gaussian family, the weighted residual sum
#'   of squares. `sigma()` gives the root of that over the residual degrees of freedom. `nobs()`
#'   counts the observations with a positive weight.
#' @examples
#' fit <- lasso_path(mpg ~ wt + hp + factor(cyl), mtcars)
#' predict(fit, data.frame(wt = 3, hp = 120, cyl = 6), rho = c(1, 20))
#' head(residuals(fit, rho = 20))
#' deviance(fit)
#' knots(update(fit, . ~ . - hp))
#' @export
predict.reg_path <- function(object, newdata = NULL, rho = NULL,
                             type = c("link", "response", "class"), offset = NULL, ..., relax = 0,
                             interval = c("none", "conformal"), level = 0.9, weights = 1,
                             exact = NULL) {
  check_no_dots(...)
  fit <- check_fit(object, "object")
  if (check_choice(interval, "interval", c("none", "conformal")) == "conformal") {
    return(predict_conformal(fit, newdata, rho, offset, relax, level, weights, exact))
  }
  if (is_string(type) && isTRUE(pmatch(tolower(type), "nonzero") == 1)) {
    return(nonzero_positions(fit, rho))
  }
  fit <- with_relax(fit, relax)
  family <- fit_family(fit)
  type <- check_offered(type, "type", family, "predictions", c("link", "response", "class"))
  if (is.null(newdata)) {
    if (!is.null(offset)) {
      abort_input("offset", "`offset` is given without `newdata`.", "Give both, or neither.")
    }
    rho <- rho_for_observations(fit, rho)
    eta <- fitted_link(fit, rho)
  } else {
    rows <- new_rows(fit, newdata, offset)
    size <- max(nrow(rows$x) * response_count(fit$problem), fit$problem$n)
    rho <- rho_or_knots(fit, rho, size)
    eta <- link_at(fit, rows, rho)
  }
  values <- switch(type,
    link = eta,
    class = family_class(family, eta, fit$observed),
    family_mean(family, eta)
  )
  names <- if (is.null(newdata)) observation_names(fit) else rownames(rows$x)
  values <- as_table(values, if (type != "class") fit$problem[["responses"]]$names, names, rho)
  if (is.null(newdata)) stats::napredict(fit[["na.action"]], values) else values
}

nonzero_positions <- function(fit, rho) {
  rho <- rho_or_knots(fit, rho, 1)
  names <- parameter_names(fit$problem)[!is_intercept(fit$problem)]
  found <- in_chunks(length(rho), length(names), function(k) {
    x <- slope_rows(fit$problem, path_point(fit, rho[k])$x)
    lapply(seq_along(k), function(j) which(stats::setNames(x[, j] != 0, names)))
  })
  stats::setNames(do.call(c, c(list(list()), found)), rho_names(rho))
}

# Values with a column for each rho, named and with any `responses` side by side.
as_table <- function(values, responses, observations, rho) {
  values <- array(values, dim(values), list(if (is.null(responses)) observations, NULL))
  if (!is.null(responses)) {
    return(by_response(values, responses, observations))
  }
  if (is.null(observations)) unname(values) else values
}

observation_names <- function(fit) {
  y <- fit_observations(fit)$y
  names <- rownames(fit$problem$loss[["x"]])
  if (!is.null(names)) names else if (is.matrix(y)) rownames(y) else names(y)
}

#' @rdname predict.reg_path
#' @export
fitted.reg_path <- function(object, rho = NULL, ..., relax = 0) {
  check_no_dots(...)
  predict.reg_path(object, rho = rho, type = "response", relax = relax)
}

#' @rdname predict.reg_path
#' @export
residuals.reg_path <- function(object, rho = NULL,
                               type = c("response", "deviance", "pearson", "working"), ...,
                               relax = 0) {
  check_no_dots(...)
  fit <- with_relax(check_fit(object, "object"), relax)
  types <- c("response", "deviance", "pearson", "working")
  type <- check_offered(type, "type", fit_family(fit), "residuals", types)
  rho <- rho_for_observations(fit, rho)
  values <- link_residuals(fit, fitted_link(fit, rho), type)
  names <- observation_names(fit)
  responses <- if (nrow(values) > NROW(fit_observations(fit)$y)) fit$problem$responses$names
  stats::naresid(fit[["na.action"]], as_table(values, responses, names, rho))
}

#' @rdname predict.reg_path
#' @importFrom stats deviance
#' @export
deviance.reg_path <- function(object, rho = NULL, ...) {
  check_no_dots(...)
  fit <- check_fit(object, "object")
  path_deviance(fit, rho_or_knots(fit, rho, 1))
}

#' @rdname predict.reg_path
#' @importFrom stats gaussian nobs
#' @export
nobs.reg_path <- function(object, ..., use.fallback = FALSE) {
  check_no_dots(...)
  observation_count(check_fit(object, "object"))
}

#' @rdname predict.reg_path
#' @importFrom stats sigma
#' @export
sigma.reg_path <- function(object, rho = NULL, ..., use.fallback = TRUE) {
  check_no_dots(...)
  fit <- check_fit(object, "object")
  rho <- rho_or_knots(fit, rho, 1)
  left <- sample_size(fit_family(fit), fit_observations(fit)) - path_df(fit, rho)
  sqrt(path_deviance(fit, rho) / ifelse(left > 0, left, NaN))
}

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

# The number of coefficients that are not zero at each rho, intercepts not counted.
nonzero_count <- function(fit, rho) {
  as.integer(unlist(in_chunks(length(rho), parameter_count(fit$problem), function(k) {
    colSums(slope_rows(fit$problem, path_point(fit, rho[k])$x) != 0)
  })))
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
  if (is_glm_family(family) && intercept && !is.matrix(observed$y) && is.null(observed[["offset"]])) {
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

new_rows <- function(fit, newdata, offset) {
  rows <- if (is.null(fit[["terms"]])) {
    x <- if (inherits(fit, "signal_path")) signal_rows(fit, newdata) else matrix_rows(fit, newdata)
    needed <- !is.null(fit_observations(fit)$offset)
    list(x = x, offset = check_new_offset(offset, needed, nrow(x), response_count(fit$problem)))
  } else {
    formula_rows(fit, newdata, offset)
  }
  rows$x <- with_constant(rows$x, isTRUE(fit$problem[["responses"]]$intercept))
  rows
}

matrix_rows <- function(fit, newdata) {
  given <- given_columns(fit$problem)
  p <- given$width
  if (is.null(dim(newdata)) && is_numbers(newdata) && p > 1) newdata <- t(newdata)
  newdata <- match_columns(newdata, given[["columns"]])
  x <- as_matrix_input(newdata, "newdata", empty = TRUE)
  if (ncol(x) != p) {
    abort_input(
      "newdata", c("`newdata` has ", format_count(ncol(x), "column"), ", but needs ", p, "."),
      "Give one for each predictor, and none for the intercept."
    )
  }
  x
}

# Repeated names are matched in their order of appearance.
match_columns <- function(newdata, names) {
  given <- if (length(dim(newdata)) == 2) colnames(newdata)
  if (is.null(names) || is.null(given) || identical(given, names)) {
    return(newdata)
  }
  column <- match(make.unique(names), make.unique(given))
  # data.frame() rewrites names that are odd or repeated.
  if (anyNA(column)) column <- ifelse(is.na(column), match(make.names(names, TRUE), given), column)
  if (anyNA(column)) {
    abort_input(
      "newdata", c("`newdata` has no column ", dQuote(names[is.na(column)][1], FALSE), "."),
      "Give every predictor under its name, or remove the names to match by position."
    )
  }
  newdata[, column, drop = FALSE]
}

check_new_offset <- function(offset, needed, n, responses) {
  if (needed && is.null(offset)) {
    abort_input(
      "offset", "The path was fitted with an `offset`, but there is none for `newdata`.",
      "Give `offset`, with one value for each new row."
    )
  }
  if (is.null(offset)) {
    return(0)
  }
  if (!needed) {
    abort_input("offset", "The path was fitted without the argument `offset`.", "Leave it out.")
  }
  as_offset_input(offset, n, responses, "row of `newdata`", recycle = TRUE)
}

# A value for each of n rows or, with several responses, a matrix with a column for each.
as_offset_input <- function(offset, n, responses, per, recycle = FALSE) {
  if (responses == 1 || NCOL(offset) == 1) {
    offset <- unname(as_vector_input(offset, "offset", na = TRUE, finite = FALSE))
    return(check_length(offset, "offset", n, per, recycle))
  }
  offset <- unname(as_matrix_input(offset, "offset", sparse = FALSE, na = TRUE, finite = FALSE))
  if (ncol(offset) != responses) {
    abort_input(
      "offset", c("`offset` has ", ncol(offset), " columns, but needs ", responses, "."),
      "Give one for each response or class."
    )
  }
  check_rows(offset, "offset", n, per)
}
