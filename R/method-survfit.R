#' Survival curves of a Cox path
#'
#' A method of `survival::survfit()` for a path of the [Cox family][fam_cox()] at one `rho`. The
#' baseline hazard is estimated from the fitted observations, with the fit's rule for ties.
#'
#' There are no standard errors or confidence limits, since the usual ones would ignore the penalty.
#'
#' @section Cost: That of `predict()`, and of survival's own method.
#' @param formula A path of the Cox family, or its cross-validation.
#' @param newdata,offset The subjects, as for [predict.reg_path()]. The default is one whose linear
#'   predictor is the mean of the fitted ones, with a curve for each stratum.
#' @param rho One value or, for a cross-validation, `"rho_min"` or `"rho_1se"`.
#' @param strata The stratum of each row of `newdata`. The default takes it from the `strata()` of
#'   the formula if there are such terms, and otherwise gives each row a curve in every stratum.
#' @param relax As for [predict.reg_path()]. A cross-validation's default is its own best value.
#' @param ... Passed to `survival::survfit.coxph()`, such as `stype` or `start.time`.
#' @return A `survfit` object.
#' @examplesIf requireNamespace("survival", quietly = TRUE)
#' fit <- lasso_path(survival::Surv(time, status) ~ karno + age, survival::veteran, "cox")
#' plot(survival::survfit(fit, data.frame(karno = c(40, 80), age = 60), rho = 5), lty = 1:2)
#' @exportS3Method survival::survfit
survfit.reg_path <- function(formula, newdata = NULL, rho, ..., offset = NULL, strata = NULL,
                             relax = 0) {
  check_no_rho_alias(...names())
  fit <- check_fit(formula, "formula")
  if (!inherits(fit_family(fit), "cox_family")) {
    abort_input("formula", "The path is not of the Cox family.", "Fit it with `family = \"cox\"`.")
  }
  rho <- rho_or_knots(fit, check_number(rho, "rho", min = 0, finite = FALSE), 1)
  counted <- fit$observed$weights > 0
  observed <- observation_rows(fit$observed, counted)
  eta <- fitted_link(with_relax(fit, relax), rho)[counted]
  if (!all(is.finite(eta))) {
    abort_input(
      "formula", "The fit is a limit with infinite coefficients, so it has no baseline hazard.",
      "Penalise the coefficients in `fit$diverging`."
    )
  }
  centre <- stats::weighted.mean(eta, observed$weights)
  subjects <- data.frame(eta = 0)
  if (!is.null(newdata)) {
    given <- predict.reg_path(fit, newdata, rho, offset = offset, relax = relax)
    check_values(given, "newdata")
    subjects <- data.frame(eta = c(given) - centre, row.names = make_row_names(given))
    subjects$stratum <- new_strata(fit, newdata, strata, nrow(subjects))
  }
  model <- baseline_model(observed, eta - centre, fit$family$ties)
  curves <- survival::survfit(model, newdata = subjects, se.fit = FALSE, ...)
  curves$call <- match.call()
  curves
}

make_row_names <- function(values) if (!is.null(rownames(values))) make.unique(rownames(values))

#' @rdname survfit.reg_path
#' @exportS3Method survival::survfit
survfit.cv_path <- function(formula, newdata = NULL, rho = "rho_min", ..., relax = NULL) {
  cv <- check_cv(formula, "formula")
  survfit.reg_path(cv$fit, newdata, chosen_rho(cv, rho), ..., relax = chosen_relax(cv, relax))
}

# survival's own model, in which the coefficient of the linear predictor is held at one.
baseline_model <- function(observed, eta, ties) {
  data <- data.frame(eta = eta, weight = observed$weights)
  data$y <- as_surv(observed$y)
  data$stratum <- observed[["strata"]]
  model <- if (is.null(data[["stratum"]])) y ~ eta else y ~ eta + strata(stratum)
  environment(model) <- list2env(list(strata = survival::strata), parent = baseenv())
  fitted <- do.call(survival::coxph, list(
    model, data,
    weights = quote(weight), init = 1, ties = ties, robust = FALSE, model = TRUE, x = TRUE,
    control = survival::coxph.control(iter.max = 0, timefix = FALSE)
  ))
  # A constant predictor is taken to have no coefficient.
  fitted$coefficients[] <- 1
  fitted
}

# The strata of new rows as a factor like the fit's, or NULL if they are not given.
new_strata <- function(fit, newdata, strata, n) {
  known <- levels(fit$observed[["strata"]])
  calls <- fit[["coding"]][["strata"]]
  given <- all(unlist(lapply(calls, free_variables)) %in% names(newdata))
  if (is.null(strata) && length(calls) && given) {
    strata <- formula_strata(calls, newdata, environment(fit$terms))
  }
  if (is.null(strata)) {
    return(NULL)
  }
  strata <- check_length(as.character(strata), "strata", n, "row of `newdata`", recycle = TRUE)
  bad <- match(FALSE, strata %in% known)
  if (!is.na(bad)) {
    remedy <- c("Use ", format_list(dQuote(known, FALSE), last = "or"), ".")
    abort_input(
      "strata", c("Row ", bad, " is in the stratum \"", strata[bad], "\", which was not fitted."),
      if (length(known)) remedy else "Leave `strata` out."
    )
  }
  factor(strata, known)
}
