# The values of rho by which a fit is tabulated, in increasing order: its knots, or its grid.
path_breaks <- function(fit) if (is_grid(fit)) fit$grid else knots(fit)

# Names for the columns of a result that has one for each rho.
rho_names <- function(rho) sprintf("%.6g", rho)

# The values of rho that a method was asked for, checked against the range traced. The default is
# the breaks, or the start of a path that has none. `rows` is the number of values that each will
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
    return(check_covered(fit, as_printed_knots(fit, check_rho(rho))))
  }
  rho <- path_breaks(fit)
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

# A knot is known to about this share of itself, which also covers a printout of 15 digits or more.
knot_rounding <- 32 * .Machine$double.eps

# A criterion chooses a knot or a grid's value, and a rho that rounding has put just beside it has
# another model. So a number that is one of those as it prints, to six digits or more, stands for
# it. One of four digits or fewer is a round number, meant as it is unless that is the knot.
as_printed_knots <- function(fit, rho) {
  knots <- if (is_grid(fit)) fit$grid else path_changes(fit)$rho
  if (length(knots) == 0 || !inherits(fit, c("reg_path", "tv_path"))) {
    return(rho)
  }
  below <- findInterval(rho, knots)
  nearest <- knots[pmax(below, 1)]
  above <- knots[pmin(below + 1, length(knots))]
  nearest <- ifelse(above - rho < abs(rho - nearest), above, nearest)
  is_same <- function(a, share = 4 * .Machine$double.eps) abs(rho - a) <= share * a
  printed <- Reduce(`|`, lapply(6:14, function(digits) is_same(signif(nearest, digits))))
  meant <- which(is_same(nearest, knot_rounding) | printed & !is_same(signif(rho, 4)))
  meant <- meant[rho[meant] < Inf]
  replace(rho, meant, nearest[meant])
}

# Whether each rho is `end` as it is printed to `digits` or more. An end that an engine computed is
# itself known only to rounding.
is_rounded_end <- function(rho, end, digits) {
  rowSums(abs(outer(rho, signif(end, digits:15), `/`) - 1) <= 1e-12, na.rm = TRUE) > 0
}

