#' Cross-validate a path
#'
#' Traces the path again without each fold in turn, and scores it on the observations left out. The
#' loss is a sum, so a path fitted to a share of the total weight is read at that share of `rho`,
#' and its `ridge` is scaled likewise. Predictors are standardised afresh within each fold. An
#' observation left out of a signal has weight zero, so the penalty fills it in.
#'
#' For squared error without [pen_ridge()] the curve is piecewise quadratic in `rho`. `rho_min` is
#' then its exact minimiser, and `rho_1se` is exact too. Any other curve is searched on a grid,
#' which is refined around its best point.
#'
#' Folds of a regression are drawn at random, so call [set.seed()] first to repeat a result. For a
#' binomial they are stratified by the response. Folds of a signal are not random: they take the
#' observations in turn, in order of position.
#'
#' Without a fold there may be no minimiser, as when it holds a dummy's only event. That fold is
#' then scored on the [limit][reg_path()]. Observations to which it gives a likelihood of zero would
#' make the deviance infinite at every `rho`, so they are left out of that curve, with a warning.
#'
#' If you have set a plan with `future::plan()`, the folds run as futures, with the same result.
#'
#' @section Cost: One path for each fold, and its predictions at each of its knots (squared error)
#'   or at about 150 values of `rho`. A chain's exact curve costs only `O(log n)` a knot.
#' @param fit A path from [reg_path()], [lasso_path()], [signal_path()] or [nnls_path()]. The folds
#'   cover its range of `rho`, as far as they all can.
#' @param folds The number of folds, or a label for each observation.
#' @param measure The weighted mean of the `"deviance"` or of the squared error of the mean
#'   (`"mse"`); the two are the same for the Gaussian family. For a binomial, also the rate of
#'   `"misclassification"` (or `"class"`), and the area under the ROC curve (`"auc"`), which is
#'   maximised.
#' @param exact For squared error, whether to read every knot of every fold. The default is to do so
#'   unless that means more than 5e8 numbers. Otherwise a grid is refined, and the minimiser is
#'   exact only within the last interval of that search.
#' @param ... Must be empty, except that `predict()` passes it to [predict.reg_path()].
#' @return A list of class `cv_path`:
#'
#'   * `rho_min`, the best value, or the largest of several that tie.
#'   * `rho_1se`, the largest value that scores within one standard error of it.
#'   * `curve`, a data frame of the `mean` score and its standard error `se` over the folds, at
#'     those two and at a grid of `rho`.
#'   * `exact`, whether `rho_min` is the exact minimiser over the whole range.
#'   * `measure`, `folds` (each observation's) and `fit`.
#'
#'   `coef()` and `predict()` read `fit`, by default at `rho_min`, and `tidy()` gives `curve`.
#' @seealso [select_rho()], which needs no refits, and [plot.cv_path()].
#' @examples
#' set.seed(1)
#' cv <- cv_path(lasso_path(mpg ~ ., mtcars), folds = 5)
#' cv
#' coef(cv, "rho_1se")
#' plot(cv)
#' @export
cv_path <- function(fit, folds = 10, measure = c("deviance", "mse", "misclassification", "auc"),
                    ..., exact = NULL) {
  check_no_dots(...)
  budget <- if (is.null(exact)) exact_budget else if (check_flag(exact, "exact")) Inf else -1
  fit <- check_fit(fit)
  if (!inherits(fit, "reg_path")) abort_no_observations(fit)
  rho_or_knots(fit, fit$range, 1)
  measure <- check_measure(measure, fit_family(fit))
  folds <- as_folds(folds, fit)
  held_out <- split(seq_along(folds), replace(folds, !is_counted(fit), NA), drop = TRUE)
  if (measure == "auc") check_both_classes(fit, held_out)
  runs <- map_folds(held_out, fit$control, trace_fold, fit, budget)
  warn_of_unfinished_folds(runs)
  runs <- Filter(function(run) length(run$range) > 0, runs)
  result <- c(search_curve(fit, runs, measure), list(measure = measure, folds = folds, fit = fit))
  seal_fit(structure(result, class = "cv_path"))
}

check_measure <- function(measure, family) {
  if (identical(measure, "class")) measure <- "misclassification"
  measure <- check_choice(measure, "measure", names(measure_titles))
  if (measure %in% c("misclassification", "auc") && !is_binomial(family)) {
    abort_input(
      "measure", c("`measure` is \"", measure, "\", but the family is ", family$family, "."),
      "Use \"deviance\" or \"mse\", unless the family is binomial."
    )
  }
  measure
}

is_counted <- function(fit) loss_weights(fit_observations(fit)) > 0

