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
#' @param level,weights,exact For a conformal interval: its coverage, the weight of each new row,
#'   and whether to search the whole line.
#' @param use.fallback Ignored, since the number of observations is always known.
#' @inheritParams coef.penaltypath
#' @return `predict()`, `fitted()` and `residuals()` give a matrix with a row for each observation,
#'   in the order given, and a named column for each `rho`. `fitted()` gives means. With several
#'   responses or classes there is a column for each of those, and a layer for each `rho` unless
#'   there is only one. `type = "nonzero"` gives a list with, for each `rho`, the named positions of
#'   the nonzero coefficients, not counting intercepts.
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
  types <- c("link", "response", "class")
  type <- check_offered(type, "type", family, "predictions", types, also = "nonzero")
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
  names <- list(if (is.null(responses)) observations, rho_names(rho))
  values <- array(values, dim(values), names)
  if (is.null(responses)) values else by_response(values, responses, observations)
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
