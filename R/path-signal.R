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
#' short of zero, with the status `"unbounded"`, and warns only if you gave `rho`. Positions that
#' diverge at every `rho`, such as the leading zeros of a rising signal, are treated as in
#' [reg_path()].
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
