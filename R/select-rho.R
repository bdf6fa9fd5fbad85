criteria <- c("BIC", "AIC", "EBIC", "Cp", "GCV")

# A fit is nearly saturated once its degrees of freedom pass this share of the observations.
saturated_share <- 0.9

#' Choose rho by an information criterion
#'
#' Returns the `rho` at which a criterion is least. With \eqn{D} the deviance, \eqn{d} the degrees
#' of freedom, \eqn{n} observations, \eqn{p} parameters and the dispersion \eqn{\phi}{phi}:
#' * `"AIC"` is \eqn{D / \phi + 2 d}{D / phi + 2 d}, and `"Cp"` is that less \eqn{n}.
#' * `"BIC"` is \eqn{D / \phi + d \log n}{D / phi + d log(n)}.
#' * `"EBIC"` adds \eqn{2 \gamma d \log p}{2 gamma d log(p)} to BIC, and suits `p > n`.
#' * `"GCV"` is \eqn{n D / (n - d)^2}.
#'
#' Between knots the degrees of freedom are constant and the deviance grows with `rho`. So the least
#' value over the whole path lies at a knot or at the start, and that is what is returned. With a
#' `ridge` the same points are compared, though the least value may then lie between them. With
#' [pen_ridge()] or a Euclidean penalty, 100 more are compared, spread on a log scale over the range
#' where the fit changes.
#'
#' If the best value is an end of the range that is no end of the path, as when you gave `rho` or
#' the classes are separated, there is a warning of class `penaltypath_range_end`. A grid fit
#' compares the values of its grid.
#'
#' @section Degrees of freedom: They are the dimension of the set of linear predictors that keep
#'   every active row, priced or hard, at zero: the number of non-zero coefficients of a lasso, or
#'   of groups of a fused signal, with one more for an intercept. For the Gaussian family this is an
#'   unbiased estimate (Tibshirani and Taylor, 2012). With either ridge they are the trace of the
#'   hat matrix on that set. [summary()][summary.penaltypath()] tabulates them.
#' @section The dispersion: It is 1 for the binomial, Poisson and negative binomial families. For
#'   the others, unless you give it, the rule depends on whether the path comes *near saturation*,
#'   with more than `0.9 n` degrees of freedom, as it does for `p >= n` and for most signals.
#'
#'   * If it does not, the dispersion is Pearson's statistic over `n - d`, at the start of the path.
#'     For the Gaussian family AIC, BIC and EBIC need no estimate: as in [AIC()], they use
#'     `n log(D / n)` for \eqn{D / \phi}{D / phi}.
#'   * If it does, a Gaussian signal's variance is the squared median absolute deviation of the
#'     differences that the penalty takes of the data, each scaled to unit variance. If most of them
#'     are equal, it is their mean square.
#'   * Otherwise it is Pearson's statistic over `n - d` at the fit that minimises the corrected AIC,
#'     `n log(D / n) + 2 n (d + 1) / (n - d - 2)`.
#'
#'   GCV tends to 0 / 0 at saturation, so on such a path it considers only the fits with at most
#'   `n / 2` degrees of freedom. AIC and Cp favour the perfect fit to a signal of zeros and ones, or
#'   of very low counts; prefer BIC or [cv_path()] there.
#' @section Cost: For a signal with one penalty, or a lasso, the degrees of freedom are counted from
#'   the events. In general they cost about as much as the path. The deviance is worked out only at
#'   the knots that a bound cannot rule out.
#' @param fit A path of a regression, a signal or an image.
#' @param criterion The criterion.
#' @param dispersion The variance of an observation of unit weight, or its equivalent in another
#'   family. The default is described below.
#' @param gamma The constant of EBIC.
#' @param ... Must be empty.
#' @return One number. Of several that tie, the largest.
#' @seealso [cv_path()], and [plot.reg_path()] to draw the criteria.
#' @references Tibshirani, R. J. and Taylor, J. (2012). Degrees of freedom in lasso problems.
#'   *Annals of Statistics*, 40, 1198-1232.
#' @examples
#' fit <- lasso_path(mpg ~ ., mtcars)
#' rho <- select_rho(fit, "BIC")
#' coef(fit, rho)
#' @export
select_rho <- function(fit, criterion, ...) {
  checked <- check_fit(fit)
  # A method gets the argument as it was given, so an upgraded fit needs a call of its own.
  if (is_current(fit)) UseMethod("select_rho")
  if (missing(criterion)) select_rho(checked, ...) else select_rho(checked, criterion, ...)
}

#' @export
select_rho.penaltypath <- function(fit, criterion, ...) abort_no_observations(fit)

abort_no_observations <- function(fit) {
  abort_input(
    "fit", c("`fit` is of class <", class(fit)[1], ">, which is not a regression or a signal."),
    "Give a path from reg_path(), lasso_path(), signal_path() or nnls_path()."
  )
}

#' @rdname select_rho
#' @export
select_rho.reg_path <- function(fit, criterion = c("BIC", "AIC", "EBIC", "Cp", "GCV"), ...,
                                dispersion = NULL, gamma = 0.5) {
  check_no_dots(...)
  candidates <- candidate_fits(fit)
  score <- criterion_score(fit, candidates, criterion, dispersion, gamma)
  warn_if_at_end(fit, candidates$rho[least_score(fit, candidates, score)], candidates$rho)
}

