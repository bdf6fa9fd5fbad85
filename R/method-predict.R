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
#' @param type For `predict()`: the linear predictor (`"link"`), the mean (`"response"`), or for a
#'   binomial the likelier `"class"`. For `residuals()`: the observation less its mean
#'   (`"response"`), or a `"deviance"`, `"pearson"` or `"working"` residual as in
#'   [residuals.glm()].
#' @param offset The offset of each row of `newdata`, if the fit has one that `newdata` does not
#'   supply.
#' @inheritParams coef.penaltypath
#' @return `predict()`, `fitted()` and `residuals()` give a matrix with a row for each observation,
#'   in the order given, and a column for each `rho`. `fitted()` gives means.
#'
#'   `deviance()` gives a number for each `rho`: for the Gaussian family, the weighted residual sum
#'   of squares. `nobs()` counts the observations with a positive weight.
#' @examples
#' fit <- lasso_path(mpg ~ wt + hp + factor(cyl), mtcars)
#' predict(fit, data.frame(wt = 3, hp = 120, cyl = 6), rho = c(1, 20))
#' head(residuals(fit, rho = 20))
#' deviance(fit)
#' knots(update(fit, . ~ . - hp))
#' @export
predict.reg_path <- function(object, newdata = NULL, rho = NULL,
                             type = c("link", "response", "class"), offset = NULL, ...) {
  check_no_dots(...)
  fit <- check_fit(object, "object")
  family <- fit_family(fit)
  type <- check_offered(type, "type", family, "predictions", c("link", "response", "class"))
  if (is.null(newdata)) {
    if (!is.null(offset)) {
      abort_input("offset", "`offset` is given without `newdata`.", "Give both, or neither.")
    }
    eta <- stats::napredict(fit[["na.action"]], fitted_link(fit, rho_for_observations(fit, rho)))
  } else {
    rows <- new_rows(fit, newdata, offset)
    eta <- link_at(fit, rows, rho_or_knots(fit, rho, max(nrow(rows$x), fit$problem$n)))
  }
  switch(type,
    link = eta,
    class = family_class(family, eta, fit$observed),
    family_mean(family, eta)
  )
}

#' @rdname predict.reg_path
#' @export
fitted.reg_path <- function(object, rho = NULL, ...) {
  check_no_dots(...)
  predict.reg_path(object, rho = rho, type = "response")
}

#' @rdname predict.reg_path
#' @export
residuals.reg_path <- function(object, rho = NULL,
                               type = c("response", "deviance", "pearson", "working"), ...) {
  check_no_dots(...)
  fit <- check_fit(object, "object")
  types <- c("response", "deviance", "pearson", "working")
  type <- check_offered(type, "type", fit_family(fit), "residuals", types)
  eta <- fitted_link(fit, rho_for_observations(fit, rho))
  stats::naresid(fit[["na.action"]], link_residuals(fit, eta, type))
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
nobs.reg_path <- function(object, ...) {
  check_no_dots(...)
  observation_count(check_fit(object, "object"))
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
  point <- path_point(fit, rho)
  eta <- if (is.null(rows[["site"]])) {
    limit_predictor(list(x = rows[["x"]], intercept = fit$problem$intercept), point)
  } else {
    point$x[rows$site, , drop = FALSE]
  }
  if (is.null(rows[["offset"]])) eta else eta + rows$offset
}

fitted_link <- function(fit, rho) {
  observed <- fit_observations(fit)
  eta <- link_at(fit, c(observed, list(x = fit$problem$loss[["x"]])), rho)
  if (is.null(rownames(eta))) rownames(eta) <- names(observed$y)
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

slope_rows <- function(problem, x) x[!is_intercept(problem), , drop = FALSE]

is_intercept <- function(problem) seq_len(parameter_count(problem)) <= problem$intercept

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

graph_deviance <- function(fit, rho) {
  segments <- graph_segments(fit)
  k <- pmax(findInterval(rho, segments$rho), 1)
  gain <- weigh(segments$growth[k], rho^2 - segments$rho[k]^2)
  segments$rss[k] + gain + 2 * sum(fit$problem$loss[["excess"]])
}

new_rows <- function(fit, newdata, offset) {
  if (!is.null(fit[["terms"]])) {
    return(formula_rows(fit, newdata, offset))
  }
  x <- if (inherits(fit, "signal_path")) signal_rows(fit, newdata) else matrix_rows(fit, newdata)
  list(x = x, offset = check_new_offset(offset, !is.null(fit_observations(fit)$offset), nrow(x)))
}

matrix_rows <- function(fit, newdata) {
  p <- fit$problem$n
  if (is.null(dim(newdata)) && is_numbers(newdata) && p > 1) newdata <- t(newdata)
  newdata <- match_columns(newdata, fit$problem[["names"]])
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

check_new_offset <- function(offset, needed, n) {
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
  offset <- unname(as_vector_input(offset, "offset", na = TRUE, finite = FALSE))
  check_length(offset, "offset", n, "row of `newdata`", recycle = TRUE)
}
