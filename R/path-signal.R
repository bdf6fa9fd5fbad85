#' Exact path of a fused, trend-filtered or shape-restricted signal
#'
#' Traces, for every `rho`, the minimiser of
#' \deqn{f(\theta) + \rho\, P(\theta)}{f(theta) + rho P(theta)}
#' subject to the `hard` terms. There is one parameter for each distinct position, in increasing
#' order, and no intercept. The loss \eqn{f} is half the weighted residual sum of squares or, for
#' another `family`, half the deviance with \eqn{\theta}{theta} on the scale of the link. \eqn{P} is
#' the sum of the `penalty` terms: [pen_fused()] gives a step function, [pen_trend()] a piecewise
#' polynomial, and [con_shape()] a path from the data to their isotonic or convex fit.
#'
#' A missing value has weight zero, so the penalty fills it in; where several fillings are equally
#' good, one is returned. Observations at the same position share a parameter. Trends and convexity
#' are measured in the units of `positions`: days for dates, and seconds for times. A time series
#' is plotted against its times, but its positions are `1, 2, ...` unless you give others.
#'
#' Zero counts, or proportions of 0 or 1, have no finite fit at `rho = 0`. A fused or isotonic path
#' with the canonical link gives the limit there, whose means are the data. Any other stops just
#' short of zero, with the status `"unbounded"` and a warning. Positions that diverge at every
#' `rho`, such as the leading zeros of a rising signal, are treated as in [reg_path()].
#'
#' @section Cost: For `n` positions:
#'
#'   * A chain, [pen_fused()] with one weight, takes `O(n log n)` time for the whole path, for the
#'     Gaussian, binomial and Poisson families. So it does with a hard monotone shape, with the same
#'     bounds on every value, and with a lasso whose weights are in proportion to the observations'.
#'   * A graph, or a chain whose edges differ in weight, takes little more on noisy data; at worst
#'     an event visits a whole fused group.
#'   * A single trend or convexity works only near each event, and takes `O(n)` at most. So does a
#'     trend with a hard shape of one order less, such as a rising broken line. A trend up to the
#'     cubic may also have the log or logit link.
#'   * Any other mixture of terms that join only near neighbours takes `O(n)` an event, in any order
#'     of the positions.
#'
#'   These fits store their events, and rebuild a point in `O(n)`, except that the last kind stores
#'   a point for each step if the family is not Gaussian. A term with long rows, such as
#'   [con_sum()], takes up to `O(n^2)` an event.
#' @param y The observations, in any form that [reg_path()] takes. `NA` marks a missing one. A
#'   Gaussian matrix has a column for each channel, to which every term applies separately unless it
#'   is in `pen_joint()`; the rows of `coef()` then run through one channel after another.
#' @param positions Where each observation was made: numbers, dates or times, in any order and with
#'   any repeats. The default is `1, 2, ...`.
#' @inheritParams reg_path
#' @return A path of class `signal_path`, which is also a `reg_path`. [coef()][coef.penaltypath()]
#'   has a row for each distinct position, and [fitted()][predict.reg_path()] one for each
#'   observation.
#' @inherit qp_path references
#' @seealso [select_rho()] and [cv_path()] to choose `rho`, and [plot.reg_path()].
#' @examples
#' # The fall in the flow of the Nile.
#' fit <- signal_path(Nile, positions = time(Nile))
#' tail(path_events(fit), 1)
#'
#' # Stopping distance as a rising broken line in speed.
#' rising <- con_shape("increasing")
#' fit <- signal_path(cars$dist, pen_trend(1), hard = rising, positions = cars$speed)
#' predict(fit, c(10.5, 21), rho = 100)
#' @export
signal_path <- function(y, penalty = pen_fused(), family = gaussian(), hard = NULL, weights = NULL,
                        positions = NULL, rho = c(0, Inf), control = path_control(), ...) {
  check_no_dots(...)
  control <- check_control(control)
  family <- as_family_input(family)
  times <- if (stats::is.ts(y) && is.null(positions)) as.double(stats::time(y))
  observed <- as_response_input(y, family, weights, na = TRUE)
  family <- settle_family(family, observed)
  sites <- NULL
  if (!is.null(positions)) {
    positions <- as_position_vector(positions)
    at <- as_position_input(positions, "positions")
    check_length(at, "positions", NROW(observed$y), "observation")
    sites <- sort(unique(at))
    observed$site <- match(at, sites)
    positions <- if (is_time(positions)) positions[match(sites, at)] else sites
  }
  names <- if (is.matrix(observed$y)) rownames(observed$y) else names(observed$y)
  problem <- with_responses(new_problem(
    signal_loss(observed, family), if (is.null(sites)) NROW(observed$y) else length(sites),
    penalty, hard,
    role = "penalty", positions = sites,
    names = if (is.null(sites)) names else as.character(positions)
  ))
  call <- match.call()
  with_fast_form(problem, control, fit_path(
    with_best_engine(problem, control), rho, control, c("signal_path", "reg_path"), "Signal path",
    call,
    family = family, observed = observed, positions = positions, times = times
  ))
}

