utils::globalVariables(".data")

#' @rdname plot.penaltypath
#' @exportS3Method ggplot2::autoplot
autoplot.penaltypath <- function(object, type = c("coefficients", "multipliers", "norms"),
                                 rho = NULL, log = NULL, which = NULL, labels = TRUE,
                                 standardize = TRUE, ...) {
  check_no_dots(...)
  fit <- check_fit(object, "object")
  type <- check_choice(type, "type", c("coefficients", "multipliers", "norms"))
  panels <- path_panels(fit, type, rho, log, which, labels, standardize)
  lines <- merge_panels(panels)
  style <- line_styles(lines)
  terms <- rownames(lines$values)
  data <- do.call(rbind, lapply(seq_along(panels), function(k) {
    cbind(long_form(with_unique_rows(panels[[k]]$values), lines$rho), panel = k)
  }))
  data <- data[is.finite(data$estimate), ]
  if (length(names(panels))) data$panel <- factor(names(panels)[data$panel], names(panels))
  # The named lines come last, so that they are drawn on top.
  data$term <- factor(data$term, terms[order(seq_along(terms) %in% lines$named)])
  legend <- terms[lines$named[order(-lines$values[lines$named, lines$end])]]
  keyed <- function(scale, values) {
    scale(NULL, values = stats::setNames(values, terms), breaks = legend)
  }
  geom <- if (lines$steps) ggplot2::geom_step else ggplot2::geom_line
  ggplot2::ggplot(data, ggplot2::aes(.data$rho, .data$estimate)) +
    knot_layer(lines$axis$marked) +
    geom(ggplot2::aes(colour = .data$term, linetype = .data$term)) +
    keyed(ggplot2::scale_colour_manual, style$col) +
    keyed(ggplot2::scale_linetype_manual, style$lty) +
    rho_scale(lines$axis, if (length(panels) == 1) lines$sizes) +
    (if (length(names(panels))) ggplot2::facet_wrap("panel")) +
    ggplot2::labs(x = expression(rho), y = lines$ylab, caption = describe_lines(panels[[1]]))
}

with_unique_rows <- function(values) `rownames<-`(values, make.unique(rownames(values)))

# Panels share one key. This gives lines with a row for each name, which is named if it is in any.
merge_panels <- function(panels) {
  values <- lapply(panels, function(lines) with_unique_rows(lines$values))
  named <- unlist(Map(function(lines, values) rownames(values)[lines$named], panels, values))
  values <- do.call(rbind, values)
  values <- values[!duplicated(rownames(values)), , drop = FALSE]
  replace(panels[[1]], c("values", "named"), list(values, match(unique(named), rownames(values))))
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
