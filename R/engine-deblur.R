# The problem of tv_path() where there is blur, or the model is "synthesis". In either model the
# parameters are the pixels and the rows are the edges. `y` may hold NA.
restoration_problem <- function(y, dims, blur, family, model) {
  loss <- image_loss(y, dims, blur, family)
  squares <- inherits(loss, "squares_loss")
  term <- new_term("pen_fused", "graph", TRUE, edges = image_edges(dims), vertices = length(y))
  problem <- new_problem(loss, length(y), term, role = "penalty", prefix = "pixel")
  problem <- with_best_engine(problem)
  if (!squares) problem$start <- flat_start(loss)
  if (model == "exact") {
    return(problem)
  }
  if (needs_cycles(loss)) cycle_problem(problem) else synthesis_problem(problem)
}

# At rho = 0 every pixel may be a region or an atom, and the factor has a row and a column for each.
# A path that will stop before that is checked as it grows.
check_restoration_size <- function(pixels, rho, control) {
  if (check_range(rho)[1] == 0 && min(control$max_events, control$max_seconds) == Inf) {
    check_workspace(pixels^2, control, "stop above zero, as with `rho = c(0.05, Inf)`")
  }
}

# A regression on the blur, with the image's three `dims` and any `kernel`, which the core applies
# in place of the matrix.
image_loss <- function(y, dims, blur, family) {
  blur <- image_blur(blur, dims)
  weights <- as.double(!is.na(y))
  loss <- regression_loss(blur$matrix, replace(y, is.na(y), mean(y, na.rm = TRUE)), family, weights)
  loss$dims <- as.integer(c(dims, 1)[1:3])
  loss$kernel <- blur$kernel
  `class<-`(loss, c("image_loss", class(loss)))
}

#' @export
core_function.image_loss <- function(f, monitor) {
  spec <- replace(NextMethod(), "ridge", list(NULL))
  c(spec, f[intersect(c("dims", "kernel", "differences"), names(f))])
}

# The penalty lets only whole channels move without limit, so the search is among their levels,
# whatever the units of the pixels. Any variables after the pixels stay as they are.
#' @export
find_recession.image_loss <- function(problem, settings) {
  loss <- problem$loss
  channel <- rep(seq_len(loss$dims[3]), each = prod(loss$dims[1:2]))
  levels <- matrix(0, problem$n, loss$dims[3])
  levels[cbind(seq_along(channel), channel)] <- 1
  x <- times(loss$x, levels)
  x[clear_sign(x, times(abs(loss$x), levels)) == 0] <- 0
  on_levels <- new_problem(glm_loss(x, loss$y, loss$family, loss$weights), ncol(x), list())
  d <- find_recession(on_levels, settings)
  if (!is.null(d)) drop(levels %*% d)
}

# A flat image in the domain of a glm_loss, which blurs to about the level of the data.
flat_start <- function(loss) {
  level <- stats::weighted.mean(family_start(loss), loss$weights)
  for (value in c(level / max(abs(Matrix::rowSums(loss$x))), 0)) {
    start <- rep(value, length(loss$y))
    if (is.finite(value) && is.finite(loss_value(loss, as.matrix(start)))) {
      return(start)
    }
  }
  abort_input(
    "blur", c("`blur` takes a flat image out of the range of the ", loss$family$link, " link."),
    "Give a blur whose rows have positive sums, or use a link that is valid everywhere."
  )
}

# The engine "deblur" is the linear engine on a forest of edges. Its nodes hold the steps from each
# pixel to the next, and no multipliers.

#' @export
trace_piece.deblur_problem <- function(problem, settings, resume = NULL) {
  if (settings$direction == "auto") settings$direction <- "down"
  blocks <- row_blocks(problem$terms)
  piece <- core_trace_deblur(problem$loss, blocks, resume_sides(resume, settings), settings)
  # A run that has lost accuracy backs up, perhaps to a point that has no node.
  if (piece$status != "complete" && length(piece$range)) {
    end <- if (piece$downward) 1 else 2
    piece$range[end] <- range(piece$nodes$rho)[end]
  }
  piece
}

# The graph back end reads each point, from the equivalent denoising problem that the header
# trace_deblur.h derives.
#' @export
piece_point.deblur_problem <- function(problem, piece, rho, multipliers) {
  nodes <- piece$nodes
  x <- interpolate_nodes(nodes, nodes$x, pmin(rho, max(nodes$rho)), problem$n)
  denoising <- core_deblur_denoising(problem$loss, x)
  signal <- graph_signal(problem)
  signal$weights <- rep(denoising$weight, problem$n)
  lambda <- if (multipliers) matrix(0, row_count(problem), length(rho))
  for (k in seq_along(rho)) {
    signal$values <- denoising$values[, k]
    x[, k] <- core_graph_levels(signal, piece, rho[k])
    if (multipliers) lambda[, k] <- core_graph_multipliers(signal, piece, rho[k])
  }
  c(list(x = x), if (multipliers) list(multipliers = lambda))
}
