# Cross-validation that skips the folds' knots. A curve that is not quadratic is searched on a grid
# in any case, so where the penalty is separable each fold is solved only where it is scored. The
# folds share the threads, and the design too: a row is left out by giving it the weight zero.

# The values of rho that are scored before the tail is first looked at, and between later looks.
first_scan <- 40
later_scan <- 15

has_grid_folds <- function(fit) {
  (is_grid(fit) || !is_piecewise_linear(fit$problem)) &&
    !is.null(separable_form(fit$problem, run_settings(c(0, Inf), fit$control)))
}

# As trace_fold(), but with nothing solved yet. The run also has its problem's separable `form`.
grid_run <- function(rows, fit) {
  run <- new_run(rows, fit)
  blocked <- inherits(fit$problem$loss, "blocks_loss")
  without_fold <- if (blocked) training_problem else reweighted_problem
  problem <- without_grid(without_fold(fit, rows, run$share))
  control <- replace(fit$control, "progress", FALSE)
  run$path <- seal_fit(new_fit(as_grid_problem(problem), c(0, Inf), control, NULL, fit$title, NULL))
  run$form <- separable_form(problem, run_settings(c(0, Inf), control))
  run
}

# The runs, solved at `rho` too as far as they can be. `report` is as for run_settings().
solve_runs <- function(runs, rho, control, report = NULL) {
  if (has_future_plan()) {
    control$progress <- FALSE
    return(map_folds(runs, control, solve_run, rho, control))
  }
  solve_runs_here(runs, rho, control, report)
}

solve_run <- function(run, rho, control) solve_runs_here(list(run), rho, control)[[1]]

solve_runs_here <- function(runs, rho, control, report = NULL) {
  pieces <- lapply(runs, function(run) grid_piece(run$path))
  quick <- which(lengths(lapply(runs, `[[`, "form")) > 0)
  tasks <- Map(runs[quick], pieces[quick], f = function(run, piece) {
    descent_task(run$form, setdiff(rho * run$share, solved_rho(piece)), piece$nodes)
  })
  found <- descend(tasks, run_settings(c(0, Inf), control, report))
  pieces[quick] <- Map(with_descent, pieces[quick], found)
  Map(runs, pieces, f = function(run, piece) {
    piece <- with_engine_points(run$path$problem, piece, rho * run$share, control)
    if (piece$status == "interrupted") abort_interrupted_folds()
    run$path <- with_grid_piece(run$path, piece)
    run$range <- rho_range(run, rho)
    run
  })
}

# The range that a run covers, in the rho of the whole fit, now that it has been asked for `rho`.
rho_range <- function(run, rho) {
  known <- c(run[["range"]], rho[(rho * run$share) %in% run$path$grid])
  if (length(known)) range(known) else numeric()
}

# The fit's range, up to where the last of it and the runs stops changing.
scanned_range <- function(fit, runs) {
  range <- fit$range
  if (range[2] == Inf) {
    top <- function(run) grid_top(run$path, run$path$control, run$form) / run$share
    tops <- vapply(runs, top, numeric(1))
    range[2] <- max(range[1], path_marks(fit), tops, na.rm = TRUE)
    if (range[2] == range[1]) range[2] <- range[1] + 1
  }
  range
}

# Runs that are solved and scored down the curve's grid, until its tail can be passed over. Each has
# its `scores`, a list of `rho` and `value`.
grid_runs <- function(fit, held_out, measure) {
  runs <- lapply(held_out, grid_run, fit)
  grid <- sort(curve_grid(fit, scanned_range(fit, runs)), decreasing = TRUE)
  seconds <- fit$control$max_seconds * length(runs)
  control <- check_control(replace(fit$control, "max_seconds", seconds))
  progress <- start_progress(control, "Cross-validating", describe_grid_progress)
  on.exit(progress$finish())
  scan <- function(runs, rho) {
    lapply(solve_runs(runs, rho, control, progress$report), with_scores, rho, fit, measure)
  }
  stages <- split(grid, pmax(ceiling((seq_along(grid) - first_scan) / later_scan), 0))
  runs <- scan(runs, stages[[1]])
  live <- lengths(lapply(runs, `[[`, "range")) > 0
  going <- function() all(vapply(runs[live], function(run) run$path$status == "complete", NA))
  long <- measure == "deviance" && length(stages) > 1
  spare <- if (long) spare_deviance(fit, stages, runs[[1]])
  for (k in seq_along(stages)[-1]) {
    if (!any(live) || !going() || has_turned_up(runs[live], spare[k - 1])) break
    runs[live] <- scan(runs[live], stages[[k]])
  }
  # A fold may have no minimiser at the very end of the range, but has one near it.
  lowest <- lapply(runs[live], function(run) run$range[1])
  short <- vapply(runs[live], function(run) run$path$status == "unbounded", NA)
  if (any(short) && 1e-4 * max(unlist(lowest)) > min(grid)) {
    runs[live] <- scan(runs[live], 1e-4 * max(unlist(lowest)))
  }
  runs
}

