# Tracing the path without each fold.

# A run for each fold that has a path.
fold_runs <- function(fit, held_out, measure, budget) {
  runs <- if (has_grid_folds(fit)) {
    grid_runs(fit, held_out, measure)
  } else {
    together <- !has_future_plan() && shares_threads(fit$problem)
    batch <- (seq_along(held_out) - 1) %/% if (together) fit$control$threads else 1
    if (!has_arcs(fit, measure)) budget <- -1
    do.call(c, unname(map_folds(split(held_out, batch), fit$control, trace_folds, fit, budget)))
  }
  warn_of_unfinished_folds(runs)
  Filter(function(run) length(run$range) > 0, runs)
}

# Whether the curve is piecewise quadratic, with the ends of its pieces known.
has_arcs <- function(fit, measure) {
  measure %in% c("deviance", "mse") && is_least_squares(fit_family(fit)) &&
    is_piecewise_linear(fit$problem) && !is_grid(fit)
}

has_future_plan <- function() {
  isNamespaceLoaded("future") && !inherits(future::plan(), "sequential")
}

# As lapply(), through futures if the user has set a plan. Without one, an item is a list of folds.
map_folds <- function(items, control, work, ...) {
  if (!has_future_plan()) {
    first <- cumsum(c(1, lengths(items)))
    describe <- function(k, count) paste("fold", first[k], "of", sum(lengths(items)))
    progress <- start_progress(control, "Cross-validating", describe)
    on.exit(progress$finish())
    return(Map(items, seq_along(items), f = function(item, k) {
      if (control$progress && !progress$report(k, length(items))) abort_interrupted_folds()
      work(item, ...)
    }))
  }
  futures <- lapply(items, function(item) {
    future::future(
      quote(do.call(work, arguments, quote = TRUE)),
      substitute = FALSE, globals = list(work = work, arguments = list(item, ...)),
      packages = "penaltypath"
    )
  })
  lapply(futures, future::value)
}

# A path survives an interrupt, but the other folds should not go on after it.
abort_interrupted_folds <- function() {
  text <- "Cross-validation was interrupted."
  stop(errorCondition(text, class = "penaltypath_interrupted", call = user_call()))
}

# A run is a list of the `path` without a fold; the `share` of the weight that it has; the `test`
# observations and their `weight`; the `range` that it covers, in the rho of the whole fit; and, for
# squared error and within its share of the `budget`, the `arcs` of its score.
trace_fold <- function(rows, fit, budget) trace_folds(list(rows), fit, budget)[[1]]

# The runs of some folds, which are traced side by side if their engine can do that.
trace_folds <- function(held_out, fit, budget) {
  runs <- lapply(held_out, new_run, fit)
  fit$problem <- without_grid(fit$problem)
  control <- replace(fit$control, c("progress", "max_events"), list(FALSE, Inf))
  paths <- Map(held_out, runs, f = function(rows, run) {
    problem <- fold_problem(fit, rows, run$share)
    new_fit(problem, run$share * fold_range(fit), control, NULL, fit$title, NULL)
  })
  pieces <- if (length(runs) > 1 && !is_grid(fit)) trace_together(paths)
  Map(runs, paths, seq_along(runs), f = function(run, path, k) {
    run$path <- if (is_grid(fit)) {
      start_grid(path, run$share * c(fit$grid[1], fit$grid))
    } else if (isTRUE(pieces[[k]]$status != "numerical")) {
      with_piece(path, pieces[[k]])
    } else {
      extend_fit(path, path$asked, path$control)
    }
    if (run$path$status == "interrupted") abort_interrupted_folds()
    run$range <- if (is_grid(fit)) rho_range(run, fit$grid) else run$path$range / run$share
    exact <- budget >= 0 && has_arcs(fit, "mse") && length(run$range)
    if (exact && reading_cost(run, run$range) <= budget * (1 - run$share)) {
      run$arcs <- fold_arcs(run, run$range)
    }
    run
  })
}

