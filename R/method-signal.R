# A signal's values at new positions.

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
