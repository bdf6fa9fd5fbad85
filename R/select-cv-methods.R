chosen_rho <- function(cv, rho) {
  if (!is.character(rho)) {
    return(rho)
  }
  vapply(rho, function(name) cv[[check_choice(name, "rho", c("rho_min", "rho_1se"))]], numeric(1))
}

#' @rdname cv_path
#' @param x,object A result of `cv_path()`.
#' @param rho `"rho_min"`, `"rho_1se"`, or numbers.
#' @inheritParams coef.penaltypath
#' @export
coef.cv_path <- function(object, rho = "rho_min", ..., nonzero = FALSE) {
  check_no_dots(...)
  coef(check_cv(object, "object")$fit, chosen_rho(object, rho), nonzero = nonzero)
}

#' @rdname cv_path
#' @inheritParams predict.reg_path
#' @export
predict.cv_path <- function(object, newdata = NULL, rho = "rho_min", ...) {
  predict.reg_path(check_cv(object, "object")$fit, newdata, chosen_rho(object, rho), ...)
}

#' @rdname cv_path
#' @export
fitted.cv_path <- function(object, rho = "rho_min", ...) {
  fitted.reg_path(check_cv(object, "object")$fit, chosen_rho(object, rho), ...)
}

#' @rdname cv_path
#' @export
residuals.cv_path <- function(object, rho = "rho_min", ...) {
  residuals.reg_path(check_cv(object, "object")$fit, chosen_rho(object, rho), ...)
}

#' @rdname cv_path
#' @export
deviance.cv_path <- function(object, rho = "rho_min", ...) {
  deviance.reg_path(check_cv(object, "object")$fit, chosen_rho(object, rho), ...)
}

#' @rdname cv_path
#' @export
nobs.cv_path <- function(object, ...) nobs.reg_path(check_cv(object, "object")$fit, ...)