with_scores <- function(run, rho, fit, measure) {
  rho <- rho[(rho * run$share) %in% run$path$grid]
  if (length(rho) == 0) {
    return(run)
  }
  family <- fit_family(fit)
  if (is.null(run[["scores"]]) && measure == "deviance" && has_core_loss(run)) {
    eta <- fold_link(run, min(rho))
    constant <- family_score(family, measure, run$test, eta) - core_deviances(run, run$test, eta)
    if (is.finite(constant)) run$constant <- constant
  }
  value <- grid_scores(run, rho, family, measure)
  run$scores <- list(rho = c(run$scores$rho, rho), value = c(run$scores$value, value))
  run
}

has_core_loss <- function(run) {
  !is.null(run[["form"]]) && inherits(run$path$problem$loss, "glm_loss")
}

# The mean deviance of `observed` at each column of eta, less a constant. The core works that out
# many times faster than the family does.
core_deviances <- function(run, observed, eta) {
  weights <- as.double(loss_weights(observed))
  spec <- list(family = run$form$family, y = as.double(observed$y), weights = weights)
  2 * core_predictor_losses(spec, eta) / sum(weights)
}

# As measure_scores(), but from the core for a run that knows its `constant`.
grid_scores <- function(run, rho, family, measure) {
  if (is.null(run[["constant"]])) {
    return(measure_scores(run, rho, family, measure))
  }
  unlist(in_chunks(length(rho), fold_size(run), function(k) {
    eta <- fold_link(run, rho[k])
    scores <- core_deviances(run, run$test, eta) + run$constant
    if (is.finite(sum(scores, eta))) scores else family_score(family, measure, run$test, eta)
  }))
}

# How far the fit's own mean deviance has still to fall, from the end of each stage.
spare_deviance <- function(fit, stages, run) {
  rho <- pmin(vapply(stages, min, 0), fit$range[2])
  observed <- fit_observations(fit)
  deviance <- if (has_core_loss(run)) core_deviances(run, observed, fitted_link(fit, rho))
  if (is.null(deviance) || !all(is.finite(deviance))) {
    deviance <- path_deviance(fit, rho) / sum(loss_weights(observed))
  }
  deviance - min(deviance)
}

# The curve is the fit's own mean deviance plus an optimism, which grows as rho falls and the model
# with it. So once the curve is more than `spare` above its least value, no smaller rho can be
# better. The rise must also be twice its standard error over the folds, and still going on.
has_turned_up <- function(runs, spare) {
  if (is.null(spare) || length(runs) < 2) {
    return(FALSE)
  }
  scores <- do.call(cbind, lapply(runs, function(run) run$scores$value))
  shares <- fold_shares(runs)
  mean <- drop(scores %*% shares)
  rises <- scores[nrow(scores), ] - scores[which.min(mean)[1], ]
  rise <- sum(shares * rises)
  se <- sqrt(sum(shares * (rises - rise)^2) / (length(runs) - 1))
  isTRUE(rise > max(spare, 2 * se) && all(diff(utils::tail(mean, 6)) > 0))
}

# Whether the run is one of these, and is read as it was made.
is_grid_run <- function(run) {
  !is.null(run[["scores"]]) && class(run$path$problem)[1] == "grid_problem"
}