# The engines that can trace several problems at once. They never call R. This is no method, since
# an engine that is built on one of them must not inherit it.
shares_threads <- function(problem) {
  switch(class(problem)[1],
    linear_problem = !is.null(problem$loss[["x"]]),
    banded_problem = TRUE,
    FALSE
  )
}

# The first piece of each of some new fits, a thread to each. Any of them may be NULL, or all.
trace_together <- function(fits) {
  problems <- lapply(fits, `[[`, "problem")
  if (length(unique(lapply(problems, class))) > 1 || !shares_threads(problems[[1]])) {
    return(NULL)
  }
  settings <- lapply(fits, function(fit) run_settings(fit$asked, fit$control))
  pieces <- with_core_errors(if (inherits(problems[[1]], "banded_problem")) {
    core_trace_several_trends(lapply(problems, banded_data), settings)
  } else {
    settings <- Map(with_direction, settings, problems)
    core_trace_several_squares(lapply(problems, squares_data), settings)
  })
  if (identical(pieces[["status"]], "interrupted")) abort_interrupted_folds()
  pieces
}

# As training_problem(), for a regression with one response, but with no copy of the design: the
# `rows` are given the weight zero.
reweighted_problem <- function(fit, rows, share) {
  problem <- fit$problem
  weights <- replace(loss_weights(problem$loss), rows, 0)
  x <- level_constant_columns(problem$loss$x, weights)
  scale <- if (isTRUE(fit[["standardize"]])) core_column_scales(x, weights)
  problem$loss[c("x", "weights")] <- list(x, weights)
  with_scale(problem, scale, share * sum(fit[["ridge"]]))
}

# A regression of one response, with its penalties and a constant `ridge` standardised by `scale`.
with_scale <- function(problem, scale, ridge) {
  problem$loss$ridge <- scaled_ridge(ridge, scale)
  problem$terms <- rescaled_terms(problem$terms, scale)
  problem
}

rescaled_terms <- function(terms, scale) {
  lapply(terms, function(term) if (term$hard) term else replace(term, "scale", list(scale)))
}

# Rows of weight zero cost less than a copy while they are few.
fold_problem <- function(fit, rows, share) {
  loss <- fit$problem$loss
  in_place <- identical(class(loss), "squares_loss") && !inherits(fit, "signal_path") &&
    length(rows) <= length(loss$y) / 5
  if (in_place) reweighted_problem(fit, rows, share) else training_problem(fit, rows, share)
}

new_run <- function(rows, fit) {
  weights <- loss_weights(fit_observations(fit))
  list(
    share = sum(weights[-rows]) / sum(weights), test = test_observations(fit, rows),
    weight = sum(weights[rows])
  )
}

# A fit that ended for want of a minimiser says nothing of where a fold's path must end.
fold_range <- function(fit) if (fit$status == "unbounded") fit$asked else fit$range

# A fold that runs out of minimisers near zero has still done all that can be done.
warn_of_unfinished_folds <- function(runs) {
  status <- vapply(runs, function(run) run$path$status, "")
  empty <- lengths(lapply(runs, `[[`, "range")) == 0
  if (all(empty)) {
    why <- describe_ending(runs[[1]]$path)
    abort_input("folds", c("No fold can be left out. ", why), "Use other `folds`.")
  }
  bad <- c(which(empty), which(!status %in% c("complete", "unbounded")))[1]
  if (!is.na(bad)) {
    text <- paste0(
      "Without fold ", names(runs)[bad], " the path is unfinished. ",
      describe_ending(runs[[bad]]$path), "\nThe curve ",
      if (any(empty)) paste("leaves out", format_count(sum(empty), "fold"), "with no path, and "),
      "covers only the range that all folds share."
    )
    class <- c(paste0("penaltypath_", status[bad]), "penaltypath_warning")
    warning(warningCondition(text, status = status[[bad]], class = class, call = user_call()))
  }
}
