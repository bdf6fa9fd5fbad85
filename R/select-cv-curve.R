# The cross-validation curve of a list of runs from trace_fold(), and the search for its best point.

# The linear predictor of a run's test observations, at values of the whole fit's rho.
fold_link <- function(run, rho) {
  path <- run$path
  rho <- pmin(pmax(rho * run$share, path$range[1]), path$range[2])
  between <- place_among_nodes(path, rho)
  if (is.null(between)) {
    return(link_at(path, run$test, rho))
  }
  piece <- path$pieces[[1]]
  means <- piece[["x_means"]]
  count <- parameter_count(path$problem) - !is.null(means)
  eta <- core_node_predictors(run$test$x, means, piece$nodes$x, count, between)
  shift <- sum(piece[["y_mean"]]) + loss_offset(run$test)
  if (any(shift != 0)) eta + shift else eta
}

# As between_nodes(), or NULL unless the coefficients at `rho` come from the nodes alone, with a
# place there for each column.
place_among_nodes <- function(path, rho) {
  piece <- path$pieces[[1]]
  nodes <- piece$nodes
  loss <- path$problem$loss
  if (length(path$pieces) == 1 && !is.null(loss[["x"]]) && !inherits(loss, "blocks_loss")) {
    switch(class(path$problem)[1],
      linear_problem = if (!is.null(piece[["x_means"]])) {
        between_nodes(nodes, pmin(rho, max(nodes$rho)))
      },
      grid_problem = if (all(rho %in% nodes$rho)) at_nodes(match(rho, nodes$rho))
    )
  }
}

fold_size <- function(run) run$path$problem$n + length(run$test$y)

fold_scores <- function(run, rho, family, measure) {
  if (!is.null(run[["arcs"]])) {
    return(arcs_at(run$arcs, rho))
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

# The last of the least values, where those that differ by rounding alone are tied.
last_least <- function(value) max(which(value <= min(value) + 1e-13 * abs(min(value))))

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
  if (all(vapply(runs, function(run) !is.null(run[["arcs"]]), NA))) {
    chosen <- search_arcs(runs, range)
    return(c(chosen, list(curve = extend(curve, unlist(chosen)), exact = TRUE)))
  }
  bracket <- function() {
    curve$rho[pmin(pmax(last_least(sign * curve$mean) + c(-1, 1), 1), nrow(curve))]
  }
  for (pass in 1:3) curve <- extend(curve, inner_points(bracket()))
  if (has_arcs(fit, measure)) curve <- extend(curve, local_minimiser(runs, bracket()))
  best <- curve[last_least(sign * curve$mean), ]
  level <- sign * best$mean + best$se
  last_below <- function() max(which(sign * curve$mean <= level | curve$rho == best$rho))
  curve <- extend(curve, inner_points(curve$rho[pmin(last_below() + 0:1, nrow(curve))]))
  list(rho_min = best$rho, rho_1se = curve$rho[last_below()], curve = curve, exact = FALSE)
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