# A range is printed to six digits, and a table of knots to four. A grid solves any rho afresh.
check_covered <- function(fit, rho) {
  if (is_grid(fit)) {
    return(rho)
  }
  ends <- fit$range
  outside <- which(rho < ends[1] | rho > ends[2])
  for (end in ends) {
    outside <- outside[!is_rounded_end(rho[outside], end, if (end %in% fit$asked) 6 else 4)]
  }
  if (length(outside) == 0) {
    return(pmin(pmax(rho, ends[1]), ends[2]))
  }
  bad <- outside[1]
  remedy <- if (rho[bad] < ends[1] && !is.null(fit$pieces[[1]][["floor"]])) {
    "Below that the problem has no minimiser; ask for a larger `rho`."
  } else if (fit$status == "unbounded" && rho[bad] < ends[1]) {
    c(describe_ending(fit), " Ask for a larger `rho`, or fit with a `ridge`.")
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
  if (length(rho) == 0) {
    none <- function(rows) matrix(0, rows, 0)
    return(list(x = none(parameter_count(fit$problem)), multipliers = none(row_count(fit$problem))))
  }
  index <- piece_index(fit, rho)
  join_columns(split(seq_along(rho), index), function(k) {
    piece <- fit$pieces[[max(index[k], 1)]]
    with_core_errors(piece_point(fit$problem, piece, rho[k], multipliers))
  })
}

# `groups` is a partition of some columns, and read(k) gives a list of matrices for the group k.
# This joins each matrix's parts, with zeros for a group that lacks it.
join_columns <- function(groups, read) {
  if (length(groups) == 1) {
    return(read(groups[[1]]))
  }
  whole <- list()
  for (k in groups) {
    part <- read(k)
    for (field in names(part)) {
      if (is.null(whole[[field]])) {
        whole[[field]] <- matrix(0L, nrow(part[[field]]), sum(lengths(groups)))
      }
      whole[[field]][, k] <- part[[field]]
    }
  }
  whole
}

# As piece_sides(), over the whole fit.
path_sides <- function(fit, rho) {
  if (is_grid(fit) && length(rho)) {
    return(with_core_errors(grid_sides(fit$problem, fit$pieces[[1]], rho)))
  }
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
#' A complete path covers every `rho` past its last knot, `Inf` included. A fit with a
#' [`grid`][reg_path()] solves any other `rho` from the nearest of its own, which are the default.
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
#'   of a path that has none. In a regression, a knot or a grid's value typed as it prints, to six
#'   digits or more, stands for that value.
#' @param relax From 0, for the path itself, to 1, for the refit on the model that it selects; see
#'   [relax].
#' @param nonzero Leave out the rows that are zero at every `rho` asked for?
#' @param ... Must be empty.
#' @return A base matrix with a column for each `rho`, named by it to six digits. It has a named row
#'   for each parameter (the intercept first) or for each row of the terms (priced terms first, then
#'   hard ones).
#' @examples
#' fit <- qp_path(diag(2), c(-2, 1), con_bounds(0, 1))
#' coef(fit, rho = c(0, 0.5, Inf))
#' multipliers(fit, rho = 0.5)
#' @export
coef.penaltypath <- function(object, rho = NULL, ..., relax = 0, nonzero = FALSE) {
  check_no_dots(...)
  fit <- check_fit(object, "object", reads = if (identical(relax, 0)) "points" else "design")
  rho <- rho_or_knots(fit, rho, parameter_count(fit$problem))
  x <- path_point(with_relax(fit, relax), rho)$x
  dimnames(x) <- list(parameter_names(fit$problem), rho_names(rho))
  if (check_flag(nonzero, "nonzero")) x[rowSums(x != 0, na.rm = TRUE) > 0, , drop = FALSE] else x
}

#' @rdname coef.penaltypath
#' @export
multipliers <- function(fit, rho = NULL, ...) {
  check_no_dots(...)
  fit <- check_fit(fit)
  rows <- row_count(fit$problem)
  rho <- rho_or_knots(fit, rho, rows)
  result <- path_point(fit, rho, multipliers = TRUE)$multipliers
  dimnames(result) <- list(describe_rows(fit$problem, seq_len(rows))$label, rho_names(rho))
  result
}

#' Knots, events and status of a path
#'
#' A row is active while its residual is zero. It *hits* when it becomes active and *escapes* when
#' it stops being so, always read in the direction of increasing `rho`, whichever way the path was
#' traced. So a lasso coefficient that shrinks to zero is a hit. A row that passes straight through
#' zero has a hit and an escape at the same knot. A fit with a [`grid`][reg_path()] has skipped its
#' knots and events, so asking for them is an error.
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
  checked <- check_fit(fit, reads = "record")
  if (is_grid(checked)) abort_no_knots("fit")
  # A method gets the argument as it was given, so an upgraded fit needs a call of its own.
  if (is_current(fit)) UseMethod("path_events") else path_events(checked)
}

#' @export
path_events.penaltypath <- function(fit, ...) {
  changes <- path_changes(fit)
  leads <- leads_block(fit$problem)[changes$row]
  hits <- which(changes$from != 0 & leads)
  k <- c(hits, which(changes$to != 0 & leads))
  event <- rep(c("hit", "escape"), c(length(hits), length(k) - length(hits)))
  sorted <- order(changes$rho[k], changes$row[k], k)
  k <- k[sorted]
  data.frame(
    rho = changes$rho[k], event = event[sorted], describe_blocks(fit$problem, changes$row[k])
  )
}

#' @rdname path_events
#' @export
knots.penaltypath <- function(Fn, ...) {
  check_no_dots(...)
  fit <- check_fit(Fn, "Fn", reads = "record")
  if (is_grid(fit)) abort_no_knots("Fn")
  rho <- path_changes(fit)$rho
  rho[diff(c(0, rho)) > 0]
}

#' @rdname path_events
#' @export
path_status <- function(fit, ...) {
  check_no_dots(...)
  check_fit(fit, reads = "record")$status
}
