# Whether `x` still has the columns and attributes that selective_inference() gave it.
is_whole_inference <- function(x) {
  all(c("term", "estimate", "p_value", "lower", "upper") %in% names(x)) &&
    !is.null(attr(x, "level"))
}

check_inference <- function(x) {
  if (!is_whole_inference(x)) {
    abort_input(
      "x", "`x` has lost some of the columns or attributes of selective_inference().",
      "Give the whole result, or some of its rows."
    )
  }
  x
}

format_level <- function(x) paste0(format_number(100 * attr(x, "level")), "%")

#' @rdname selective_inference
#' @param x A result of `selective_inference()`.
#' @param digits The number of significant digits to show.
#' @export
print.selective_inference <- function(x, digits = 4, ...) {
  if (!is_whole_inference(x)) {
    return(NextMethod())
  }
  check_print_dots(...)
  digits <- check_number(digits, "digits", min = 1, max = 22, whole = TRUE)
  given <- if (attr(x, "condition") == "signs") " and its signs"
  rho <- format_number(attr(x, "rho"))
  sigma <- format(attr(x, "sigma"), digits = digits)
  heading <- c(
    paste0("Selective inference at rho = ", rho, ", given the selected model", given),
    paste0("sigma = ", sigma, ", ", attr(x, "sigma_source"), ".")
  )
  writeLines(strwrap(heading, min(getOption("width"), 100)))
  if (nrow(x) == 0) {
    writeLines("Nothing is selected.")
    return(invisible(x))
  }
  table <- as.data.frame(x)
  table$p_value <- vapply(table$p_value, format, "", digits = max(digits - 1, 1))
  writeLines("")
  print(table, digits = digits, row.names = FALSE)
  caution <- "intervals, valid if rho was not chosen from this response."
  writeLines(c("", paste(format_level(x), caution)))
  invisible(x)
}

#' @rdname selective_inference
#' @exportS3Method generics::tidy
tidy.selective_inference <- function(x, ...) {
  x <- check_inference(x)
  as_tidy_table(data.frame(
    term = x$term, estimate = x$estimate, p.value = x$p_value, conf.low = x$lower,
    conf.high = x$upper
  ))
}

#' @rdname selective_inference
#' @export
plot.selective_inference <- function(x, ...) {
  x <- check_inference(x)
  given <- check_graphical(...)
  if (nrow(x) == 0) abort_input("x", "Nothing is selected.", "Give a smaller `rho`.")
  # The names go in the left margin, which may take up to two fifths of the figure.
  margins <- graphics::par("mai")
  needed <- max(graphics::strwidth(x$term, "inches")) + 0.3
  margins[2] <- max(margins[2], min(needed, 0.4 * graphics::par("fin")[1]))
  old <- graphics::par(mai = margins)
  on.exit(graphics::par(old))
  at <- rev(seq_len(nrow(x)))
  defaults <- list(
    x = x$estimate, y = at, type = "n", xlim = forest_range(x), ylim = c(0.5, nrow(x) + 0.5),
    yaxt = "n", ylab = "", xlab = paste("Estimate and", format_level(x), "selective interval")
  )
  do.call(graphics::plot.default, utils::modifyList(defaults, given), quote = TRUE)
  graphics::axis(2, at, x$term, las = 1, tick = FALSE, line = -0.5)
  graphics::abline(v = 0, col = muted_colour)
  draw_intervals(x, at, if (is.null(given[["col"]])) path_palette[1] else given$col)
  invisible(x)
}

# Zero, the estimates and their limits, unless one long interval would flatten the rest.
forest_range <- function(x) {
  core <- range(0, x$estimate)
  limits <- c(x$lower, x$upper)
  reach <- 3 * diff(core)
  range(core, pmin(pmax(limits, core[1] - reach), core[2] + reach))
}

# An interval that excludes zero has a filled point.
draw_intervals <- function(x, at, colour) {
  colour <- rep_len(colour, nrow(x))
  frame <- range(graphics::par("usr")[1:2])
  inset <- diff(frame) / 27
  shown <- frame + c(inset, -inset) / 2
  clamp <- function(value) pmin(pmax(value, shown[1]), shown[2])
  graphics::segments(clamp(x$lower), at, clamp(x$upper), at, col = colour, lwd = 1.75)
  for (side in 1:2) {
    off <- which(if (side == 1) x$lower < shown[1] else x$upper > shown[2])
    if (length(off) == 0) next
    tail <- shown[side] + c(inset, -inset)[side]
    graphics::arrows(tail, at[off], shown[side], at[off], 0.07, col = colour[off], lwd = 1.75)
  }
  fill <- ifelse(x$lower > 0 | x$upper < 0, colour, "white")
  graphics::points(x$estimate, at, pch = 21, col = colour, bg = fill, lwd = 1.5)
}
