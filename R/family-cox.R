#' Cox's proportional hazards model
#'
#' The family for survival times in [reg_path()] and [lasso_path()], where `"cox"` will do. The loss
#' is minus the log partial likelihood, less a constant that makes a perfect fit's zero; the
#' deviance is twice that. At `rho = 0` the coefficients are those of `survival::coxph()`, and `rho`
#' is `n` times the `lambda` of glmnet.
#'
#' The response is a `survival::Surv()` object, right-censored or of `(start, stop]` intervals, or a
#' matrix of the same two or three columns. There is no intercept. Each stratum has its own baseline
#' hazard; give them by `strata()` in a formula, or by the argument `strata`. Times are tied only if
#' they are equal.
#'
#' A likelihood that rises for ever along some direction is *monotone*, and is treated as
#' [reg_path()] treats separation: the path stops short of `rho = 0` or, if no term restrains that
#' direction, is a limit with infinite coefficients.
#'
#' @section Reading a fit: `predict()` gives the linear predictor, which is not centred, or with
#'   `type = "response"` or `"risk"` its exponential, the relative risk. `residuals()` gives
#'   `"martingale"` or `"deviance"` residuals, and [survfit()][survfit.reg_path()] survival curves.
#'   The criteria of [select_rho()] take the number of events as the sample size.
#'
#'   [cv_path()] stratifies the folds by event. Its `"deviance"` for a fold is that of all the data
#'   less that of the other folds, both at their fit, for each unit of the fold's weight (Verweij
#'   and van Houwelingen, 1993). Its `"concordance"`, or `"C"`, is Harrell's, within the fold.
#' @section Cost: After one sort, the likelihood and its derivatives take `O(n)`. Late entry adds at
#'   most `O(m log m)` for `m` event times. A path then costs about as much as a logistic one.
#' @param ties The rule for tied events, as in `survival::coxph()`.
#' @param ... Must be empty.
#' @return A family.
#' @references Verweij, P. J. M. and van Houwelingen, H. C. (1993). Cross-validation in survival
#'   analysis. *Statistics in Medicine*, 12, 2305-2314.
#' @seealso [fam_multinomial()], and [reg_path()] for the other arguments.
#' @examplesIf requireNamespace("survival", quietly = TRUE)
#' model <- survival::Surv(time, status) ~ karno + age + trt + strata(celltype)
#' fit <- lasso_path(model, survival::veteran, "cox")
#' coef(fit, rho = c(0, 20))
#' @export
fam_cox <- function(ties = c("efron", "breslow"), ...) {
  check_no_dots(...)
  new_family("cox", ties = check_choice(ties, "ties", c("efron", "breslow")), link = "log")
}

#' @export
describe_family.cox_family <- function(family) {
  paste("Cox, with", if (family$ties == "efron") "Efron's" else "Breslow's", "rule for ties")
}

#' @export
family_offers.cox_family <- function(family) {
  utils::modifyList(NextMethod(), list(
    intercept = FALSE, strata = TRUE, predictions = c("link", "response", "risk"),
    residuals = c("martingale", "deviance"), measures = c("deviance", "concordance")
  ))
}

# `y` has the columns start, stop and status. Without a start, a subject is at risk from -Inf.
#' @export
family_response.cox_family <- function(family, y, na) {
  remedy <- "Give survival::Surv(time, status) or survival::Surv(start, stop, status)."
  refuse <- function(...) abort_input("y", c(...), remedy)
  if (inherits(y, "Surv")) {
    type <- attr(y, "type")
    if (!isTRUE(type %in% c("right", "counting"))) refuse("`y` is a Surv of type \"", type, "\".")
    y <- unclass(y)
  }
  if (!NCOL(y) %in% 2:3) refuse("`y` is ", describe_object(y), ", which holds no survival times.")
  y <- as_matrix_input(y, "y", sparse = FALSE, na = na)
  columns <- c(if (ncol(y) == 3) c("start", "stop") else "time", "status")
  if (setequal(colnames(y), columns)) y <- y[, columns, drop = FALSE]
  y <- cbind(if (ncol(y) == 2) -Inf, y)
  y[is.na(rowSums(y)), ] <- NA
  colnames(y) <- c("start", "stop", "status")
  faults <- cbind(
    "a negative time" = y[, 2] < 0 | y[, 1] < 0 & y[, 1] > -Inf,
    "a status that is neither 0 nor 1" = y[, 3] != 0 & y[, 3] != 1,
    "a start that is not before its stop" = y[, 1] >= y[, 2]
  )
  bad <- which(faults, arr.ind = TRUE)
  if (nrow(bad)) refuse("`y` holds ", colnames(faults)[bad[1, 2]], " in row ", bad[1, 1], ".")
  list(y = y)
}

