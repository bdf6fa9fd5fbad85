# The methods of family.R for a stats::family.

#' @export
describe_family.family <- function(family) paste0(family$family, " with the ", family$link, " link")

#' @export
family_offers.family <- function(family) {
  binary <- is_binomial(family)
  list(
    intercept = TRUE, strata = FALSE, predictions = c("link", "response", if (binary) "class"),
    residuals = c("response", "deviance", "pearson", "working"),
    measures = c("deviance", "mse", "mae", if (binary) c("misclassification", "auc")),
    criteria = c("BIC", "AIC", "EBIC", "Cp", "GCV")
  )
}

#' @export
family_response.family <- function(family, y, na) {
  if (is_least_squares(family) && sum(dim(y) > 1) == 2) {
    return(list(y = as_matrix_input(y, "y", sparse = FALSE, na = na)))
  }
  response <- if (is_binomial(family)) binomial_response(y, na) else plain_response(y, na)
  check_response_range(response$y, family)
  response
}

#' @export
family_loss.family <- function(family, x, observed, intercept, ridge) {
  offset <- counted_offset(observed)
  if (is.matrix(observed$y)) {
    return(responses_loss(x, observed$y, observed$weights, offset, intercept, ridge))
  }
  regression_loss(x, observed$y, family, observed$weights, offset, intercept, ridge)
}

# R's links stop a rounding error short of the means 0 and 1, even at infinity.
#' @export
family_mean.family <- function(family, eta) {
  short <- which(is.infinite(eta))
  if (length(eta)) eta[] <- with_full_range(family)$linkinv(c(eta))
  replace(eta, short, round(eta[short], 14))
}

#' @export
family_class.family <- function(family, eta, observed) {
  label_classes(family_mean(family, eta) > 0.5, observed$classes)
}

#' @export
deviance_parts.family <- function(family, observed, eta) {
  unit <- if (is_least_squares(family)) {
    without_missing((c(observed$y) - eta)^2, observed)
  } else {
    array(2 * pmax(family_derivatives(family, observed$y, eta)$value, 0), dim(eta))
  }
  if (is.null(observed$weights)) unit else weigh(observed$weights, unit)
}

# One channel of a signal may be missing where the others, and so the row's weight, are not.
without_missing <- function(values, observed) {
  if (is.matrix(observed$y)) values[is.na(c(observed$y)), ] <- 0
  values
}

#' @export
family_residuals.family <- function(family, observed, eta, type) {
  if (type %in% c("response", "deviance")) {
    return(NextMethod())
  }
  mu <- family_mean(family, eta)
  residual <- c(observed$y) - mu
  switch(type,
    pearson = weigh(residual, sqrt(weigh(loss_weights(observed), 1 / family$variance(c(mu))))),
    working = residual / family$mu.eta(c(eta))
  )
}

#' @export
has_unit_dispersion.family <- function(family) {
  family$family %in% c("binomial", "poisson") || startsWith(family$family, "Negative Binomial")
}

#' @export
profile_deviance.family <- function(family, deviance, n) {
  if (is_least_squares(family)) n * log(deviance / n)
}

# Each entry of a matrix response counts.
#' @export
sample_size.family <- function(family, observed) {
  if (is.matrix(observed$y)) sum(!is.na(observed$y) & observed$weights > 0) else NextMethod()
}

# Those entries share the fold's weight, so that its score is their mean.
#' @export
held_out_rows.family <- function(family, observed, rows) {
  test <- NextMethod()
  if (is.matrix(test$y)) {
    weights <- c(test$weights * !is.na(test$y))
    test$weights <- weights * sum(test$weights) / sum(weights)
    test$y <- replace(c(test$y), is.na(test$y), 0)
  }
  test
}
