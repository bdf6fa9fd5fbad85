chosen_rho <- function(cv, rho) {
  if (!is.character(rho)) {
    return(rho)
  }
  vapply(rho, function(name) cv[[check_choice(name, "rho", c("rho_min", "rho_1se"))]], numeric(1))
}

# The methods read a relaxed result at its `relax_min`.
chosen_relax <- function(cv, relax) if (is.null(relax)) sum(cv[["relax_min"]]) else relax

#' @rdname cv_path
#' @param object A result of `cv_path()`.
#' @param rho `"rho_min"`, `"rho_1se"`, or numbers.
#' @inheritParams coef.penaltypath
#' @export
coef.cv_path <- function(object, rho = "rho_min", ..., relax = NULL, nonzero = FALSE) {
  check_no_dots(...)
  cv <- check_cv(object, "object")
  coef(cv$fit, chosen_rho(cv, rho), relax = chosen_relax(cv, relax), nonzero = nonzero)
}

#' @rdname cv_path
#' @inheritParams predict.reg_path
#' @export
predict.cv_path <- function(object, newdata = NULL, rho = "rho_min", ..., relax = NULL) {
  cv <- check_cv(object, "object")
  predict.reg_path(cv$fit, newdata, chosen_rho(cv, rho), ..., relax = chosen_relax(cv, relax))
}

#' @rdname cv_path
#' @export
fitted.cv_path <- function(object, rho = "rho_min", ..., relax = NULL) {
  cv <- check_cv(object, "object")
  fitted.reg_path(cv$fit, chosen_rho(cv, rho), ..., relax = chosen_relax(cv, relax))
}

#' @rdname cv_path
#' @export
residuals.cv_path <- function(object, rho = "rho_min", ..., relax = NULL) {
  cv <- check_cv(object, "object")
  residuals.reg_path(cv$fit, chosen_rho(cv, rho), ..., relax = chosen_relax(cv, relax))
}

#' @rdname cv_path
#' @export
deviance.cv_path <- function(object, rho = "rho_min", ..., relax = NULL) {
  check_no_dots(...)
  cv <- check_cv(object, "object")
  fit <- check_fit(cv$fit, "object")
  rho <- rho_or_knots(fit, chosen_rho(cv, rho), 1)
  path_deviance(with_relax(fit, chosen_relax(cv, relax)), rho)
}

#' @rdname cv_path
#' @export
sigma.cv_path <- function(object, rho = "rho_min", ...) {
  cv <- check_cv(object, "object")
  sigma.reg_path(cv$fit, chosen_rho(cv, rho), ...)
}

#' @rdname cv_path
#' @export
nobs.cv_path <- function(object, ...) nobs.reg_path(check_cv(object, "object")$fit, ...)
