#' Quantile, Huber and hinge losses
#'
#' Families for [reg_path()], [lasso_path()] and [signal_path()]. With the linear predictor
#' \eqn{\eta}{eta} and the residual \eqn{r = y - \eta}{r = y - eta}, an observation costs its weight
#' times
#' * `fam_quantile()`: \eqn{\max(\tau r, (\tau - 1) r)}{max(tau r, (tau - 1) r)}, which estimates
#'   the conditional `tau` quantile.
#' * `fam_huber()`: \eqn{r^2 / 2} up to \eqn{|r| = \delta}{|r| = delta}, and
#'   \eqn{\delta (|r| - \delta / 2)}{delta (|r| - delta / 2)} beyond, so that an outlier's pull is
#'   bounded.
#' * `fam_hinge()`: \eqn{\max(0, 1 - s \eta)}{max(0, 1 - s eta)}, where \eqn{s} is 1 for a success
#'   and -1 otherwise. With [pen_ridge()] this is the linear support vector machine, whose cost
#'   parameter is `1 / rho`.
#'
#' The loss is a sum. So `rho` is half the `lambda` of quantreg's `rq.fit.lasso()`, and for the
#' Huber loss `n * delta` times that of hqreg.
#'
#' @section The path: Quantile and hinge coefficients are step functions of `rho`. At a knot every
#'   point between the two steps is a minimiser, and the step above is returned. With Huber's loss,
#'   or a constant `ridge`, they are piecewise linear. With [pen_ridge()], quantile and hinge
#'   coefficients are piecewise linear in `1 / rho`. All of these are exact to rounding, whatever
#'   the ties. Where the minimiser is not unique, as for the median of an even number of values, one
#'   is returned.
#'
#'   Beside Huber's loss or a constant `ridge`, [pen_ridge()] makes the path curved. Each point that
#'   you read is then solved afresh, and knots are listed except where the ridge is more than 1e7
#'   times stronger or weaker than the data.
#'
#'   A Euclidean penalty, such as [pen_group()], curves the path too. That is traced by the general
#'   engine for curves, which lists only the terms' events and suits a few hundred observations.
#'
#'   Otherwise observations make knots too, and [path_events()] lists them under the term
#'   `"observation"`. One *hits* when the fit comes to pass through it, when it reaches the hinge's
#'   margin, or when it enters Huber's quadratic zone.
#' @section Choosing rho: The deviance is twice the loss, and [cv_path()] scores by the mean loss.
#'   The degrees of freedom are the number of parameters that the terms leave free. With a ridge
#'   they are, for Huber's loss, the trace of the hat matrix of the quadratic zone, and otherwise no
#'   more than the number of distinct observations that are fitted exactly. For quantiles, BIC is
#'   the Schwarz criterion of Koenker, Ng and Portnoy (1994).
#' @section Cost: An event costs a product with the design and `O(k^2)` for `k` free coefficients,
#'   and a path has a few events for each observation. A long signal takes `O(n)` an event. A path
#'   that [pen_ridge()] curves takes about twenty times as much, and a factorisation each time that
#'   `rho` changes by a tenth.
#'
#'   If the data span so many orders of magnitude that the path in doubles fails its checks, it is
#'   traced again in multiple precision. That serves up to about 1,200 observations, coefficients
#'   and rows in all, or 200 for a curved path. A larger path ends with a warning where it fails.
#' @param tau The quantile, strictly between 0 and 1.
#' @param delta Where the loss turns from quadratic to linear, in the units of the response. The
#'   default is 1.345 times the response's [mad()], which is weighted and taken after any offset; if
#'   that is zero, the mean absolute deviation stands in. It is kept as `fit$family$delta`. Where
#'   the model explains most of the response, the scale of the residuals is a more robust choice.
#' @param ... Must be empty.
#' @return A family. The hinge's response is a factor with two levels, of which the second is a
#'   success, text or logical values, or numbers that are all 0 or 1, or all -1 or 1.
#' @references Hastie, T., Rosset, S., Tibshirani, R. and Zhu, J. (2004). The entire regularization
#'   path for the support vector machine. *Journal of Machine Learning Research*, 5, 1391-1415.
#'
#'   Koenker, R., Ng, P. and Portnoy, S. (1994). Quantile smoothing splines. *Biometrika*, 81,
#'   673-680.
#'
#'   Li, Y. and Zhu, J. (2008). L1-norm quantile regression. *Journal of Computational and Graphical
#'   Statistics*, 17, 163-185.
#'
#'   Rosset, S. and Zhu, J. (2007). Piecewise linear regularized solution paths. *Annals of
#'   Statistics*, 35, 1012-1030.
#' @examples
#' median_fit <- reg_path(stack.loss ~ ., stackloss, family = fam_quantile())
#' coef(median_fit, rho = c(0, 5, 20))
#'
#' coef(lasso_path(stack.loss ~ ., stackloss, fam_huber(2)), rho = 1)
#'
#' svm <- reg_path(am ~ wt + hp, mtcars, pen_ridge(), fam_hinge(), standardize = TRUE)
#' table(predict(svm, rho = 1, type = "class"), mtcars$am)
#' @export
fam_quantile <- function(tau = 0.5, ...) {
  check_no_dots(...)
  if (is.numeric(tau) && length(tau) > 1) {
    abort_input("tau", c("`tau` is ", describe_object(tau), "."), "Fit a path for each quantile.")
  }
  tau <- check_number(tau, "tau", min = 0, max = 1)
  if (tau %in% 0:1) {
    abort_input("tau", c("`tau` is ", tau, "."), "Give a number strictly between 0 and 1.")
  }
  kinked_family("quantile", tau = tau)
}

