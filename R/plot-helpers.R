# What every plot shares: the colours, the rho axis, the marks at knots and labels for line ends.

# Okabe and Ito's colour-blind-safe colours, less the yellow, which is faint on white.
path_palette <- c("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")

# For data, and for lines that are too many to tell apart.
muted_colour <- "#B3B3B3"

path_colours <- function(n) rep_len(path_palette, n)

# Line types that tell apart the lines that share a colour.
path_line_types <- function(n) rep_len(rep(c(1, 2, 4), each = length(path_palette)), n)

# A perceptually uniform scale, for images and for curves ordered by rho.
ordered_colours <- function(n) grDevices::hcl.colors(n, "viridis")

# The range of the finite values, of which a limit may have none.
finite_range <- function(x) if (any(is.finite(x))) range(x, finite = TRUE) else c(-1, 1)

# What a plot of path_lines() leaves out.
describe_lines <- function(lines) {
  lost <- rownames(lines$values)[rowSums(is.finite(lines$values)) == 0]
  parts <- c(describe_sample(lines), if (length(lost)) paste("Infinite:", format_list(lost)))
  if (length(parts)) paste(parts, collapse = ". ")
}

# The range of rho to draw. By default it leaves out the end where a curved path runs away.
shown_range <- function(fit, rho) {
  ends <- rho_or_knots(fit, if (is.null(rho)) fit$range else check_range(rho), 1)
  if (!is.null(rho) || length(path_breaks(fit)) == 0) {
    return(ends)
  }
  if (inherits(fit$problem, "smooth_problem") && !is.null(fit$pieces[[1]][["floor"]])) {
    ends[1] <- ends[1] + (path_breaks(fit)[1] - ends[1]) / 3
  }
  if (is_regularised(fit) && !is_piecewise_linear(fit$problem)) ends[1] <- least_useful_rho(fit)
  ends
}

# Near zero a likelihood may let coefficients grow until every useful model looks flat. The tail is
# what lies below a hundredth of the largest knot, where glmnet ends a path on wide data, and below
# the entry of half of the variables. It is left out if it diverges, or else if it doubles the
# vertical scale, but for any entry of a variable that has a label.
least_useful_rho <- function(fit) {
  start <- fit$range[1]
  entries <- first_entries(fit)$rho
  cut <- min(max(path_breaks(fit)) / 100, if (length(entries)) stats::median(entries))
  if (cut <= start || fit$status == "unbounded") {
    return(max(cut, start))
  }
  if (length(entries) <= most_labels) cut <- max(min(cut, entries / 2), start)
  size <- apply(abs(penalised_coefficients(fit, c(start, cut))), 2, max, 0)
  if (size[1] > 2 * size[2]) cut else start
}

# Where to draw a path: a list of `limits`, the finite range of rho shown; `log`, whether the axis
# is logarithmic; the `knots` within the limits; and those to be `marked`. The arguments `rho` (a
# range) and `log` are the user's, and NULL leaves the choice to the knots.
rho_axis <- function(fit, rho = NULL, log = NULL) {
  ends <- shown_range(fit, rho)
  # A priced ridge moves the path where there is no knot.
  knots <- if (is.null(priced_ridge(fit$problem))) path_breaks(fit)
  if (length(knots) == 0) knots <- path_marks(fit)
  knots <- knots[knots >= ends[1] & knots <= ends[2]]
  cut_short <- is.null(rho) && is_regularised(fit) && ends[1] > fit$range[1]
  log <- if (is.null(log)) cut_short || crowded_near_zero(knots) else check_flag(log, "log")
  limits <- ends
  if (ends[2] == Inf) {
    last <- max(ends[1], knots)
    limits[2] <- if (last == 0) 1 else last * if (log) 1.5 else 1.08
  }
  if (log && ends[1] == 0) {
    # The very smallest of many knots would stretch the axis over a range where nothing shows.
    first <- if (length(knots)) knots[1 + length(knots) %/% 25] else limits[2] / 100
    limits[1] <- first / 1.5
  }
  knots <- intersect(knots[knots >= limits[1]], known_knots(fit))
  marked <- intersect(knots, model_knots(fit))
  list(limits = limits, log = log && limits[1] > 0, knots = knots, marked = marked)
}

# Would a linear axis put half of the knots in its first twentieth?
crowded_near_zero <- function(knots) {
  n <- length(knots)
  n >= 4 && knots[ceiling(n / 2)] < knots[n] / 20
}

