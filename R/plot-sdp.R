#' Plot the path of a semidefinite program
#'
#' Draws the entries of `X` on and below the diagonal, and its eigenvalues, against `rho`. The
#' eigenvalues are numbered from the smallest, and those that the penalty holds together lie on one
#' line. Two panels share a page unless the device is already divided.
#'
#' @section Cost: That of [coef()] and an eigendecomposition at no more than about 400 values of
#'   `rho`, and at fewer for a large problem.
#' @inheritParams plot.penaltypath
#' @param x A path from [sdp_path()].
#' @param type What to draw. `"coefficients"` is another name for `"entries"`.
#' @param rho The range to show. The default runs past the last knot to where `X` has all but
#'   stopped.
#' @param which The entries to draw, as row names or numbers of [coef()]. For the other types, the
#'   eigenvalues, the multipliers or the two entries of a trajectory.
#' @param ... Graphical parameters such as `main`, `ylim`, `col` and `lwd`.
#' @return `x`, invisibly.
#' @examples
#' C <- matrix(c(0, 0.5, 0.5, 0), 2)
#' fit <- sdp_path(C, list(diag(c(1, 0)), diag(c(0, 1))), b = c(1, 2), decay = 1)
#' plot(fit)
#' plot(fit, type = "eigenvalues", which = 1)
#' @export
plot.sdp_path <- function(x,
                          type = c(
                            "both", "entries", "eigenvalues", "coefficients", "multipliers",
                            "trajectory"
                          ),
                          rho = NULL, log = NULL, which = NULL, labels = TRUE, ...) {
  check_no_rho_alias(...names())
  fit <- check_fit(x, "x")
  type <- check_choice(type, "type", eval(formals(plot.sdp_path)$type))
  if (type %in% c("multipliers", "trajectory")) {
    return(plot.penaltypath(x, type, rho, log, which, labels, ...))
  }
  graphical <- check_graphical(...)
  panels <- sdp_panels(fit, type, rho, log, which, labels)
  if (length(panels) == 2 && all(graphics::par("mfrow") == 1)) {
    # Setting `mfrow` resets `cex` and `mex`.
    old <- graphics::par(c("mfrow", "cex", "mex", "mar"))
    on.exit(graphics::par(old))
    wide <- graphics::par("din")[1] > 1.3 * graphics::par("din")[2]
    graphics::par(mfrow = if (wide) 1:2 else 2:1, cex = old$cex, mex = old$mex)
    graphics::par(mar = pmin(old$mar, c(4.1, Inf, if (is.null(graphical$main)) 1.1 else 2.6, 1.1)))
  }
  for (lines in panels) draw_lines(lines, graphical)
  invisible(x)
}

# A list of what path_lines() gives, one for each panel.
sdp_panels <- function(fit, type, rho, log, which, labels) {
  if (is.null(rho)) {
    rho <- moving_range(fit)
    # The equalities often all hit long before the eigenvalues move.
    early <- knots(fit) < max(rho, knots(fit), 0) / 50
    if (is.null(log) && sum(early) > max(length(early) / 4, 1)) log <- TRUE
  }
  axis <- rho_axis(fit, rho, log)
  rho <- plotting_points(fit, axis)
  orders <- program_data(fit$problem)$orders
  if (sum(orders^3) > 1e5) rho <- thin(rho, 100)
  x <- coef(fit, rho)
  entries <- function() {
    lower <- unlist(lapply(orders, function(n) lower.tri(diag(n), diag = TRUE)))
    shown <- if (is.null(which)) x[lower, , drop = FALSE] else x
    lines <- as_lines(shown, axis, rho, which, labels, "Entry")
    lines$end <- length(rho)
    # The largest entries tend to be a constant diagonal, so the labels are spread over all sizes.
    lines$named <- thin(order(lines$values[, lines$end]), length(lines$named))
    lines
  }
  eigenvalues <- function(which) {
    values <- matrix(apply(x, 2, packed_eigenvalues, orders), ncol = length(rho))
    rownames(values) <- paste0("nu", seq_len(nrow(values)))
    lines <- as_lines(values, axis, rho, which, labels, "Eigenvalue")
    lines$end <- length(rho)
    # However many there are, the smallest is the one that is priced.
    lines$named <- utils::head(unique(c(1, rev(seq_len(nrow(lines$values))))), length(lines$named))
    lines
  }
  switch(type,
    both = list(entries(), eigenvalues(NULL)),
    eigenvalues = list(eigenvalues(which)),
    list(entries())
  )
}

# From the start of the path to past its last knot, or on to where X is within 1% of its end.
moving_range <- function(fit) {
  rest <- if (length(fit$pieces)) top_piece(fit)[["rest"]]
  last <- max(fit$range[1], knots(fit))
  if (is.null(rest) || rest$rho <= last) {
    return(NULL)
  }
  grid <- last + (rest$rho - last) * c(0, 2^seq(-7, 0, by = 0.5))
  far <- column_max(abs(path_point(fit, grid)$x - rest$x)) > 0.01 * max(abs(rest$x))
  upper <- 1.2 * grid[max(match(FALSE, far), 1 + (last == fit$range[1]))]
  c(fit$range[1], min(upper, fit$range[2]))
}
