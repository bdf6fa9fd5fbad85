#' Cross-validate a path
#'
#' Traces the path again without each fold in turn, and scores it on the observations left out. The
#' loss is a sum, so a path fitted to a share of the total weight is read at that share of `rho`,
#' and its `ridge` is scaled likewise. Predictors are standardised afresh within each fold. An
#' observation left out of a signal has weight zero, so the penalty fills it in.
#'
#' The squared error of a piecewise linear Gaussian path is piecewise quadratic. `rho_min` is
#' then its exact minimiser, and `rho_1se` is exact too. Any other curve is searched on a grid,
#' which is refined around its best point. With lasso and ridge terms and bounds, such folds are
#' solved only at the values that are scored. Their deviance is not followed further down once it
#' has risen by more than the fit's own deviance has still to fall, so `curve` may end above the
#' range's low end.
#'
#' Folds of a regression are drawn at random, so call [set.seed()] first to repeat a result. They
#' are stratified by class, or for survival times by event. Folds of a signal are not random: they
#' take the observations in turn, in order of position.
#'
#' Without a fold there may be no minimiser, as when it holds a dummy's only event. That fold is
#' then scored on the [limit][reg_path()]. Observations to which it gives a likelihood of zero would
#' make the deviance infinite at every `rho`, so they are left out of that curve, with a warning.
#'
#' If you have set a plan with `future::plan()`, the folds run as futures, with the same result.
#' Otherwise they have a thread each, of those in [path_control()], if they skip their knots or are
#' a Gaussian regression or trend. Any others take turns, and each has all the threads.
#'
#' @section Cost: One path for each fold, or up to 140 solves where its knots are skipped, and its
#'   predictions at each of its knots (squared error) or at about 150 values of `rho`. A chain's
#'   exact curve costs only `O(log n)` a knot.
#' @param fit A path from [reg_path()], [lasso_path()], [signal_path()] or [nnls_path()]. The folds
#'   cover its range of `rho`, as far as they all can.
#' @param folds The number of folds, or a label for each observation.
#' @param measure The weighted mean of the `"deviance"`, or of the squared error (`"mse"`) or
#'   absolute error (`"mae"`) of the mean; the first two are the same for the Gaussian family. For a
#'   binomial, also the rate of `"misclassification"` (or `"class"`), and the area under the ROC
#'   curve (`"auc"`), which is maximised. A matrix response is scored by the mean over its entries.
#'   The page of a family such as [fam_cox()] lists its own measures. The default is its loss.
#' @param relax One or more values from 0 to 1, of which the best is chosen along with `rho`; see
#'   [relax]. A relaxed curve is searched on a grid.
#' @param exact For squared error, whether to read every knot of every fold. The default is to do so
#'   unless that means more than 5e8 numbers. Otherwise a grid is refined, and the minimiser is
#'   exact only within the last interval of that search.
#' @param ... Must be empty, except that `predict()` passes it to [predict.reg_path()].
#' @return A list of class `cv_path`:
#'
#'   * `rho_min`, the best value, or the largest of several that tie.
#'   * `rho_1se`, the largest value that scores within one standard error of it.
#'   * `curve`, a data frame of the `mean` score and its standard error `se` over the folds, at
#'     those two and at a grid of `rho`, with the number of `nonzero` coefficients of `fit` there.
#'   * `exact`, whether `rho_min` is the exact minimiser over the whole range.
#'   * `measure`, `folds` (each observation's) and `fit`.
#'   * With `relax`, also `relax_min`, the best value, to which the fields above belong and which
#'     the methods use; and `relax_curves`, the curve of every value.
#'
#'   `coef()` and `predict()` read `fit`, by default at `rho_min`, and `tidy()` gives `curve`.
#' @seealso [select_rho()], which needs no refits, and [plot.cv_path()].
#' @examples
#' set.seed(1)
#' cv <- cv_path(lasso_path(mpg ~ ., mtcars), folds = 5)
#' cv
#' coef(cv, "rho_1se")
#' plot(cv)
#' @order 1
#' @export
cv_path <- function(fit, folds = 10, measure = c("deviance", "mse", "misclassification", "auc"),
                    ..., exact = NULL, relax = 0) {
  check_no_dots(...)
  budget <- if (is.null(exact)) exact_budget else if (check_flag(exact, "exact")) Inf else -1
  fit <- check_fit(fit)
  if (!inherits(fit, "reg_path")) abort_no_observations(fit)
  rho_or_knots(fit, fit$range, 1)
  measure <- check_measure(measure, fit_family(fit))
  folds <- as_folds(folds, fit)
  held_out <- split(seq_along(folds), replace(folds, !is_counted(fit), NA), drop = TRUE)
  if (measure == "auc") check_both_classes(fit, held_out)
  found <- search_folds(fit, held_out, measure, budget, relax)
  found$curve$nonzero <- nonzero_count(fit, found$curve$rho)
  result <- c(found, list(measure = measure, folds = folds, fit = fit))
  warn_if_cv_at_end(seal_fit(structure(result, class = "cv_path")))
}

check_measure <- function(measure, family) {
  if (identical(measure, "class")) measure <- "misclassification"
  if (identical(measure, "C")) measure <- "concordance"
  check_offered(measure, "measure", family, "measures", eval(formals(cv_path)$measure))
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
    classes <- fold_classes(fit_family(fit), observed)
    if (!is.null(classes)) rows <- rows[order(classes[rows])]
  } else if (!is.null(observed[["site"]])) {
    rows <- rows[order(observed$site[rows])]
  }
  replace(rep(NA_integer_, NROW(observed$y)), rows, rep_len(seq_len(count), length(rows)))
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

# The problem without the observations in `rows`, which leave a `share` of the weight.
training_problem <- function(fit, rows, share) {
  problem <- fit$problem
  observed <- fit_observations(fit)
  if (inherits(fit, "signal_path")) {
    observed$weights <- replace(loss_weights(observed), rows, 0)
    problem$loss <- loss_for_terms(signal_loss(observed, fit$family), problem)
    return(with_best_engine(problem, fit$control))
  }
  x <- given_design(problem)[-rows, , drop = FALSE]
  observed <- observation_rows(observed, -rows)
  scale <- if (isTRUE(fit[["standardize"]])) core_column_scales(x, observed$weights)
  ridge <- share * sum(fit[["ridge"]])
  problem$loss <- design_loss(x, observed, fit_family(fit), has_intercept(problem), ridge, scale)
  if (!is.null(problem[["responses"]])) scale <- per_response(scale, problem$responses, 1)
  problem$terms <- rescaled_terms(problem$terms, scale)
  problem$loss <- loss_for_terms(problem$loss, problem)
  problem
}

observation_rows <- function(observed, rows) {
  fields <- observed[names(observed) %in% c("y", "weights", "offset", "strata", "site", "x")]
  lapply(fields, function(v) if (is.null(dim(v))) v[rows] else v[rows, , drop = FALSE])
}

# What scores the fold `rows`: the family's `test` observations, in a form that link_at() takes too.
test_observations <- function(fit, rows) {
  observed <- fit_observations(fit)
  if (inherits(fit, "signal_path") && is.null(observed[["site"]])) {
    observed$site <- seq_len(NROW(observed$y))
  }
  observed$x <- fit$problem$loss[["x"]]
  held_out_rows(fit_family(fit), observed, rows)
}
