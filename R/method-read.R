# The values of rho that a method was asked for, checked against the range traced. The default is
# the knots, or the start of a path that has none. `rows` is the number of values that each will
# cost, which holds the default to the memory limit.
rho_or_knots <- function(fit, rho, rows) {
  if (length(fit$range) == 0) {
    abort_input(
      "rho", c("The path covers no value of `rho`. ", describe_ending(fit)),
      "Change the problem or the settings, and fit it again.",
      class = "penaltypath_range_error"
    )
  }
  if (!is.null(rho)) {
    return(check_covered(fit, check_rho(rho)))
  }
  rho <- knots(fit)
  bytes <- 8 * rows * length(rho)
  if (bytes > fit$control$max_memory) {
    abort_input(
      "rho",
      c(
        "The result at all ", format_count(length(rho), "knot"), " would take ",
        format_bytes(bytes), "."
      ),
      "Give the values of `rho` that you need."
    )
  }
  if (length(rho)) rho else fit$range[1]
}

# An end that an engine computed is known only to rounding, so a value that close counts as the end.
check_covered <- function(fit, rho) {
  ends <- fit$range
  bad <- match(TRUE, rho < ends[1] * (1 - 1e-12) | rho > ends[2] * (1 + 1e-12))
  if (is.na(bad)) {
    return(pmin(pmax(rho, ends[1]), ends[2]))
  }
  remedy <- if (rho[bad] < ends[1] && !is.null(fit$pieces[[1]][["floor"]])) {
    "Below that the problem has no minimiser; ask for a larger `rho`."
  } else {
    "Ask for a value in that range, or extend the path with continue_path()."
  }
  abort_input(
    "rho",
    c(
      "`rho` holds ", format_number(rho[bad]), " at position ", bad, ", but the path covers ",
      format_range(ends), "."
    ),
    remedy,
    class = "penaltypath_range_error"
  )
}

# For each rho, which piece holds it.
piece_index <- function(fit, rho) {
  findInterval(rho, vapply(fit$pieces, function(piece) piece$range[1], numeric(1)))
}

# As piece_point(), over the whole fit.
path_point <- function(fit, rho, multipliers = FALSE) {
  index <- piece_index(fit, rho)
  read <- function(k) {
    with_core_errors(piece_point(fit$problem, fit$pieces[[k]], rho[index == k], multipliers))
  }
  if (length(unique(index)) == 1) {
    return(read(index[1]))
  }
  point <- list(x = matrix(0, parameter_count(fit$problem), length(rho)))
  if (multipliers) point$multipliers <- matrix(0, row_count(fit$problem), length(rho))
  for (k in unique(index)) {
    part <- read(k)
    for (field in names(part)) {
      if (is.null(point[[field]])) point[[field]] <- matrix(0, nrow(part[[field]]), length(rho))
      point[[field]][, index == k] <- part[[field]]
    }
  }
  point
}

# As piece_sides(), over the whole fit.
path_sides <- function(fit, rho) {
  index <- piece_index(fit, rho)
  sides <- matrix(0L, row_count(fit$problem), length(rho))
  for (k in unique(index)) {
    sides[, index == k] <- piece_sides(fit$pieces[[k]], rho[index == k])[seq_len(nrow(sides)), ]
  }
  sides
}

path_changes <- function(fit) {
  if (length(fit$pieces) == 0) {
    return(list(rho = numeric(), row = integer(), from = integer(), to = integer()))
  }
  join_changes(fit$pieces)
}

