# The most numbers to hold in one matrix, and to visit in all, when `rho` is left to the default.
certify_chunk <- 1e6
certify_budget <- 2e7

#' Check a path against its optimality conditions
#'
#' Works out, from the problem's own data and in plain R, whether the path's points are minimisers.
#' It shares no factor or state with the engine that traced them. For a convex problem these four
#' conditions are a proof of optimality:
#' * `stationarity`: the gradient of the loss, plus the multipliers times the rows' gradients, is
#'   zero.
#' * `bounds`: each multiplier lies within the limits that `rho` and its weight set.
#' * `complementarity`: a row whose residual is not zero has its multiplier at the matching limit.
#' * `feasibility`: the hard rows hold.
#'
#' On a piecewise-linear path, optimality at both ends of a segment and at a point inside carries
#' over to all of it.
#'
#' @section Scaling: Each equation's residual is divided by the size of that equation's own terms.
#'   This is the componentwise backward error of Oettli and Prager: the point is the exact minimiser
#'   for data whose every entry is changed by at most that share of itself. So the verdict does not
#'   depend on the units of the parameters, the rows or the loss.
#'
#'   Where one parameter's term is far smaller than the rest, the divisor shrinks with it, by a
#'   factor of up to 1e4. At the default `tol`, a parameter that is wrong by 1e-4 of itself is then
#'   found out if that changes any equation by more than about 1e-11 of its terms.
#'
#'   An equation with no constant, such as `x1 - x2 = 0`, may hold nothing but rounding error in
#'   place of zeros. That is accepted only if it is negligible for each of its parameters, as judged
#'   by the other equations that the parameter enters. An entry of a quadratic's matrix below about
#'   1e-11 of the geometric mean of its two diagonal entries may be taken for such an error too.
#'
#'   What is judged is the minimiser. So a residual is accepted if a slight change in the
#'   multipliers would pass it on to an equation in which it is only rounding error. Rounding the
#'   data then moves the parameter as much.
#' @section Functions written in R: The gradients of quadratics, families and posynomials are worked
#'   out afresh. For [fn_smooth()] and [fn_formula()], this much is shared with the engine:
#'
#'   * The function's values, and a `gradient` that you gave, which is compared with finite
#'     differences only at the start.
#'   * The coefficients of a formula that proves quadratic, which are read once.
#'   * The Hessian, which here only sets the divisors.
#'
#'   A symbolic or numerical gradient is not taken on trust. At each point, each entry is held
#'   between the slopes of a forward and a backward chord, as convexity requires. Those come from
#'   values alone, and confirm it to about seven digits if the function's value is not far larger
#'   than its changes. Without a `gradient`, a parameter's slope may be lost in the rounding error
#'   of the function's value. Its error then counts as a residual, so the point is not certified.
#' @section Cost: A few products with the problem's matrices for each `rho`, and a few gradients and
#'   Hessians of each function that is written in R.
#' @param fit A path.
#' @param rho Where to check. The default is the ends of the range, the knots, a point between each
#'   two and a point past the last. Where that would mean more than 2e7 parameters and rows in all,
#'   an evenly spread sample of those points is checked, and the result says so.
#' @param tol The largest scaled residual to accept.
#' @param ... Must be empty.
#' @return A list of class `path_certificate`: `ok`, `max_residual`, `tol`, `sampled`, and
#'   `residuals`, a data frame with a row for each `rho` and a column for each condition.
#' @examples
#' certify(nnls_path(as.matrix(mtcars[, -1]), mtcars$mpg))
#' @export
certify <- function(fit, rho = NULL, tol = 1e-7, ...) {
  check_no_dots(...)
  fit <- check_fit(fit)
  tol <- check_number(tol, "tol", min = 0)
  cost <- parameter_count(fit$problem) + row_count(fit$problem)
  sampled <- FALSE
  if (is.null(rho) && length(fit$range)) {
    rho <- checkpoints(fit)
    most <- max(certify_budget %/% cost, 10)
    sampled <- length(rho) > most
    if (sampled) rho <- rho[round(seq(1, length(rho), length.out = most))]
  }
  rho <- check_values(rho_or_knots(fit, rho, cost), "rho")
  if (length(rho) == 0) abort_input("rho", "`rho` is empty.", "Give at least one value.")
  chunks <- split(rho, (seq_along(rho) - 1) %/% max(certify_chunk %/% cost, 1))
  residuals <- do.call(rbind, lapply(chunks, function(rho) {
    optimality_residuals(fit$problem, path_point(fit, rho, multipliers = TRUE), rho)
  }))
  residuals[is.na(residuals)] <- Inf
  structure(
    list(
      ok = max(residuals) <= tol, max_residual = max(residuals), tol = tol, sampled = sampled,
      residuals = data.frame(rho = rho, residuals, row.names = NULL)
    ),
    class = "path_certificate"
  )
}

checkpoints <- function(fit) {
  rho <- unique(c(fit$range[1], path_breaks(fit), fit$range[2]))
  last <- length(rho)
  if (rho[last] == Inf) rho[last] <- if (rho[last - 1] > 0) 3 * rho[last - 1] else 1
  landmarks <- from_pieces(fit, "landmarks")
  inside <- landmarks > fit$range[1] & landmarks < fit$range[2]
  # The golden section, since symmetric data put a parameter's zero at the middle of a segment, and
  # a value interpolated there has no digits of its own.
  sort(c(rho, rho[-last] + diff(rho) * (3 - sqrt(5)) / 2, landmarks[inside]))
}

#' @export
print.path_certificate <- function(x, ...) {
  worst <- vapply(x$residuals[-1], max, numeric(1))
  cat(
    if (x$ok) "Optimal" else "NOT optimal", " to a tolerance of ", format(x$tol), ", checked at ",
    if (x$sampled) "a sample of ", format_count(nrow(x$residuals), "value"), " of rho.\n",
    "Largest scaled residuals:\n",
    paste0("  ", format(names(worst)), "  ", vapply(worst, format, "", digits = 2), "\n"),
    sep = ""
  )
  invisible(x)
}