# The start of the path and its path_marks(), with their degrees of freedom.
candidate_fits <- function(fit) {
  rho <- unique(c(rho_or_knots(fit, fit$range[1], 1), path_marks(fit)))
  list(rho = rho, df = path_df(fit, rho))
}

# A criterion as a function of the deviance and the degrees of freedom.
criterion_score <- function(fit, candidates, criterion, dispersion, gamma) {
  family <- fit_family(fit)
  criterion <- check_offered(criterion, "criterion", family, "criteria", criteria)
  gamma <- check_number(gamma, "gamma", min = 0)
  if (!is.null(dispersion)) {
    dispersion <- check_number(dispersion, "dispersion", min = 0)
  }
  n <- criterion_size(fit)
  if (criterion == "GCV") {
    most <- if (nears_saturation(fit, candidates)) max(n / 2, min(candidates$df)) else n
    return(function(deviance, df) ifelse(df > most | df >= n, Inf, n * deviance / (n - df)^2))
  }
  price <- switch(criterion,
    BIC = log(n),
    EBIC = log(n) + 2 * gamma * log(fit$problem$n),
    2
  )
  least <- negligible_deviance(fit)
  if (is.null(dispersion) && criterion != "Cp" && !is.null(profile_deviance(family, 1, n)) &&
    !nears_saturation(fit, candidates)) {
    return(function(deviance, df) profile_deviance(family, pmax(deviance, least), n) + price * df)
  }
  if (is.null(dispersion)) dispersion <- estimate_dispersion(fit, candidates)
  dispersion <- max(dispersion, least)
  function(deviance, df) deviance / dispersion + price * df - if (criterion == "Cp") n else 0
}

# The n of the criteria.
criterion_size <- function(fit) sample_size(fit_family(fit), fit_observations(fit))

# Ties in a signal lower its degrees of freedom, but leave its fit at rho = 0 as perfect as before.
nears_saturation <- function(fit, candidates) {
  loss <- fit$problem$loss
  sites <- if (is.null(loss[["x"]])) sum(loss_weights(loss) > 0)
  max(candidates$df, sites) > saturated_share * criterion_size(fit)
}

# Perfect fits differ only by rounding error. This is the deviance of residuals that are 1e-13 of
# the data.
negligible_deviance <- function(fit) {
  observed <- fit_observations(fit)
  size <- if (is_least_squares(fit_family(fit))) observed$y^2 else 1
  max(1e-26 * sum(loss_weights(observed) * size, na.rm = TRUE), 1e-250)
}

# Which candidate has the least score. The deviance never falls as rho grows, unless there is a
# ridge, so each one that is worked out bounds the scores of all the candidates above it.
least_score <- function(fit, candidates, score, batch = 64) {
  count <- length(candidates$rho)
  if (any(fit$problem$loss$ridge > 0) || has_stored_deviance(fit)) batch <- count
  deviance <- rep(NA_real_, count)
  open <- seq_len(count)
  while (length(open)) {
    open <- thin(open, batch)
    deviance[open] <- pmin(path_deviance(fit, candidates$rho[open]), Inf, na.rm = TRUE)
    known <- !is.na(deviance)
    bound <- score(deviance[cummax(seq_len(count) * known)], candidates$df)
    best <- min(bound[known])
    open <- which(!known & bound <= best & bound < Inf)
  }
  max(which(known & bound == best))
}

estimate_dispersion <- function(fit, candidates) {
  family <- fit_family(fit)
  if (has_unit_dispersion(family)) {
    return(1)
  }
  n <- criterion_size(fit)
  k <- 1
  if (nears_saturation(fit, candidates)) {
    variance <- if (is_signal_loss(fit$problem$loss)) noise_variance(fit)
    if (isTRUE(variance > 0)) {
      return(variance)
    }
    least <- negligible_deviance(fit)
    k <- least_score(fit, candidates, function(deviance, df) {
      n * log(pmax(deviance, least) / n) + 2 * n * (df + 1) / pmax(n - df - 2, 0)
    })
  }
  pearson <- link_residuals(fit, fitted_link(fit, candidates$rho[k]), "pearson")
  sum(pearson^2, na.rm = TRUE) / max(n - candidates$df[k], 1)
}

# Most of the differences that a signal's penalty takes are noise alone. Rows that touch a missing
# value are left out.
noise_variance <- function(fit) {
  loss <- fit$problem$loss
  spread <- 1 / loss_weights(loss)
  scaled <- lapply(fit$problem$terms, function(term) {
    if (term$hard || !term$equality && !inherits(term, "shape_term")) {
      return(NULL)
    }
    U <- as_general_sparse(term_matrix(term))
    variance <- drop(times(U^2, spread))
    kept <- term$weights > 0 & is.finite(variance) & variance > 0
    ((drop(times(U, loss$y)) - term$rhs) / sqrt(variance))[kept]
  })
  scaled <- as.double(unlist(scaled))
  robust <- stats::mad(scaled)^2
  if (isTRUE(robust > 1e-20 * mean(scaled^2))) robust else mean(scaled^2)
}
