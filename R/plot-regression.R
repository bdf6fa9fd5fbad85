#' Plot a regression or a signal
#'
#' Besides the plots that [every path][plot.penaltypath()] has, draws a signal's fit over its data,
#' with a panel for each channel, and the criteria of [select_rho()] against `rho`. For a signal
#' with several channels, `"clusters"` draws the path of every point in two of them.
#'
#' Each criterion is drawn as its excess over the least value shown, on a scale that is logarithmic
#' away from zero, so that all of them show near their minima. GCV is drawn as `n log(GCV)`, which
#' puts it on the scale of the others.
#'
#' @section Cost: That of [select_rho()], and of [fitted()][predict.reg_path()] at each `rho` drawn:
#'   for the criteria, at most 400.
#' @param x A path of a regression or a signal.
#' @param type What to draw. The default is `"clusters"` for a convex clustering, the `"fit"` for
#'   any other signal, and otherwise the `"coefficients"`.
#' @param rho For the fit, the values to draw, by default the one that BIC chooses. Otherwise the
#'   range to show.
#' @param criterion Which criteria to draw.
#' @param ... Graphical parameters; `log` for the criteria; `which` for the channels of a fit or of
#'   clusters; and for the other types, the arguments of [plot.penaltypath()].
#' @inheritParams select_rho
#' @return `x`, invisibly.
#' @examples
#' fit <- signal_path(Nile)
#' plot(fit, rho = c(200, 2000))
#' plot(fit, type = "criteria")
#' plot(lasso_path(mpg ~ ., mtcars))
#' @export
plot.reg_path <- function(x, type = NULL, rho = NULL, ..., criterion = c("AIC", "BIC", "GCV"),
                          dispersion = NULL, gamma = 0.5) {
  check_no_rho_alias(...names())
  fit <- check_fit(x, "x")
  types <- c(signal_plots(fit), "coefficients", "criteria", "multipliers", "trajectory", "norms")
  type <- check_choice(if (is.null(type)) types else type, "type", types)
  if (type != "criteria" && !(missing(criterion) && missing(dispersion) && missing(gamma))) {
    abort_input(
      "type", "`criterion`, `dispersion` and `gamma` are only for the plot of the criteria.",
      "Give `type = \"criteria\"`, or leave them out."
    )
  }
  if (missing(criterion)) criterion <- intersect(criterion, family_offers(fit_family(fit))$criteria)
  switch(type,
    fit = plot_signal(fit, if (is.null(rho)) without_end_warning(select_rho(fit)) else rho, ...),
    clusters = plot_clusters(fit, rho, ...),
    criteria = plot_criteria(fit, rho, criterion, dispersion, gamma, ...),
    plot.penaltypath(fit, type, rho, ...)
  )
  invisible(x)
}

# As open_rho_plot(), with `defaults` that the user's graphical parameters override.
open_plot <- function(axis, defaults, ...) {
  frame <- utils::modifyList(defaults, check_graphical(...))
  do.call(open_rho_plot, c(list(axis = axis), frame), quote = TRUE)
}

with_room_for_key <- function(ylim, entries) ylim + c(0, 0.06 + 0.07 * entries) * diff(ylim)

falls_to_right <- function(values) values[length(values)] < values[1]

# Marks values of rho with lines, and names them in the upper corner that the curves leave free.
mark_choices <- function(rho, text, colours, axis, right) {
  types <- rep_len(c(2, 4, 3, 5, 6), length(rho))
  graphics::abline(v = pmax(rho, axis$limits[1]), col = colours, lty = types)
  draw_key(text, colours, types, if (right) "topright" else "topleft")
}

draw_key <- function(text, colours, types, corner) {
  graphics::legend(
    corner,
    legend = text, col = colours, lty = types, lwd = 1.75, cex = label_cex, bg = "white",
    box.col = muted_colour, inset = 0.02
  )
}

plot_criteria <- function(fit, rho, criterion, dispersion, gamma, log = TRUE, ...) {
  if (!is.character(criterion) || length(criterion) == 0) criterion <- list(criterion)
  criterion <- unique(vapply(criterion, check_choice, "", "criterion", criteria))
  axis <- rho_axis(fit, rho, log)
  candidates <- candidate_fits(fit)
  scores <- lapply(criterion, function(name) {
    criterion_score(fit, candidates, name, dispersion, gamma)
  })
  chosen <- candidates$rho[vapply(scores, least_score, 0, fit = fit, candidates = candidates)]
  at <- sort(unique(c(plotting_points(fit, axis), chosen)))
  at <- at[at >= axis$limits[1] & at <= axis$limits[2]]
  statistics <- path_statistics(fit, at)
  excess <- do.call(cbind, Map(scores, criterion, f = function(score, name) {
    value <- score(statistics$deviance, statistics$df)
    if (name == "GCV") value <- criterion_size(fit) * base::log(pmax(value, .Machine$double.xmin))
    log10(1 + value - min(value))
  }))
  top <- max(excess[is.finite(excess)], 1)
  ylim <- with_room_for_key(c(0, top), length(criterion))
  open_plot(axis, list(ylim = ylim, ylab = "Excess over the least value", yaxt = "n"), ...)
  ticks <- c(0, if (top < 3) c(2, 5, 20, 50), 10^(1:ceiling(top)))
  graphics::axis(2, log10(1 + ticks), vapply(ticks, format, "", scientific = 1))
  draw_size_axis(axis_sizes(fit, axis), list(...))
  colours <- path_colours(length(criterion))
  graphics::matlines(at, excess, col = colours, lty = 1, lwd = 1.75)
  text <- paste0(criterion, ": rho = ", format_rho(fit, chosen))
  mark_choices(chosen, text, colours, axis, falls_to_right(excess[, 1]))
}
