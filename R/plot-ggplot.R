utils::globalVariables(".data")

#' @rdname plot.penaltypath
#' @exportS3Method ggplot2::autoplot
autoplot.penaltypath <- function(object, type = c("coefficients", "multipliers"), rho = NULL,
                                 log = NULL, which = NULL, labels = TRUE, standardize = TRUE, ...) {
  check_no_dots(...)
  fit <- check_fit(object, "object")
  type <- check_choice(type, "type", c("coefficients", "multipliers"))
  lines <- path_lines(fit, type, rho, log, which, labels, standardize)
  style <- line_styles(lines)
  terms <- make.unique(rownames(lines$values))
  data <- long_form(`rownames<-`(lines$values, terms), lines$rho)
  data <- data[is.finite(data$estimate), ]
  # The named lines come last, so that they are drawn on top.
  data$term <- factor(data$term, terms[order(seq_along(terms) %in% lines$named)])
  legend <- terms[lines$named[order(-lines$values[lines$named, lines$end])]]
  keyed <- function(scale, values) {
    scale(NULL, values = stats::setNames(values, terms), breaks = legend)
  }
  ggplot2::ggplot(data, ggplot2::aes(.data$rho, .data$estimate)) +
    knot_layer(lines$axis$knots) +
    ggplot2::geom_line(ggplot2::aes(colour = .data$term, linetype = .data$term)) +
    keyed(ggplot2::scale_colour_manual, style$col) +
    keyed(ggplot2::scale_linetype_manual, style$lty) +
    rho_scale(lines$axis, lines$sizes) +
    ggplot2::labs(x = expression(rho), y = lines$ylab, caption = describe_lines(lines))
}

# As mark_knots(), for ggplot2.
knot_layer <- function(knots) {
  if (length(knots) > most_knot_lines) {
    ggplot2::geom_rug(
      ggplot2::aes(x = .data$rho), data.frame(rho = thin(knots, 2000)),
      inherit.aes = FALSE, sides = "t", colour = "#777777"
    )
  } else if (length(knots)) {
    ggplot2::geom_vline(xintercept = knots, colour = muted_colour, linetype = 3)
  }
}

# The scale of rho, with any axis_sizes() along the top.
rho_scale <- function(axis, sizes) {
  top <- if (is.null(sizes)) {
    ggplot2::waiver()
  } else {
    ggplot2::dup_axis(name = sizes$title, breaks = sizes$rho, labels = sizes$text)
  }
  (if (axis$log) ggplot2::scale_x_log10 else ggplot2::scale_x_continuous)(sec.axis = top)
}