# A label for each observation. One that has no weight needs none.
as_folds <- function(folds, fit) {
  counted <- is_counted(fit)
  if (length(folds) == 1) {
    return(deal_folds(fit, check_number(folds, "folds", min = 2, max = sum(counted), whole = TRUE)))
  }
  if (!is.atomic(folds) || is.null(folds) || is.complex(folds) || is.raw(folds)) {
    abort_input("folds", c("`folds` is ", describe_object(folds), "."), "Give a number, or labels.")
  }
  omitted <- fit[["na.action"]]
  if (length(omitted) && length(folds) == length(counted) + length(omitted)) {
    folds <- folds[-omitted]
  }
  folds <- check_length(c(folds), "folds", length(counted), "observation")
  check_values(ifelse(is.na(folds) & counted, NA_real_, 0), "folds")
  if (length(unique(folds[counted])) < 2) {
    abort_input("folds", "`folds` puts every observation in one fold.", "Give two or more labels.")
  }
  folds
}

deal_folds <- function(fit, count) {
  observed <- fit_observations(fit)
  rows <- which(is_counted(fit))
  if (!inherits(fit, "signal_path")) {
    rows <- rows[sample.int(length(rows))]
    if (is_binomial(fit_family(fit))) rows <- rows[order(observed$y[rows])]
  } else if (!is.null(observed[["site"]])) {
    rows <- rows[order(observed$site[rows])]
  }
  replace(rep(NA_integer_, length(observed$y)), rows, rep_len(seq_len(count), length(rows)))
}

check_both_classes <- function(fit, held_out) {
  y <- fit$observed$y
  bad <- match(TRUE, vapply(held_out, function(rows) all(y[rows] == 0) || all(y[rows] == 1), NA))
  if (!is.na(bad)) {
    abort_input(
      "folds", c("Fold ", names(held_out)[bad], " of `folds` holds one class, so it has no AUC."),
      "Use fewer folds, or another `measure`."
    )
  }
}

# As lapply(), through futures if the user has set a plan.
map_folds <- function(items, control, work, ...) {
  if (!isNamespaceLoaded("future") || inherits(future::plan(), "sequential")) {
    describe <- function(k, count) paste("fold", k, "of", count)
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

# The problem without the observations in `rows`, which leave a `share` of the weight.
training_problem <- function(fit, rows, share) {
  problem <- fit$problem
  observed <- fit_observations(fit)
  if (inherits(fit, "signal_path")) {
    observed$weights <- replace(loss_weights(observed), rows, 0)
    problem$loss <- signal_loss(observed, fit$family)
    return(with_best_engine(problem, fit$control))
  }
  x <- problem$loss$x[-rows, , drop = FALSE]
  observed <- observation_rows(observed, -rows)
  scale <- if (isTRUE(fit[["standardize"]])) core_column_scales(x, observed$weights)
  ridge <- share * sum(fit[["ridge"]])
  problem$loss <- design_loss(x, observed, fit_family(fit), problem$intercept, ridge, scale)
  problem$terms <- lapply(problem$terms, function(term) {
    if (term$hard) term else replace(term, "scale", list(scale))
  })
  problem
}

observation_rows <- function(observed, rows) {
  lapply(observed[names(observed) %in% c("y", "weights", "offset", "site")], `[`, rows)
}

# A run is a list of the `path` without a fold; the `share` of the weight that it has; the `test`
# observations and their `weight`; the `range` that it covers, in the rho of the whole fit; and, for
# squared error and within its share of the `budget`, the `arcs` of its score.
trace_fold <- function(rows, fit, budget) {
  observed <- fit_observations(fit)
  weights <- loss_weights(observed)
  share <- sum(weights[-rows]) / sum(weights)
  control <- replace(fit$control, c("progress", "max_events"), list(FALSE, Inf))
  path <- withCallingHandlers(
    fit_path(
      training_problem(fit, rows, share), share * fold_range(fit), control, NULL, fit$title, NULL
    ),
    penaltypath_warning = function(w) invokeRestart("muffleWarning")
  )
  if (path$status == "interrupted") abort_interrupted_folds()
  test <- observation_rows(observed, rows)
  test$weights <- weights[rows]
  if (!inherits(fit, "signal_path")) {
    test$x <- fit$problem$loss$x[rows, , drop = FALSE]
  } else if (is.null(test[["site"]])) {
    test$site <- rows
  }
  run <- list(
    path = path, share = share, test = test, weight = sum(test$weights), range = path$range / share
  )
  exact <- is_piecewise_linear(fit$problem) && length(run$range)
  if (exact && reading_cost(run, run$range) <= budget * (1 - share)) {
    run$arcs <- fold_arcs(run, run$range)
  }
  run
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
