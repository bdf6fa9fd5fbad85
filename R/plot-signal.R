# A signal's fit over its data, and the paths of its points in two channels.

# Points beyond this many only darken a plot, and slow it.
most_points <- 20000

# The plots that only a signal has, with the default first.
signal_plots <- function(fit) {
  if (!inherits(fit, "signal_path")) {
    return(NULL)
  }
  plots <- c("fit", if (response_count(fit$problem) > 1) "clusters")
  clusters <- function(term) inherits(term, "joint_term") && inherits(term$single, "graph_term")
  if (any(vapply(fit$problem$terms, clusters, NA))) rev(plots) else plots
}

# The positions of the channels that `which` names or numbers, by default the `first` few.
pick_channels <- function(fit, which, first) {
  names <- fit$problem[["responses"]]$names
  if (is.null(names)) names <- "y"
  if (is.null(which)) utils::head(seq_along(names), first) else check_which(which, names)
}

plot_signal <- function(fit, rho, ..., which = NULL) {
  rho <- rho_or_knots(fit, rho, 1)
  if (length(rho) == 0) abort_input("rho", "`rho` is empty.", "Give at least one value.")
  observed <- fit$observed
  sites <- if (is.null(fit[["positions"]])) fit[["times"]] else fit$positions
  if (is.null(sites)) sites <- signal_sites(fit)
  if (inherits(sites, "difftime")) sites <- as.double(sites)
  rows <- thin(seq_len(NROW(observed$y))[is_counted(fit)], most_points)
  at <- sites[if (is.null(observed[["site"]])) rows else observed$site[rows]]
  means <- family_mean(fit$family, path_point(fit, rho)$x)
  channels <- pick_channels(fit, which, most_panels)
  names(channels) <- fit$problem[["responses"]]$names[channels]
  panels <- lapply(channels, function(k) {
    list(
      at = at, y = as.matrix(observed$y)[rows, k], sites = sites, rho = rho,
      means = means[(k - 1) * length(sites) + seq_along(sites), , drop = FALSE],
      steps = signal_degree(fit$problem) == 0, keyed = k == channels[1]
    )
  })
  xlab <- if (is.null(fit[["times"]])) "Position" else "Time"
  draw_panels(panels, draw_signal, utils::modifyList(list(xlab = xlab), check_graphical(...)))
}

draw_signal <- function(panel, given) {
  rho <- panel$rho
  means <- panel$means
  for_lines <- names(given) %in% c("col", "lty", "lwd")
  colours <- if (length(rho) <= 7) path_colours(length(rho)) else ordered_colours(length(rho))
  style <- utils::modifyList(list(col = colours, lty = 1, lwd = 2), given[for_lines])
  style <- lapply(style, rep_len, length(rho))
  keyed <- thin(seq_along(rho), 7)
  ylim <- range(panel$y, means, finite = TRUE)
  frame <- list(
    xlim = range(panel$sites), ylim = with_room_for_key(ylim, length(keyed)), ylab = "Signal",
    col = muted_colour, pch = 19, cex = if (length(panel$y) > 1000) 0.2 else 0.7
  )
  points <- function(...) plot(panel$at, panel$y, ...)
  do.call(points, utils::modifyList(frame, given[!for_lines]), quote = TRUE)
  for (k in seq_along(rho)) {
    corners <- if (panel$steps) c(1, which(diff(means[, k]) != 0) + 1, nrow(means)) else TRUE
    graphics::lines(
      panel$sites[corners], means[corners, k],
      type = if (panel$steps) "s" else "l",
      col = style$col[k], lty = style$lty[k], lwd = style$lwd[k]
    )
  }
  if (panel$keyed) {
    corner <- if (falls_to_right(means[, which.max(rho)])) "topright" else "topleft"
    draw_key(paste("rho =", signif(rho[keyed], 3)), style$col[keyed], style$lty[keyed], corner)
  }
}

# A list of two matrices, named by their channels, with a row for each rho and a column for each
# point.
cluster_paths <- function(fit, rho, which) {
  pair <- pick_channels(fit, which, 2)
  if (length(pair) != 2) {
    abort_input("which", "Clusters are drawn in two different channels.", "Give `which` two.")
  }
  x <- path_point(fit, thin(trajectory_rho(fit, rho), affordable_points(fit, 20, 150)))$x
  lapply(split(seq_len(nrow(x)), response_of(fit$problem))[pair], function(rows) {
    t(x[rows, , drop = FALSE])
  })
}

# `col`, `pch` and `cex` style the points, as by their known classes.
plot_clusters <- function(fit, rho, ..., which = NULL) {
  given <- check_graphical(...)
  paths <- cluster_paths(fit, rho, which)
  for_points <- names(given) %in% c("col", "bg", "pch", "cex")
  frame <- list(
    x = paths[[1]], y = paths[[2]], type = "l", lty = 1, col = "#777777", las = 1,
    xlab = names(paths)[1], ylab = names(paths)[2]
  )
  do.call(graphics::matplot, utils::modifyList(frame, given[!for_points]), quote = TRUE)
  style <- utils::modifyList(list(col = path_palette[1], pch = 19, cex = 0.7), given[for_points])
  do.call(graphics::points, c(list(paths[[1]][1, ], paths[[2]][1, ]), style))
  last <- nrow(paths[[1]])
  graphics::points(paths[[1]][last, ], paths[[2]][last, ], pch = 4, lwd = 2)
}