#' @rdname fam_quantile
#' @export
fam_huber <- function(delta = NULL, ...) {
  check_no_dots(...)
  if (!is.null(delta)) {
    delta <- check_number(delta, "delta", min = 0)
    if (delta %in% c(0, Inf)) {
      abort_input(
        "delta", c("`delta` is ", delta, "."),
        "Give a positive, finite number, or use fam_quantile() or gaussian() for those limits."
      )
    }
  }
  kinked_family("huber", delta = delta)
}

#' @rdname fam_quantile
#' @export
fam_hinge <- function(...) {
  check_no_dots(...)
  kinked_family("hinge")
}

kinked_family <- function(name, ...) {
  family <- new_family(name, ...)
  `class<-`(family, append(class(family), "kinked_family", 1))
}

#' @export
describe_family.quantile_family <- function(family) {
  paste("quantile with tau =", format_number(family$tau))
}

#' @export
describe_family.huber_family <- function(family) {
  paste(c("Huber", if (!is.null(family$delta)) c("with delta =", format_number(family$delta))),
    collapse = " "
  )
}

#' @export
family_offers.kinked_family <- function(family) {
  replace(NextMethod(), "measures", list(c("loss", "deviance", "mse", "mae")))
}

#' @export
family_offers.hinge_family <- function(family) {
  offers <- NextMethod()
  offers$predictions <- c("link", "response", "class")
  offers$measures <- c("loss", "deviance", "misclassification", "auc")
  offers
}

#' @export
family_response.hinge_family <- function(family, y, na) {
  remedy <- "Give a factor with two levels, or numbers that are all 0 or 1, or all -1 or 1."
  if (NCOL(y) != 1) abort_input("y", c("`y` has ", NCOL(y), " columns."), remedy)
  response <- binomial_response(y, na)
  y <- response$y
  if (any(y == -1, na.rm = TRUE) && all(abs(y) == 1, na.rm = TRUE)) {
    return(list(y = (y + 1) / 2, classes = c(-1, 1)))
  }
  bad <- match(TRUE, y != 0 & y != 1)
  if (!is.na(bad)) {
    abort_input(
      "y",
      c(
        "`y` holds ", format_number(y[[bad]]), " at ", describe_position(y, bad),
        ", which is not a class of the hinge loss."
      ),
      remedy
    )
  }
  response
}

