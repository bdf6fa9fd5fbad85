# A panel for each class, response or channel.

# More would each be too small to read. `which` picks others.
most_panels <- 12

# A list of path_lines(): one for each response, under its name, or else just one.
path_panels <- function(fit, type, rho, log, which, labels, standardize) {
  responses <- response_of(fit$problem)
  if (is.null(responses) || type != "coefficients") {
    return(list(path_lines(fit, type, rho, log, which, labels, standardize)))
  }
  axis <- rho_axis(fit, rho, log)
  rho <- plotting_points(fit, axis)
  drawn <- line_values(fit, type, rho, check_flag(standardize, "standardize"))
  names <- rownames(drawn$values)
  own <- substring(names, nchar(as.character(responses)) + 2)
  slopes <- !is_intercept(fit$problem)
  rows <- if (is.null(which)) {
    seq_along(names)[slopes]
  } else if (is.character(which) && length(which) && all(which %in% own)) {
    seq_along(names)[own %in% which]
  } else {
    check_which(which, names)
  }
  sizes <- if (selects_variables(fit)) axis_sizes(fit, axis)
  selected <- if (!is.null(sizes)) slopes & coef(fit, sizes$rho) != 0
  lapply(utils::head(split(rows, responses[rows], drop = TRUE), most_panels), function(k) {
    values <- `rownames<-`(drawn$values[k, , drop = FALSE], own[k])
    if (!is.null(sizes)) sizes$text <- colSums(selected & responses == responses[k[1]])
    lines <- as_lines(values, axis, rho, NULL, labels, drawn$ylab, selects_variables(fit))
    c(lines, list(sizes = sizes, steps = is_stepped(fit)))
  })
}

# Calls draw(panel, graphical) for each panel, titled by its name unless the user gives `main`.
draw_panels <- function(panels, draw, graphical) {
  count <- length(panels)
  titles <- if (is.null(graphical[["main"]])) names(panels) else graphical$main
  if (count > 1) {
    # Setting the layout resets the sizes of text, so those are put back after it.
    old <- graphics::par(c("mfrow", "cex", "mex", "mar", "mgp"))
    on.exit(graphics::par(old))
    inches <- graphics::par("din")
    columns <- min(ceiling(sqrt(count * inches[1] / inches[2] / 1.5)), count)
    graphics::par(mfrow = c(ceiling(count / columns), columns))
    cex <- if (count > 4) 0.6 else 0.75
    graphics::par(cex = cex, mar = c(4, 4.1, 3.6, 0.8), mgp = c(2.4, 0.7, 0))
    titles <- rep_len(as.list(titles), count)
  }
  for (k in seq_len(count)) {
    graphical$main <- if (count > 1) titles[[k]] else titles
    draw(panels[[k]], graphical)
  }
}
