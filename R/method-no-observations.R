# A program has no observations. R's default methods would answer NULL, or fail obscurely.

refuse_observations <- function(object) {
  fit <- check_fit(object, "object")
  abort_input(
    "object", c("`object` is of class <", class(fit)[1], ">, which has no observations."),
    "Read its minimiser with coef() or optimum()."
  )
}

#' @export
predict.penaltypath <- function(object, ...) refuse_observations(object)

#' @export
fitted.penaltypath <- function(object, ...) refuse_observations(object)

#' @export
residuals.penaltypath <- function(object, ...) refuse_observations(object)

#' @export
deviance.penaltypath <- function(object, ...) refuse_observations(object)

#' @export
nobs.penaltypath <- function(object, ...) refuse_observations(object)

#' @export
sigma.penaltypath <- function(object, ...) refuse_observations(object)
