# The squared error of a piecewise linear path, which is piecewise quadratic in rho, and so has an
# exact minimiser.

# The most numbers to read, over all the folds, for the sake of an exact minimiser.
exact_budget <- 5e8

# Where a run's path may bend, strictly within `range`. A minimiser that is not unique can do so at
# a stored point that is not a knot.
fold_bends <- function(run, range) {
  nodes <- lapply(run$path$pieces, function(piece) piece$nodes$rho)
  rho <- sort(unique(c(knots(run$path), unlist(nodes)) / run$share))
  rho[rho > range[1] & rho < range[2]]
}

is_chain_run <- function(run) {
  problem <- run$path$problem
  inherits(problem, "graph_problem") && is.null(problem$terms[[1]][["edges"]])
}

# How many numbers fold_arcs() would read.
reading_cost <- function(run, range) UseMethod("reading_cost", run$path$problem)

#' @export
reading_cost.penaltypath_problem <- function(run, range) {
  if (is_chain_run(run)) 0 else 2 * length(fold_bends(run, range)) * fold_size(run)
}

# A piecewise quadratic is a list of arcs: a distance t along from each `rho` to the next, it is
# value + slope t + bend t^2. These are the arcs of a run's mean squared error.
fold_arcs <- function(run, range) UseMethod("fold_arcs", run$path$problem)

#' @export
fold_arcs.penaltypath_problem <- function(run, range) {
  if (is_chain_run(run)) chain_arcs(run) else sampled_arcs(run, range)
}

# The arcs of a fold's error, from `read(rho)`, which gives them in the fold's own rho.
replayed_arcs <- function(run, read) {
  rho <- unique(c(run$path$range[1], knots(run$path)))
  error <- read(rho) / run$weight
  list(
    rho = rho / run$share, value = error[1, ], slope = error[2, ] * run$share,
    bend = error[3, ] * run$share^2
  )
}

chain_arcs <- function(run) {
  signal <- graph_signal(run$path$problem)
  replayed_arcs(run, function(rho) core_chain_error(signal, run$path$pieces[[1]], run$test, rho))
}

# Each arc comes from two points inside its segment, since the path may jump at the ends.
sampled_arcs <- function(run, range) {
  rho <- c(range[1], fold_bends(run, range))
  width <- diff(c(rho, if (range[2] < Inf) range[2] else 2 * max(rho, 1)))
  weights <- run$test$weights / run$weight
  arcs <- do.call(rbind, in_chunks(length(rho), 2 * fold_size(run), function(k) {
    eta <- fold_link(run, c(rho[k] + width[k] / 4, rho[k] + 3 * width[k] / 4))
    early <- eta[, seq_along(k), drop = FALSE]
    change <- 2 * (eta[, -seq_along(k), drop = FALSE] - early)
    error <- early - change / 4 - run$test$y
    per <- ifelse(width[k] > 0, 1 / width[k], 0)
    cbind(
      value = colSums(weights * error^2), slope = 2 * colSums(weights * error * change) * per,
      bend = colSums(weights * change^2) * per^2
    )
  }))
  data.frame(rho = rho, arcs, row.names = NULL)
}

arcs_at <- function(arcs, rho) {
  k <- pmax(findInterval(rho, arcs$rho), 1)
  t <- rho - arcs$rho[k]
  arcs$value[k] + t * (arcs$slope[k] + t * arcs$bend[k])
}

# The exact `rho_min` and `rho_1se` within a finite range, for runs that have their arcs.
search_arcs <- function(runs, range) {
  level <- function(rho) {
    best <- curve_at(runs, rho, stats::gaussian(), "mse")
    best$mean + best$se
  }
  chosen <- core_search_arcs(lapply(runs, `[[`, "arcs"), fold_shares(runs), range, level)
  list(rho_min = chosen[1], rho_1se = chosen[2])
}

# The exact minimiser within a short range, if even that is affordable.
local_minimiser <- function(runs, range) {
  if (sum(vapply(runs, reading_cost, 0, range)) <= exact_budget) {
    runs <- lapply(runs, function(run) replace(run, "arcs", list(fold_arcs(run, range))))
    search_arcs(runs, range)$rho_min
  }
}
