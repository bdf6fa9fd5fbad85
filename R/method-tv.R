# Columns of pixels in the shape of the image, with a further dimension unless there is only one.
as_images <- function(columns, image) {
  several <- ncol(columns) != 1
  names <- dimnames(image)
  if (several && !is.null(names)) names <- c(names, list(NULL))
  array(columns, c(dim(image), if (several) ncol(columns)), names)
}

fitted_pixels <- function(fit, rho) {
  family_mean(fit$family, fitted_link(fit, rho_for_observations(fit, rho)))
}

#' Images along a path
#'
#' `predict()` gives the restored image. `fitted()` gives the mean of what was recorded, which is
#' the restored image blurred again; without blur the two are the same. `residuals()` gives the
#' recorded image less that, with `NA` at a missing pixel. `deviance()` gives the residual sum of
#' squares, or its equivalent in another family; `sigma()` the root of that over the residual
#' degrees of freedom; and `nobs()` the number of pixels with a value.
#'
#' @section Cost: That of [coef()]: for denoising, time proportional to the pixels for each `rho`.
#' @param object A path from [tv_path()].
#' @param newdata Must be `NULL`: a path belongs to one image.
#' @param rho Values of the penalty constant, in any order. The default is the knots.
#' @param type `"response"` for the scale of the image, or `"link"` for that of [coef()].
#' @param ... Must be empty.
#' @return For one `rho`, a matrix or array with the shape of the image. For more, an array with a
#'   last dimension for `rho`. `deviance()` and `sigma()` give one number for each `rho`.
#' @examples
#' fit <- tv_path(matrix(c(0, 4, 1, 9), 2))
#' predict(fit, rho = 1)
#' residuals(fit, rho = c(1, Inf))
#' @export
predict.tv_path <- function(object, newdata = NULL, rho = NULL, type = c("response", "link"), ...) {
  check_no_dots(...)
  fit <- check_fit(object, "object")
  if (!is.null(newdata)) {
    abort_input(
      "newdata", "`newdata` is given, but the path of one image says nothing of another.",
      "Give `rho` by name, as in predict(fit, rho = 0.1), or call tv_path() on the new image."
    )
  }
  type <- check_choice(type, "type", c("response", "link"))
  x <- path_point(fit, rho_for_observations(fit, rho))$x
  as_images(if (type == "link") x else family_mean(fit$family, x), fit$image)
}

#' @rdname predict.tv_path
#' @export
fitted.tv_path <- function(object, rho = NULL, ...) {
  check_no_dots(...)
  fit <- check_fit(object, "object")
  as_images(fitted_pixels(fit, rho), fit$image)
}

#' @rdname predict.tv_path
#' @export
residuals.tv_path <- function(object, rho = NULL, ...) {
  check_no_dots(...)
  fit <- check_fit(object, "object")
  as_images(c(fit$image) - fitted_pixels(fit, rho), fit$image)
}

#' @rdname predict.tv_path
#' @export
deviance.tv_path <- function(object, rho = NULL, ...) deviance.reg_path(object, rho, ...)

#' @rdname predict.tv_path
#' @export
sigma.tv_path <- function(object, rho = NULL, ...) sigma.reg_path(object, rho, ...)

#' @rdname predict.tv_path
#' @export
nobs.tv_path <- function(object, ...) nobs.reg_path(object, ...)
