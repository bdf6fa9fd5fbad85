# The lines that plot() and autoplot() both draw.

most_lines <- 1000

# A list of the `axis`; `rho`; `values`, with a named row for each line and a column for each rho;
# the `total` number of lines before any were left out; the `end` (1 or the last column) at which
# the lines lie furthest apart; the rows to label, `named`; the `ylab`; any `sizes` for the top
# axis; and whether the lines are `steps`.
path_lines <- function(fit, type, rho, log, which, labels, standardize) {
  axis <- rho_axis(fit, rho, log)
  rho <- plotting_points(fit, axis)
  drawn <- line_values(fit, type, rho, check_flag(standardize, "standardize"))
  values <- drawn$values
  if (is.null(which) && type == "coefficients" && fit$problem$n > 0) {
    values <- slope_rows(fit$problem, values)
  }
  if (NROW(values) == 0) {
    abort_input("type", c("The path has no ", type, " to draw."), "Choose another `type`.")
  }
  by_entry <- type != "multipliers" && selects_variables(fit)
  lines <- as_lines(values, axis, rho, which, labels, drawn$ylab, by_entry)
  c(lines, list(sizes = axis_sizes(fit, axis), steps = type != "multipliers" && is_stepped(fit)))
}

is_stepped <- function(fit) has_steps(fit$problem) && !is_grid(fit)

# A list of the `values` of every line of a type, and their `ylab`.
line_values <- function(fit, type, rho, standardize) {
  scale <- if (standardize) penalty_scale(fit$problem)
  switch(type,
    multipliers = list(values = multipliers(fit, rho), ylab = "Multiplier"),
    norms = list(
      values = group_norms(fit$problem, finite_x(path_point(fit, rho)), standardize), ylab = "Norm"
    ),
    if (length(scale)) {
      list(values = coef(fit, rho) * scale, ylab = "Standardised coefficient")
    } else {
      list(values = coef(fit, rho), ylab = "Coefficient")
    }
  )
}

# As path_lines(), from any `values` at plotting_points().
as_lines <- function(values, axis, rho, which, labels, ylab, by_entry = FALSE) {
  if (!is.null(which)) values <- values[check_which(which, rownames(values)), , drop = FALSE]
  total <- nrow(values)
  first <- if (by_entry) utils::head(entry_order(values), 30)
  values <- values[drawn_rows(values, first), , drop = FALSE]
  last <- ncol(values)
  # A gap counts for no more than a label needs, so that lines which coincide tell against an end.
  enough <- diff(finite_range(values)) / 20
  apart <- function(v) sum(pmin(diff(sort(v[is.finite(v)])), enough))
  end <- if (apart(values[, 1]) > 1.2 * apart(values[, last])) 1 else last
  list(
    axis = axis, rho = rho, values = values, total = total, end = end,
    named = named_rows(values, end, labels, by_entry), ylab = ylab
  )
}

# What each parameter is multiplied by before it is priced, or NULL if nothing is standardised.
penalty_scale <- function(problem) {
  scale <- if (length(problem$terms)) problem$terms[[1]][["scale"]]
  if (length(scale)) c(if (problem$intercept) 1, scale)
}

# The finite coefficients that the terms see, on the scale at which they are priced.
penalised_coefficients <- function(fit, rho) {
  x <- finite_x(path_point(fit, rho))
  scale <- penalty_scale(fit$problem)
  slope_rows(fit$problem, if (is.null(scale)) x else x * scale)
}

# The knots, both sides of each jump, and a grid that follows any curvature between them.
plotting_points <- function(fit, axis) {
  count <- affordable_points(fit, 20, 400)
  jumps <- thin(as.double(from_pieces(fit, "jumps")), count %/% 8)
  rho <- if (is_grid(fit)) {
    c(axis$limits, thin(fit$grid, count))
  } else {
    knots <- c(thin(axis$knots, count %/% 2), utils::tail(axis$knots, count %/% 10))
    c(rho_grid(axis, min(count %/% 2, 120)), knots, jumps, jumps * (1 - 1e-9))
  }
  sort(unique(rho[rho >= axis$limits[1] & rho <= axis$limits[2]]))
}

check_which <- function(which, names) {
  rows <- if (is.character(which)) {
    match(which, names)
  } else if (is.numeric(which)) {
    match(which, seq_along(names))
  }
  if (length(rows) == 0 || anyNA(rows)) {
    found <- if (length(rows)) which[is.na(rows)][1] else which
    abort_input(
      "which", c("`which` holds ", describe_object(found), ", which picks no line."),
      c("Give row names or numbers, from 1 to ", length(names), ", of coef() or multipliers().")
    )
  }
  unique(rows)
}

# Of too many lines: the `first`, the largest, one that stays at zero, and an even spread, by size,
# of those that do not.
drawn_rows <- function(values, first) {
  if (nrow(values) <= most_lines) {
    return(seq_len(nrow(values)))
  }
  size <- rowSums(abs(values))
  ranked <- order(size, decreasing = TRUE)[seq_len(min(sum(size > 0) + 1, length(size)))]
  kept <- union(intersect(first, ranked), utils::head(ranked, 30))
  sort(c(kept, thin(setdiff(ranked, kept), most_lines - length(kept))))
}

# The lines in the order in which they leave zero as rho falls. Of those that do so between the same
# two columns, the one that has gone furthest is first.
entry_order <- function(values) {
  last <- max.col(cbind(TRUE, values != 0 & !is.na(values)), "last") - 1
  order(-last, -abs(values[cbind(seq_along(last), pmax(last, 1))]))
}

# Up to this many lines all have labels and colours.
most_labels <- 21

# All of a few lines. Of many, the first to enter or the largest.
named_rows <- function(values, end, labels, by_entry) {
  n <- nrow(values)
  count <- if (is.logical(labels)) {
    check_flag(labels, "labels") * if (n <= most_labels) n else 10
  } else {
    check_number(labels, "labels", min = 0, whole = TRUE, finite = FALSE)
  }
  ranked <- if (by_entry) entry_order(values) else order(-abs(values[, end]), -rowSums(abs(values)))
  if (n > most_labels) ranked <- ranked[rowSums(values != 0, na.rm = TRUE)[ranked] > 0]
  utils::head(ranked, min(count, n))
}

# The `col` and `lty` of each line. A crowd is grey, and only the lines named in it have colours.
line_styles <- function(lines) {
  n <- nrow(lines$values)
  coloured <- if (n <= most_labels || length(lines$named) == 0) seq_len(n) else sort(lines$named)
  types <- if (length(coloured) <= most_labels) path_line_types(length(coloured)) else 1
  list(
    col = replace(rep(muted_colour, n), coloured, path_colours(length(coloured))),
    lty = replace(rep(1, n), coloured, types)
  )
}

describe_sample <- function(lines) {
  if (lines$total > nrow(lines$values)) {
    paste(format_count(nrow(lines$values), "line"), "drawn, of", format_whole(lines$total))
  }
}
