# The cross-validation curve of a list of runs from trace_fold(), and the search for its best point.

# The most numbers to read, over all the folds, for the sake of an exact minimiser.
exact_budget <- 5e8

# The linear predictor of a run's test observations, at values of the whole fit's rho.
fold_link <- function(run, rho) {
  ends <- run$path$range
  rho <- pmin(pmax(rho * run$share, ends[1]), ends[2])
  if (is_read_from_nodes(run$path, rho)) run <- on_used_columns(run)
  link_at(run$path, run$test, rho)
}

# Whether the coefficients at `rho` come from the nodes alone, with a place there for each column.
is_read_from_nodes <- function(path, rho) {
  piece <- path$pieces[[1]]
  loss <- path$problem$loss
  length(path$pieces) == 1 && !is.null(loss[["x"]]) && !inherits(loss, "blocks_loss") && switch(
    class(path$problem)[1],
    linear_problem = !is.null(piece[["x_means"]]),
    grid_problem = all(rho %in% piece$nodes$rho),
    FALSE
  )
}

# Such a run, for reading its test observations, without the columns that it never uses.
on_used_columns <- function(run) {
  piece <- run$path$pieces[[1]]
  first <- is.null(piece[["x_means"]]) && run$path$problem$intercept
  used <- which(tabulate(c(seq_len(first + 1), piece$nodes$x$index)) > 0)
  piece$nodes$x$index <- match(piece$nodes$x$index, used)
  used <- used[used > first] - first
  piece$x_means <- piece[["x_means"]][used]
  run$path$pieces[[1]] <- piece
  run$path$problem$n <- length(used)
  run$test$x <- run$test$x[, used, drop = FALSE]
  run
}

fold_size <- function(run) run$path$problem$n + length(run$test$y)

fold_scores <- function(run, rho, family, measure) {
  if (!is.null(run[["arcs"]])) {
    return(arcs_at(run$arcs, rho)$value)
  }
  if (!is_grid_run(run)) {
    return(measure_scores(run, rho, family, measure))
  }
  known <- match(rho, run$scores$rho)
  if (anyNA(known)) grid_scores(run, rho, family, measure) else run$scores$value[known]
}

# The chance that a success outscores a failure, with a tie as a half.
area_under_curve <- function(score, successes, failures) {
  tied <- rowsum(cbind(successes, failures), match(score, sort(unique(score))))
  sum(tied[, 1] * (cumsum(tied[, 2]) - tied[, 2] / 2)) / (sum(successes) * sum(failures))
}

fold_shares <- function(runs) proportions(vapply(runs, `[[`, 0, "weight"))

curve_at <- function(runs, rho, family, measure) {
  if (is_grid_run(runs[[1]]) && !all(rho %in% runs[[1]]$scores$rho)) {
    runs <- solve_runs(runs, rho, replace(runs[[1]]$path$control, "max_seconds", Inf))
  }
  scores <- do.call(cbind, lapply(runs, fold_scores, rho, family, measure))
  # A refit that has no minimiser has the worst score.
  scores[is.na(scores)] <- if (measure_sign(measure) < 0) 0 else Inf
  shares <- fold_shares(runs)
  mean <- drop(scores %*% shares)
  se <- sqrt(drop((scores - mean)^2 %*% shares) / max(length(runs) - 1, 1))
  se[mean == Inf] <- Inf
  data.frame(rho = rho, mean = mean, se = se, row.names = NULL)
}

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

