# The path of two parameters in their plane. If they are the only two, it is drawn over the
# objective's contours and the constraints' boundaries.

contour_cells <- 61
most_boundaries <- 50

plot_trajectory <- function(fit, rho = NULL, which = NULL, ...) {
  graphical <- check_graphical(...)
  pair <- trajectory_pair(fit, which)
  rho <- trajectory_rho(fit, rho)
  path <- t(coef(fit, rho)[pair, , drop = FALSE])
  if (!all(is.finite(path))) {
    rho <- rho[is.finite(rowSums(path))]
    path <- path[is.finite(rowSums(path)), , drop = FALSE]
  }
  if (length(rho) == 0) {
    abort_input(
      "which", "A trajectory needs two finite parameters, but one of these diverges.",
      "Give `which` two that are not in `fit$diverging`."
    )
  }
  geometric <- inherits(fit, "gp_path")
  # Equal units keep discs round, unless that would squash the path flat.
  spans <- apply(path, 2, function(x) diff(range(x)))
  room <- max(spans, if (all(spans == 0)) abs(path), if (all(path == 0)) 1)
  limits <- lapply(1:2, function(k) {
    ends <- range(path[, k]) + c(-0.6, 0.6) * room
    if (geometric) pmax(ends, min(path[, k]) / 2) else ends
  })
  for_line <- names(graphical) %in% c("col", "lty", "lwd")
  frame <- list(
    x = path, type = "n", xlim = limits[[1]], ylim = limits[[2]], asp = 1, las = 1,
    xlab = colnames(path)[1], ylab = colnames(path)[2]
  )
  do.call(graphics::plot.default, utils::modifyList(frame, graphical[!for_line]), quote = TRUE)
  grDevices::dev.hold()
  on.exit(grDevices::dev.flush())
  if (parameter_count(fit$problem) == 2) draw_landscape(fit$problem, pair, geometric)
  style <- utils::modifyList(list(col = path_palette[1], lwd = 2.5), graphical[for_line])
  do.call(graphics::lines, c(list(path), style))
  marks <- path[c(1, thin(match(known_knots(fit), rho, 0), most_knot_lines), length(rho)), ]
  inner <- nrow(marks) - 2
  graphics::points(
    marks,
    pch = 21, col = style$col[1], bg = c("white", rep(style$col[1], inner), "black"),
    cex = c(1.3, rep(0.9, inner), 1.3)
  )
  label_ends(path, rho, style$col[1])
}

trajectory_pair <- function(fit, which) {
  names <- parameter_names(fit$problem)
  pair <- if (is.null(which)) fit$problem$intercept + 1:2 else which
  if (is.character(pair)) pair <- match(pair, names)
  valid <- is.numeric(pair) && length(pair) == 2 && all(pair %in% seq_along(names))
  if (!valid || pair[1] == pair[2]) {
    abort_input(
      "which", "A trajectory needs two different parameters.",
      c("Give `which` two row names or numbers of coef(), which has ", length(names), ".")
    )
  }
  pair
}

# Enough values of rho for smooth curves.
trajectory_rho <- function(fit, rho) {
  ends <- shown_range(fit, rho)
  knots <- path_breaks(fit)
  stored <- unlist(lapply(fit$pieces, function(piece) piece$nodes$rho))
  creeps <- isTRUE(top_piece(fit)[["asymptotic"]])
  if (ends[2] == Inf) ends[2] <- max(ends[1], knots, if (creeps) stored)
  marks <- sort(unique(c(ends, thin(knots, 200), thin(stored, 100))))
  marks <- marks[marks >= ends[1] & marks <= ends[2]]
  between <- outer(diff(marks), 1:4 / 5) + marks[-length(marks)]
  sort(c(marks, between))
}

draw_landscape <- function(problem, pair, geometric) {
  frame <- graphics::par("usr")
  axes <- lapply(list(frame[1:2], frame[3:4]), function(ends) {
    if (geometric) ends[1] <- max(ends[1], ends[2] / 1000)
    seq(ends[1], ends[2], length.out = contour_cells)
  })
  x <- t(expand.grid(axes))[order(pair), ]
  if (geometric) x <- log(x)
  draw <- function(values, levels, ...) {
    values <- matrix(replace(values, !is.finite(values), NA), contour_cells)
    if (length(unique(values[!is.na(values)])) > 1) {
      graphics::contour(axes[[1]], axes[[2]], values, levels = levels, add = TRUE, ...)
    }
  }
  height <- loss_value(problem$loss, x)
  if (geometric) height <- exp(height)
  levels <- stats::quantile(height[is.finite(height)], (1:9 / 9.5)^2, names = FALSE)
  draw(height, unique(signif(levels, 3)), col = "#888888", labcex = 0.6, vfont = NULL, lwd = 0.75)
  x <- without_intercept(problem, x)
  rows <- lapply(problem$terms, function(term) {
    values <- if (is_affine(term)) term_residual(term, x)$value else t(column_values(term$fn, x))
    values[rep_len(term$weights, term$size) > 0, , drop = FALSE]
  })
  rows <- do.call(rbind, rows)
  for (i in thin(seq_len(NROW(rows)), most_boundaries)) {
    draw(rows[i, ], 0, col = path_palette[2], lty = 2, lwd = 1.5, drawlabels = FALSE)
  }
}

# Each end's rho, on the side away from the rest of the path.
label_ends <- function(path, rho, colour) {
  for (k in unique(c(1, length(rho)))) {
    away <- path[k, ] - colMeans(path)
    side <- if (abs(away[1]) > abs(away[2])) 3 + sign(away[1]) else if (away[2] < 0) 1 else 3
    text <- bquote(rho == .(signif(rho[k], 3)))
    graphics::text(path[k, 1], path[k, 2], text, pos = side, col = colour, cex = label_cex)
  }
}