# Values of rho, evenly spaced along an axis from rho_axis().
rho_grid <- function(axis, count) {
  ends <- axis$limits
  grid <- if (axis$log) {
    exp(seq(log(ends[1]), log(ends[2]), length.out = count))
  } else {
    seq(ends[1], ends[2], length.out = count)
  }
  replace(pmin(pmax(grid, ends[1]), ends[2]), c(1, count), ends)
}

# Opens an empty plot of `ylim` against an axis from rho_axis(), whose `frame`, if it has one, is a
# wider range to make room for. The user's graphical parameters in `...` override the defaults.
open_rho_plot <- function(axis, ylim, ylab, ...) {
  given <- check_graphical(...)
  own_axis <- !any(names(given) %in% c("xlim", "xaxt", "xaxp", "axes"))
  y_text <- format(pretty(ylim, 6))
  defaults <- list(
    x = axis$limits, y = range(ylim), xlim = axis[["frame"]], ylim = ylim, type = "n",
    log = if (axis$log) "x" else "", xaxt = if (own_axis) "n" else "s", xlab = expression(rho),
    ylab = ylab, las = if (max(nchar(y_text)) <= 4) 1 else 0
  )
  do.call(graphics::plot.default, utils::modifyList(defaults, given), quote = TRUE)
  if (own_axis) {
    ends <- if (axis$log) log10(axis$limits) else axis$limits
    ticks <- grDevices::axisTicks(ends, axis$log)
    text <- vapply(ticks, format, "", scientific = 1)
    do.call(graphics::axis, c(list(1, ticks, text), given[grepl("\\.axis$", names(given))]))
  }
}

# model_size() at values of `rho` spread along an axis, or NULL for a fit that is not a regression.
# Degrees of freedom that would not fit in memory are no reason to refuse the plot.
axis_sizes <- function(fit, axis) {
  if (is_regularised(fit) && axis$limits[1] < axis$limits[2]) {
    rho <- rho_grid(axis, 9)
    sizes <- tryCatch(model_size(fit, rho), penaltypath_input_error = function(e) NULL)
    if (!is.null(sizes)) list(rho = rho, title = sizes$title, text = paste(round(sizes$values)))
  }
}

# Draws axis_sizes() along the top of an open plot, close enough to leave room for a title.
draw_size_axis <- function(sizes, graphical) {
  if (is.null(sizes) || isFALSE(graphical[["axes"]])) {
    return(invisible())
  }
  graphics::axis(3, sizes$rho, sizes$text, cex.axis = label_cex, mgp = c(3, 0.3, 0), tcl = -0.2)
  graphics::mtext(
    sizes$title,
    line = 0.3, at = graphics::grconvertX(-0.005, "npc"), adj = 1, las = 0,
    cex = label_cex * graphics::par("cex")
  )
}

# The graphical parameters in `...` as a list. Anything else there is an error, where base graphics
# would warn and carry on.
check_graphical <- function(...) {
  given <- list(...)
  known <- c(
    setdiff(names(formals(graphics::plot.default)), c("x", "y", "type", "log", "...")),
    "adj", "bg", "bty", "cex", "col", "family", "fg", "font", "lab", "las", "lend", "ljoin", "lty",
    "lwd", "mgp", "pch", "tck", "tcl", "xaxp", "xaxs", "xaxt", "xpd", "yaxp", "yaxs", "yaxt",
    outer(c("cex", "col", "font"), c("axis", "lab", "main", "sub"), paste, sep = ".")
  )
  unknown <- if (is.null(names(given))) given else given[!names(given) %in% known]
  do.call("check_no_dots", lapply(unknown, is.null))
  given
}

most_knot_lines <- 40

# Marks knots on an open plot: faint vertical lines while they are few, and else ticks on top.
mark_knots <- function(knots) {
  if (length(knots) <= most_knot_lines) {
    graphics::abline(v = knots, col = "#DDDDDD", lwd = 0.75)
    return(invisible())
  }
  place <- graphics::grconvertX(knots, to = "npc")
  apart <- place >= 0 & place <= 1 & !duplicated(round(place * 1000))
  graphics::rug(knots[apart], ticksize = 0.02, side = 3, col = "#777777", quiet = TRUE)
}

# The positions nearest to `at`, in least squares, that are `gap` apart and within `limits`.
spread_labels <- function(at, gap, limits) {
  if (length(at) == 0) {
    return(at)
  }
  sorted <- order(at)
  offset <- gap * (seq_along(at) - 1)
  start <- stats::isoreg(at[sorted] - offset)$yf
  at[sorted] <- pmax(pmin(start, limits[2] - max(offset)), limits[1]) + offset
  at
}
