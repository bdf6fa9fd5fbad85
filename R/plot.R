#' Plot a path
#'
#' Draws the coefficients, the multipliers or the norms of a penalty's groups against `rho`, with
#' the knots marked. Or draws the trajectory of two parameters in their plane. `autoplot()` draws
#' all but the last with ggplot2. With several classes or responses, the coefficients have a panel
#' for each, up to twelve.
#'
#' Labels go at the end where the lines lie furthest apart, and are moved just enough not to
#' overlap. Up to 21 lines all have a style and a label of their own; of more, ten do, and the
#' rest are grey. Those are the first to enter if the penalty selects variables, and otherwise the
#' largest. Of more than 1,000 lines, a sample spread by size is drawn. An intercept is drawn only
#' if `which` asks for it.
#'
#' A regression has the size of its model along the top: the number of nonzero coefficients or, if
#' the penalty does not select variables, the degrees of freedom.
#'
#' @section Cost: That of [coef()] at no more than about 400 values of `rho`, and at fewer for a
#'   very large problem.
#' @param x,object A path.
#' @param type What to draw.
#' @param rho The range to show. The default runs to just past the last knot. It leaves out the
#'   lowest values if the coefficients diverge there, or grow enough to flatten the rest. Unlike
#'   `xlim`, it leaves room for the labels.
#' @param log Should the `rho` axis be logarithmic? By default it is when the knots crowd near zero.
#' @param which The lines to draw, as row names or numbers of [coef()] or [multipliers()]. For
#'   norms, the groups; for a trajectory, the two parameters. A variable's own name picks it in
#'   every class or response.
#' @param labels `TRUE`, `FALSE`, or the number of lines to label.
#' @param standardize If the fit standardised its predictors, draw the coefficients on that scale,
#'   where they can be compared? `FALSE` draws those of [coef()].
#' @param ... For `plot()`, graphical parameters such as `main`, `ylim`, `col` and `lwd`. For
#'   `autoplot()`, must be empty.
#' @return `plot()` returns `x` invisibly, and leaves the plot open for additions such as
#'   `abline(v = rho)`. `autoplot()` returns a ggplot.
#' @examples
#' fit <- nnls_path(scale(mtcars[, -1]), mtcars$mpg)
#' plot(fit)
#' plot(fit, type = "multipliers")
#' if (requireNamespace("ggplot2", quietly = TRUE)) ggplot2::autoplot(fit)
#' @order 1
#' @export
plot.penaltypath <- function(x, type = c("coefficients", "multipliers", "trajectory", "norms"),
                             rho = NULL, log = NULL, which = NULL, labels = TRUE,
                             standardize = TRUE, ...) {
  check_no_rho_alias(...names())
  fit <- check_fit(x, "x")
  type <- check_choice(type, "type", c("coefficients", "multipliers", "trajectory", "norms"))
  if (type == "trajectory") {
    given <- Filter(Negate(is.null), list(rho = rho, which = which))
    do.call(plot_trajectory, c(list(fit), given, list(...)), quote = TRUE)
  } else {
    panels <- path_panels(fit, type, rho, log, which, labels, standardize)
    ylim <- finite_range(unlist(lapply(panels, `[[`, "values"), use.names = FALSE))
    draw_panels(panels, draw_lines, utils::modifyList(list(ylim = ylim), check_graphical(...)))
  }
  invisible(x)
}

label_cex <- 0.8

# In inches: the room for the stroke that joins a label to its line.
leader_length <- 0.2

label_height <- function() 1.05 * label_cex * graphics::par("csi")

draw_lines <- function(lines, graphical) {
  lines$named <- utils::head(lines$named, max(graphics::par("pin")[2] %/% label_height(), 0))
  text <- shorten(rownames(lines$values)[lines$named], 24)
  for_lines <- names(graphical) %in% c("col", "lty", "lwd")
  style <- utils::modifyList(line_styles(lines), graphical[for_lines])
  if (is.null(style[["lwd"]])) style$lwd <- ifelse(style$col == muted_colour, 0.75, 1.75)
  style <- lapply(style, rep_len, nrow(lines$values))

  axis <- c(lines$axis, list(frame = room_for_labels(lines, text)))
  ylim <- finite_range(lines$values)
  frame <- list(ylim = ylim, ylab = lines$ylab, sub = describe_lines(lines))
  frame <- utils::modifyList(frame, graphical[!for_lines])
  do.call(open_rho_plot, c(list(axis = axis), frame), quote = TRUE)
  grDevices::dev.hold()
  on.exit(grDevices::dev.flush())
  mark_knots(axis$marked)
  draw_size_axis(lines[["sizes"]], graphical)
  for (k in order(seq_along(style$col) %in% lines$named)) {
    graphics::lines(
      lines$rho, lines$values[k, ],
      type = if (isTRUE(lines[["steps"]])) "s" else "l",
      col = style$col[k], lty = style$lty[k], lwd = style$lwd[k]
    )
  }
  if (length(text)) draw_labels(lines, text, style$col[lines$named])
}

# The limits of rho, widened at the labelled end. The labels lie inside the frame so that no margin
# has to change, which would misplace whatever the user adds afterwards.
room_for_labels <- function(lines, text) {
  limits <- if (lines$axis$log) log(lines$axis$limits) else lines$axis$limits
  if (length(text)) {
    inches <- max(graphics::strwidth(text, "inches", cex = label_cex)) + leader_length
    share <- min(1.04 * inches / graphics::par("pin")[1], 0.5)
    room <- diff(limits) * share / (1 - share)
    limits <- limits + if (lines$end == 1) c(-room, 0) else c(0, room)
  }
  if (lines$axis$log) exp(limits) else limits
}

draw_labels <- function(lines, text, colours) {
  outward <- if (lines$end == 1) -1 else 1
  x <- graphics::grconvertX(lines$rho[lines$end], to = "inches")
  x <- graphics::grconvertX(x + outward * leader_length * c(0.15, 0.85, 1), from = "inches")
  y <- lines$values[lines$named, lines$end]
  at <- graphics::grconvertY(y, to = "inches")
  frame <- graphics::grconvertY(c(0, 1), "npc", "inches")
  seen <- which(at >= frame[1] & at <= frame[2])
  if (length(seen) == 0) {
    return(invisible())
  }
  at <- spread_labels(at[seen], label_height(), frame + c(0.5, -0.5) * label_height())
  at <- graphics::grconvertY(at, from = "inches")
  graphics::segments(x[1], y[seen], x[2], at, col = colours[seen], lwd = 0.75)
  graphics::text(
    x[3], at, text[seen],
    adj = c((1 - outward) / 2, 0.5), col = colours[seen], cex = label_cex
  )
}