is_event <- function(observed) observed$y[, "status"] %in% 1 & observed$weights > 0

#' @export
settle_family.cox_family <- function(family, observed) {
  if (!any(is_event(observed))) {
    abort_input(
      "y", "`y` has no events among the observations with weight.",
      "Give at least one observation whose status is 1."
    )
  }
  family
}

#' @export
family_loss.cox_family <- function(family, x, observed, intercept, ridge) {
  cox_loss(x, observed, family$ties, ridge)
}

#' @export
family_mean.cox_family <- function(family, eta) exp(eta)

#' @export
deviance_parts.cox_family <- function(family, observed, eta) {
  2 * observed_cox_terms(family, without_missing_rows(observed), eta)$value
}

#' @export
family_residuals.cox_family <- function(family, observed, eta, type) {
  status <- observed$y[, "status"]
  residual <- observed_cox_terms(family, without_missing_rows(observed), eta)$residual + 0 * status
  if (type == "martingale") {
    return(residual)
  }
  sign(residual) * sqrt(2 * pmax(-residual - weigh(status, log(pmax(status - residual, 0))), 0))
}

#' @export
sample_size.cox_family <- function(family, observed) sum(is_event(observed))

#' @export
fold_classes.cox_family <- function(family, observed) observed$y[, "status"]

# The risk sets need every observation, so the fold's are only marked as `held`.
#' @export
held_out_rows.cox_family <- function(family, observed, rows) {
  c(observation_rows(observed, TRUE), list(held = rows))
}

#' @export
family_score.cox_family <- function(family, measure, test, eta) {
  if (measure == "concordance") {
    risk <- orderable(eta)[test$held, , drop = FALSE]
    return(fold_concordance(observation_rows(test, test$held), risk))
  }
  training <- replace(test, "weights", list(replace(test$weights, test$held, 0)))
  deviance <- function(observed) colSums(deviance_parts(family, observed, eta))
  (deviance(test) - deviance(training)) / max(sum(test$weights[test$held]), .Machine$double.xmin)
}

# Finite numbers in the order of the linear predictors, which in a limit go first by their level.
orderable <- function(eta) {
  if (is.null(attr(eta, "level"))) {
    return(eta)
  }
  apply(attr(eta, "finite"), 2, rank) + nrow(eta) * attr(eta, "level")
}

as_surv <- function(y) {
  if (!requireNamespace("survival", quietly = TRUE)) {
    abort_input("y", "This needs the survival package.", "Install it.")
  }
  if (all(y[, 1] == -Inf)) {
    return(survival::Surv(y[, 2], y[, 3]))
  }
  survival::Surv(y[, 1], y[, 2], y[, 3])
}

fold_concordance <- function(test, eta) {
  y <- as_surv(test$y)
  strata <- if (is.null(test[["strata"]])) rep(1L, nrow(y)) else as.integer(factor(test$strata))
  scores <- apply(eta, 2, function(risk) {
    if (!any(is_event(test)) || nrow(y) < 2) {
      return(NaN)
    }
    survival::concordancefit(
      y, risk, strata, test$weights,
      reverse = TRUE, timefix = FALSE, keepstrata = FALSE, std.err = FALSE
    )$concordance
  })
  if (anyNA(scores)) {
    abort_input(
      "folds", "One of the `folds` has no pair of times to compare, so it has no concordance.",
      "Use fewer folds, or `measure = \"deviance\"`."
    )
  }
  scores
}