#' @export
settle_family.hinge_family <- function(family, observed) {
  if (length(unique(observed$y[loss_weights(observed) > 0])) < 2) {
    abort_input("y", "`y` has only one class.", "Give observations of both classes.")
  }
  family
}

# At this many standard deviations, Huber's estimate of a normal mean is 95% efficient.
huber_tuning <- 1.345

#' @export
settle_family.huber_family <- function(family, observed) {
  if (!is.null(family$delta)) {
    return(family)
  }
  counted <- loss_weights(observed) > 0
  weights <- loss_weights(observed)[counted]
  y <- unname(observed$y - offset_or_zero(observed))[counted]
  deviation <- abs(y - weighted_median(y, weights))
  # Each is the standard deviation of normal data.
  scales <- c(
    1.4826 * weighted_median(deviation, weights),
    sqrt(pi / 2) * stats::weighted.mean(deviation, weights), max(abs(y)), 1
  )
  family$delta <- huber_tuning * scales[scales > 0][1]
  family
}

offset_or_zero <- function(observed) {
  if (is.null(observed[["offset"]])) 0 else observed$offset
}

weighted_median <- function(x, weights) {
  sorted <- order(x)
  share <- cumsum(weights[sorted]) / sum(weights)
  mean(x[sorted][c(match(TRUE, share >= 0.5 - 1e-12), match(TRUE, share > 0.5 + 1e-12))])
}

#' @export
family_loss.kinked_family <- function(family, x, observed, intercept, ridge) {
  kinked_loss(x, observed$y, family, observed$weights, counted_offset(observed), intercept, ridge)
}

# Each observation's loss at each column of eta, before its weight.
unit_loss <- function(family, y, eta) UseMethod("unit_loss")

#' @export
unit_loss.quantile_family <- function(family, y, eta) (y - eta) * (family$tau - (y < eta))

#' @export
unit_loss.hinge_family <- function(family, y, eta) pmax(1 - (2 * y - 1) * eta, 0)

#' @export
unit_loss.huber_family <- function(family, y, eta) {
  inner <- pmin(abs(y - eta), family$delta)
  inner * (abs(y - eta) - inner / 2)
}

#' @export
deviance_parts.kinked_family <- function(family, observed, eta) {
  unit <- 2 * unit_loss(family, c(observed$y), eta)
  if (is.null(observed$weights)) unit else weigh(observed$weights, unit)
}

#' @export
family_residuals.hinge_family <- function(family, observed, eta, type) {
  sign <- 2 * c(observed$y) - 1
  if (type == "response") sign - eta else sign * sqrt(deviance_parts(family, observed, eta))
}

# The mean square of the Pearson residuals is the dispersion by which the criteria divide the
# deviance. Here that is the scale of the asymmetric Laplace law, which is the mean loss.
#' @export
family_residuals.quantile_family <- function(family, observed, eta, type) {
  if (type != "pearson") {
    return(NextMethod())
  }
  family_residuals(family, observed, eta, "deviance") / sqrt(2)
}

# Here it is E(psi^2) / E(psi'), where psi is the derivative of the loss.
#' @export
family_residuals.huber_family <- function(family, observed, eta, type) {
  if (type != "pearson") {
    return(NextMethod())
  }
  residual <- c(observed$y) - eta
  weights <- loss_weights(observed)
  inside <- colSums(weights > 0 & abs(residual) <= family$delta)
  psi <- pmax(pmin(residual, family$delta), -family$delta)
  weigh(sqrt(weights), psi) * rep(sqrt(sum(weights > 0) / pmax(inside, 1)), each = nrow(eta))
}

#' @export
has_unit_dispersion.kinked_family <- function(family) inherits(family, "hinge_family")

#' @export
profile_deviance.quantile_family <- function(family, deviance, n) 2 * n * log(deviance / n)