#' Read a path at any rho
#'
#' `coef()` gives the minimiser and `multipliers()` the Lagrange multipliers, at any `rho` in the
#' range traced. Neither interpolates a grid or extrapolates: a value outside the range is an error.
#' A complete path covers every `rho` past its last knot, `Inf` included.
#'
#' The gradient of the loss plus the multipliers times the rows' gradients is zero. A priced
#' equality's multiplier lies within `rho` times its weight of zero, and a priced inequality's
#' between zero and that. Where the minimiser or the multipliers are not unique, one valid choice is
#' returned; at a jump, it is the limit from above.
#'
#' @section Cost: On a piecewise-linear path, about the size of the result. On a curved path, a few
#'   Newton steps for each `rho`.
#' @param object,fit A path.
#' @param rho Values of the penalty constant, in any order. The default is the knots, or the start
#'   of a path that has none.
#' @param ... Must be empty.
#' @return A base matrix with a column for each `rho`. It has a named row for each parameter (the
#'   intercept first) or for each row of the terms (priced terms first, then hard ones).
#' @examples
#' fit <- qp_path(diag(2), c(-2, 1), con_bounds(0, 1))
#' coef(fit, rho = c(0, 0.5, Inf))
#' multipliers(fit, rho = 0.5)
#' @export
coef.penaltypath <- function(object, rho = NULL, ...) {
  check_no_dots(...)
  fit <- check_fit(object, "object", design = FALSE)
  x <- path_point(fit, rho_or_knots(fit, rho, parameter_count(fit$problem)))$x
  rownames(x) <- parameter_names(fit$problem)
  x
}

#' @rdname coef.penaltypath
#' @export
multipliers <- function(fit, rho = NULL, ...) {
  check_no_dots(...)
  fit <- check_fit(fit)
  rows <- row_count(fit$problem)
  result <- path_point(fit, rho_or_knots(fit, rho, rows), multipliers = TRUE)$multipliers
  rownames(result) <- describe_rows(fit$problem, seq_len(rows))$label
  result
}

#' Knots, events and status of a path
#'
#' A row is active while its residual is zero. It *hits* when it becomes active and *escapes* when
#' it stops being so, always read in the direction of increasing `rho`, whichever way the path was
#' traced. So a lasso coefficient that shrinks to zero is a hit. A row that passes straight through
#' zero has a hit and an escape at the same knot.
#'
#' @section Cost: At most a pass over the stored events.
#' @param Fn,fit A path.
#' @param ... Must be empty.
#' @return `knots()` gives the distinct `rho > 0` at which events happen, in increasing order.
#'
#'   `path_events()` gives a data frame with the columns `rho`, `event` (`"hit"` or `"escape"`),
#'   `term` (its name in the list of terms, or else its function's), `row` (within the term) and
#'   `label`.
#'
#'   `path_status()` gives one of these. Any but the first comes with a warning of class
#'   `penaltypath_warning`, and the fit keeps the path so far.
#'
#'   * `"complete"`: the range asked for is covered. A linear or singular quadratic program may have
#'     a minimiser only above some `rho`; the path then starts there, as `print()` and `fit$range`
#'     show.
#'   * `"limit"` or `"interrupted"`: it stopped early, and [continue_path()] will carry it on.
#'   * `"infeasible"`: the constraints cannot all hold. The path runs to the point of least
#'     violation, and `fit$conflict` lists the rows at odds with each other.
#'   * `"unbounded"`: there is no minimiser beyond the range covered.
#'   * `"numerical"`: accuracy was lost and could not be recovered.
#' @examples
#' fit <- nnls_path(as.matrix(mtcars[, -1]), mtcars$mpg)
#' knots(fit)
#' path_events(fit)
#' path_status(fit)
#' @export
path_events <- function(fit, ...) {
  check_no_dots(...)
  checked <- check_fit(fit, design = FALSE)
  # A method gets the argument as it was given, so an upgraded fit needs a call of its own.
  if (is_current(fit)) UseMethod("path_events") else path_events(checked)
}

#' @export
path_events.penaltypath <- function(fit, ...) {
  changes <- path_changes(fit)
  hits <- which(changes$from != 0)
  k <- c(hits, which(changes$to != 0))
  event <- rep(c("hit", "escape"), c(length(hits), length(k) - length(hits)))
  sorted <- order(changes$rho[k], changes$row[k], k)
  k <- k[sorted]
  data.frame(
    rho = changes$rho[k], event = event[sorted], describe_rows(fit$problem, changes$row[k])
  )
}

#' @rdname path_events
#' @export
knots.penaltypath <- function(Fn, ...) {
  check_no_dots(...)
  rho <- path_changes(check_fit(Fn, "Fn", design = FALSE))$rho
  rho[diff(c(0, rho)) > 0]
}

#' @rdname path_events
#' @export
path_status <- function(fit, ...) {
  check_no_dots(...)
  check_fit(fit, design = FALSE)$status
}