is_time <- function(x) inherits(x, c("Date", "POSIXt", "difftime"))

as_position_vector <- function(positions) {
  if (is.data.frame(positions) && ncol(positions) == 1) positions <- positions[[1]]
  if (inherits(positions, "POSIXlt")) as.POSIXct(positions) else positions
}

as_position_input <- function(positions, arg) {
  unname(as_vector_input(if (is_time(positions)) as.double(positions) else positions, arg))
}

# The loss in one value for each site, or for each site and channel.
signal_loss <- function(observed, family) UseMethod("signal_loss", family)

# A family's slope is linear in the response, so observations that share a site act as their
# weighted mean, and add only a constant `excess` to the loss.
#' @export
signal_loss.family <- function(observed, family) {
  y <- observed$y
  if (is.matrix(y)) {
    return(channels_loss(observed, family))
  }
  weights <- observed$weights
  if (anyNA(y)) y[is.na(y)] <- stats::weighted.mean(y, weights)
  site <- observed[["site"]]
  if (is.null(site)) {
    return(regression_loss(NULL, y, family, weights))
  }
  if (!anyDuplicated(site)) {
    return(regression_loss(NULL, y[order(site)], family, weights[order(site)]))
  }
  weights <- loss_weights(observed)
  first <- y[match(seq_len(max(site)), site)]
  sums <- unname(rowsum(cbind(weights, weights * y), site))
  means <- ifelse(sums[, 1] > 0, sums[, 2] / sums[, 1], first)
  loss <- regression_loss(NULL, means, family, sums[, 1])
  loss$excess <- sum(family$dev.resids(y, means[site], weights)[weights > 0 & y != means[site]]) / 2
  `class<-`(loss, c("pooled_loss", class(loss)))
}

#' @export
loss_value.pooled_loss <- function(loss, x) NextMethod() + loss$excess

# The distinct positions, as numbers.
signal_sites <- function(fit) {
  n <- given_columns(fit$problem)$width
  as.double(if (is.null(fit[["positions"]])) seq_len(n) else fit$positions)
}

# The degree of the pieces that the terms favour.
signal_degree <- function(problem) {
  degrees <- lapply(problem$terms, function(term) c(term[["order"]], shape_orders[term[["shape"]]]))
  min(max(0, unlist(degrees)), given_columns(problem)$width - 1)
}

# The sparse matrix that takes values at `sites` to values at `at`. Degree zero carries the last
# value forward. A higher degree uses the polynomial through the next site and those before it,
# which continues a trend-filtered fit as a discrete spline.
interpolation_matrix <- function(sites, at, degree) {
  n <- length(sites)
  last <- pmin(pmax(findInterval(at, sites) + (degree > 0), degree + 1), n)
  nodes <- outer(last, degree:0, "-")
  weights <- matrix(1, length(at), degree + 1)
  for (j in seq_len(degree + 1)) {
    for (k in seq_len(degree + 1)[-j]) {
      other <- sites[nodes[, k]]
      weights[, j] <- weights[, j] * (at - other) / (sites[nodes[, j]] - other)
    }
  }
  Matrix::drop0(sparse_rows(c(row(nodes)), c(nodes), weights, c(length(at), n)))
}

# The matrix that takes the parameters to the linear predictor at new positions.
signal_rows <- function(fit, newdata) {
  newdata <- as_position_vector(newdata)
  own <- fit[["positions"]]
  kind <- function(x) inherits(x, c("Date", "POSIXt", "difftime"), which = TRUE) > 0
  if (is_time(newdata) && !identical(kind(newdata), kind(own))) {
    abort_input(
      "newdata", c("`newdata` is ", describe_object(newdata), ", unlike the fit's positions."),
      "Give new positions of the same class as the old."
    )
  }
  if (inherits(newdata, "difftime")) units(newdata) <- units(own)
  at <- as_position_input(newdata, "newdata")
  if (is.null(own)) warn_if_beyond(fit, at)
  interpolation_matrix(signal_sites(fit), at, signal_degree(fit$problem))
}

# Without `positions` the observations are at 1, 2, ..., and a year is easily taken for one.
warn_if_beyond <- function(fit, at) {
  n <- length(signal_sites(fit))
  beyond <- at[at < 1 | at > n]
  if (length(beyond) == 0) {
    return()
  }
  text <- paste0(
    "`newdata` holds ", format_number(beyond[1]), ", but the fit's positions are 1 to ", n,
    ", so the prediction is an extrapolation.\nTo predict at ",
    if (is.null(fit[["times"]])) {
      "times or places, give the observations' own as `positions` in signal_path()."
    } else {
      "the series' own times, fit it with `positions = time(y)`."
    }
  )
  class <- c("penaltypath_extrapolation", "penaltypath_warning")
  warning(warningCondition(text, class = class, call = user_call()))
}