chain_arcs <- function(run) {
  path <- run$path
  rho <- unique(c(path$range[1], knots(path)))
  signal <- graph_signal(path$problem)
  error <- core_chain_error(signal, path$pieces[[1]], run$test, rho) / run$weight
  list(
    rho = rho / run$share, value = error[1, ], slope = error[2, ] * run$share,
    bend = error[3, ] * run$share^2
  )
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

# The same function, as arcs that start at `rho`.
arcs_at <- function(arcs, rho) {
  k <- pmax(findInterval(rho, arcs$rho), 1)
  t <- rho - arcs$rho[k]
  bend <- arcs$bend[k]
  slope <- arcs$slope[k]
  list(value = arcs$value[k] + t * (slope + t * bend), slope = slope + 2 * t * bend, bend = bend)
}

# The weighted mean of the runs' arcs over a finite range, with each one's `width`.
mean_arcs <- function(runs, range) {
  inner <- unlist(lapply(runs, function(run) run$arcs$rho), use.names = FALSE)
  rho <- sort(unique(c(range, inner[inner > range[1] & inner < range[2]])))
  total <- list(value = 0, slope = 0, bend = 0)
  shares <- fold_shares(runs)
  for (k in seq_along(runs)) {
    total <- Map(function(sum, part) sum + shares[[k]] * part, total, arcs_at(runs[[k]]$arcs, rho))
  }
  c(list(rho = rho, width = c(diff(rho), 0)), total)
}

# The last of the least values, where those that differ by rounding alone are tied.
last_least <- function(value) max(which(value <= min(value) + 1e-13 * abs(min(value))))

# An arc stops just short of its far end, which belongs to the next and may lie across a jump.
arcs_minimiser <- function(arcs) {
  t <- ifelse(arcs$bend > 0, -arcs$slope / (2 * arcs$bend), 0)
  t <- pmin(pmax(t, 0), arcs$width * (1 - 1e-9))
  k <- last_least(arcs$value + t * (arcs$slope + t * arcs$bend))
  arcs$rho[k] + t[k]
}

# The largest rho at which the arcs are no higher than `level`, and at least `from`.
arcs_last_below <- function(arcs, level, from) {
  room <- level - arcs$value
  discriminant <- arcs$slope^2 + 4 * arcs$bend * room
  root <- sqrt(pmax(discriminant, 0))
  t <- ifelse(arcs$slope > 0, 2 * room / (root + arcs$slope), (root - arcs$slope) / (2 * arcs$bend))
  t <- pmin(ifelse(arcs$bend > 0, t, Inf), arcs$width * (1 - 1e-9))
  dips <- arcs$slope < 0 & discriminant >= 0 & -arcs$slope - root <= 2 * arcs$bend * arcs$width
  max(from, (arcs$rho + t)[room >= 0 | dips])
}

# What all the runs and the fit cover, up to where the last of them stops changing.
shared_range <- function(fit, runs) {
  ranges <- cbind(fit$range, vapply(runs, `[[`, numeric(2), "range"))
  range <- c(max(ranges[1, ]), min(ranges[2, ]))
  if (range[1] > range[2] * (1 + 1e-12)) {
    abort_input("folds", "The folds' paths share no range of rho.", "Use other `folds`.")
  }
  if (range[2] == Inf) {
    last <- vapply(runs, function(run) max(0, path_marks(run$path)) / run$share, 0)
    range[2] <- max(range[1], path_marks(fit), last)
    # A curved path may still be moving past its last knot.
    if (range[2] == range[1] && !is_piecewise_linear(fit$problem)) range[2] <- range[1] + 1
  }
  pmax(range, range[1])
}

# The ends of the range, and values evenly spread in log(rho) over the part where the fit changes.
curve_grid <- function(fit, range, count = 100) {
  if (is_grid(fit)) {
    return(fit$grid[fit$grid >= range[1] & fit$grid <= range[2]])
  }
  knots <- path_marks(fit)
  low <- min(knots[1 + length(knots) %/% 25] / 2, range[2] / 100, na.rm = TRUE)
  limits <- c(max(range[1], low), range[2])
  unique(c(range[1], if (limits[1] > 0) rho_grid(list(limits = limits, log = TRUE), count)))
}

# The fields `rho_min`, `rho_1se`, `curve` and `exact` of the result.
search_curve <- function(fit, runs, measure) {
  family <- fit_family(fit)
  sign <- measure_sign(measure)
  range <- shared_range(fit, runs)
  extend <- function(curve, rho) {
    rho <- setdiff(rho, curve$rho)
    if (length(rho)) curve <- rbind(curve, curve_at(runs, rho, family, measure))
    `row.names<-`(curve[order(curve$rho), ], NULL)
  }
  scanned <- runs[[1]][["scores"]]$rho
  grid <- if (is.null(scanned)) curve_grid(fit, range) else scanned[scanned >= range[1]]
  curve <- extend(NULL, grid)
  if (all(curve$mean == Inf)) {
    runs <- without_impossible(runs, range[2], family)
    curve <- extend(NULL, curve$rho)
  }
  exact <- all(vapply(runs, function(run) !is.null(run[["arcs"]]), NA))
  if (exact) {
    arcs <- mean_arcs(runs, range)
    rho_min <- arcs_minimiser(arcs)
    curve <- extend(curve, rho_min)
  } else {
    bracket <- function() {
      curve$rho[pmin(pmax(last_least(sign * curve$mean) + c(-1, 1), 1), nrow(curve))]
    }
    for (pass in 1:3) curve <- extend(curve, inner_points(bracket()))
    if (has_arcs(fit, measure)) curve <- extend(curve, local_minimiser(runs, bracket()))
    rho_min <- curve$rho[last_least(sign * curve$mean)]
  }
  best <- curve[match(rho_min, curve$rho), ]
  level <- sign * best$mean + best$se
  if (exact) {
    rho_1se <- arcs_last_below(arcs, level, rho_min)
  } else {
    last_below <- function() max(which(sign * curve$mean <= level | curve$rho == rho_min))
    curve <- extend(curve, inner_points(curve$rho[pmin(last_below() + 0:1, nrow(curve))]))
    rho_1se <- curve$rho[last_below()]
  }
  list(rho_min = rho_min, rho_1se = rho_1se, curve = extend(curve, rho_1se), exact = exact)
}

# A fold's limit, or a fit on the boundary, can give an observation that was left out a likelihood
# of zero. If that makes the whole curve infinite, rho is chosen by the observations that are
# possible at its `top`, provided that there are some.
without_impossible <- function(runs, top, family) {
  lost <- lapply(runs, function(run) deviance_parts(family, run$test, fold_link(run, top)) == Inf)
  text <- paste0(
    "Without their folds, the fit gives ", format_count(sum(unlist(lost)), "observation"),
    " a likelihood of zero.\n",
    if (all(unlist(lost))) "The curve is infinite" else "The curve leaves those out",
    "; `measure = \"mse\"` scores them all."
  )
  class <- c("penaltypath_diverging", "penaltypath_warning")
  warning(warningCondition(text, class = class, call = user_call()))
  if (all(unlist(lost))) {
    return(runs)
  }
  runs <- Map(runs, lost, f = function(run, lost) {
    run$test$weights[lost] <- 0
    run$scores <- NULL
    replace(run, "weight", sum(run$test$weights))
  })
  Filter(function(run) run$weight > 0, runs)
}

inner_points <- function(ends) seq(ends[1], ends[2], length.out = 12)[2:11]

# The exact minimiser within a short range, if even that is affordable.
local_minimiser <- function(runs, range) {
  if (sum(vapply(runs, reading_cost, 0, range)) <= exact_budget) {
    runs <- lapply(runs, function(run) replace(run, "arcs", list(fold_arcs(run, range))))
    arcs_minimiser(mean_arcs(runs, range))
  }
}
