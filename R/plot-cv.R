#' Plot a cross-validation curve
#'
#' Draws the mean score against `rho`, in a band of one standard error, and marks `rho_min` and
#' `rho_1se`. The size of the model is along the top, and any other values of `relax` are in
#' grey. `autoplot()` does the same with ggplot2.
#'
#' @section Cost: Nothing is refitted.
#' @param x,object A result of [cv_path()].
#' @param log Should the `rho` axis be logarithmic? A value at `rho = 0` is then not shown.
#' @param rho The range to show. The default leaves out the low end where the coefficients diverge,
#'   or where the score has become far worse than that of the smallest model.
#' @param ... For `plot()`, graphical parameters such as `main` and `ylim`. For `autoplot()`, must
#'   be empty.
#' @return `plot()` returns `x` invisibly, and `autoplot()` a ggplot.
#' @examples
#' cv <- cv_path(signal_path(Nile))
#' plot(cv)
#' if (requireNamespace("ggplot2", quietly = TRUE)) ggplot2::autoplot(cv)
#' @export
plot.cv_path <- function(x, log = TRUE, ..., rho = NULL) {
  check_no_rho_alias(...names())
  cv <- check_cv(x, "x")
  view <- cv_view(cv, log, rho)
  curve <- view$curve
  ylim <- with_room_for_key(finite_range(c(curve$low, curve$high)), 2)
  open_plot(view$axis, list(ylim = ylim, ylab = measure_title(cv), las = 0), ...)
  draw_size_axis(view$sizes, list(...))
  shown <- curve[is.finite(curve$mean), ]
  graphics::polygon(
    c(shown$rho, rev(shown$rho)), c(shown$low, rev(shown$high)),
    col = band_colour, border = NA
  )
  for (other in split(view$others, view$others$relax)) {
    graphics::lines(other$rho, other$mean, col = muted_colour)
  }
  graphics::lines(curve$rho, curve$mean, col = path_palette[1], lwd = 1.75)
  chosen <- c(rho_min = cv$rho_min, rho_1se = cv$rho_1se)
  text <- paste(names(chosen), "=", format_rho(cv$fit, chosen))
  mark_choices(chosen, text, path_palette[2:3], view$axis, falls_to_right(curve$mean))
  invisible(x)
}

#' @rdname plot.cv_path
#' @exportS3Method ggplot2::autoplot
autoplot.cv_path <- function(object, log = TRUE, ..., rho = NULL) {
  check_no_dots(...)
  cv <- check_cv(object, "object")
  view <- cv_view(cv, log, rho)
  rho <- c(rho_min = cv$rho_min, rho_1se = cv$rho_1se)
  text <- paste(names(rho), "=", format_rho(cv$fit, rho))
  chosen <- data.frame(rho = pmax(rho, view$axis$limits[1]), choice = factor(text, text))
  ggplot2::ggplot(view$curve[is.finite(view$curve$mean), ], ggplot2::aes(.data$rho, .data$mean)) +
    ggplot2::geom_ribbon(ggplot2::aes(ymin = .data$low, ymax = .data$high), fill = band_colour) +
    (if (nrow(view$others)) {
      ggplot2::geom_line(ggplot2::aes(group = .data$relax), view$others, colour = muted_colour)
    }) +
    ggplot2::geom_line(colour = path_palette[1]) +
    ggplot2::geom_vline(
      ggplot2::aes(xintercept = .data$rho, colour = .data$choice), chosen,
      linetype = 2
    ) +
    ggplot2::scale_colour_manual(NULL, values = path_palette[2:3]) +
    rho_scale(view$axis, view$sizes) +
    ggplot2::labs(x = expression(rho), y = measure_title(cv))
}

band_colour <- "#DCEAF3"

# The part of the `curve` to draw, with the `low` and `high` of its band; its `axis`; `sizes`; and
# in `others`, the curves of the values of `relax` that were not chosen.
cv_view <- function(cv, log, rho) {
  curve <- cv$curve
  ends <- if (is.null(rho)) c(least_useful_score(cv), Inf) else check_range(rho)
  curve <- curve[curve$rho >= ends[1] & curve$rho <= ends[2], ]
  if (nrow(curve) == 0) {
    abort_input(
      "rho", "The curve has no point in the range `rho`.",
      c("Give a range that overlaps ", format_range(range(cv$curve$rho)), ".")
    )
  }
  log <- check_flag(log, "log") && any(curve$rho > 0)
  # A start far below the grid would stretch the axis over a range where nothing is drawn.
  if (log && (curve$rho[1] == 0 || isTRUE(curve$rho[1] < curve$rho[2] / 10))) curve <- curve[-1, ]
  curve[c("low", "high")] <- list(curve$mean - curve$se, curve$mean + curve$se)
  axis <- list(limits = range(curve$rho), log = log)
  others <- cv[["relax_curves"]]
  if (is.null(others)) others <- data.frame(relax = numeric(), rho = numeric())
  within <- others$rho >= axis$limits[1] & others$rho <= axis$limits[2]
  others <- others[within & !others$relax %in% cv[["relax_min"]], ]
  list(curve = curve, axis = axis, sizes = axis_sizes(cv$fit, axis), others = others)
}

# Where the default view starts. It keeps a factor of three below rho_min. Beyond that it stops
# where the plot of the coefficients does, or where the score is twice as far from its best as at
# the top of the range, band included, since more would flatten the dip.
least_useful_score <- function(cv) {
  curve <- cv$curve
  excess <- abs(curve$mean - curve$mean[match(cv$rho_min, curve$rho)])
  top <- nrow(curve)
  poor <- curve$rho[which(curve$rho < cv$rho_min & excess > 2 * (excess[top] + curve$se[top]))]
  min(max(poor, shown_range(cv$fit, NULL)[1]), cv$rho_min / 3)
}
