# What a regression asks of its family. A stats::family is one set of methods, in family-glm.R. Any
# other family is made by new_family(), and inherits the methods below where it has none of its own.
#
# `observed` is a list of the response `y`, a vector or a matrix with a row for each observation,
# and of any `weights`, `offset`, `strata`, `classes` and, in a signal, `site`. `eta` has a column
# for each rho and a row for each linear predictor; with K responses or classes, those of the first
# come first.
#
# Fitting
#   describe_family       a phrase for print()
#   family_offers         what may be asked of it: a list of the flags `intercept` and `strata`, and
#                         its `predictions`, `residuals`, `measures` and `criteria`, defaults first
#   family_response       a list of the checked `y`, any `classes`, and any `trials` by which the
#                         weights are multiplied; `na` lets missing values through
#   settle_family         the family with the defaults that depend on the data filled in
#   family_loss           the loss, as in loss.R; it has no default
#   signal_loss           the same for a signal; see path-signal.R
#
# Reading
#   family_mean           the prediction on the scale of the response
#   family_class          the predicted class, a row for each observation
#   deviance_parts        twice each observation's weighted loss, less that of a perfect fit; it has
#                         no default
#   family_residuals      the residuals of one `type`
#
# Choosing rho
#   family_df             the degrees of freedom
#   sample_size           the n of the criteria
#   has_unit_dispersion   whether the deviance is minus twice a log likelihood as it is
#   profile_deviance      otherwise, minus twice the log likelihood at its best scale, up to a
#                         constant; NULL if there is no closed form
#   fold_classes          values by which to stratify the folds, or NULL
#   held_out_rows         the `test` observations that score a fold
#   family_score          a fold's weighted mean score, for each column of eta

describe_family <- function(family) UseMethod("describe_family")
family_offers <- function(family) UseMethod("family_offers")
family_response <- function(family, y, na) UseMethod("family_response")
settle_family <- function(family, observed) UseMethod("settle_family")
family_loss <- function(family, x, observed, intercept, ridge) UseMethod("family_loss")
family_mean <- function(family, eta) UseMethod("family_mean")
family_class <- function(family, eta, observed) UseMethod("family_class")
deviance_parts <- function(family, observed, eta) UseMethod("deviance_parts")
family_residuals <- function(family, observed, eta, type) UseMethod("family_residuals")
family_df <- function(family, fit, rho) UseMethod("family_df")
sample_size <- function(family, observed) UseMethod("sample_size")
has_unit_dispersion <- function(family) UseMethod("has_unit_dispersion")
profile_deviance <- function(family, deviance, n) UseMethod("profile_deviance")
fold_classes <- function(family, observed) UseMethod("fold_classes")
held_out_rows <- function(family, observed, rows) UseMethod("held_out_rows")
family_score <- function(family, measure, test, eta) UseMethod("family_score")

# A family of class "<name>_family". It holds data only, its settings in `...`, so that a saved fit
# takes up the methods of the version that opens it.
new_family <- function(name, ..., link = "identity") {
  structure(
    list(family = name, link = link, ...),
    class = c(paste0(name, "_family"), "penaltypath_family")
  )
}

is_glm_family <- function(family) inherits(family, "family")

#' @export
print.penaltypath_family <- function(x, ...) {
  cat("<family> ", describe_family(x), "\n", sep = "")
  invisible(x)
}

#' @export
describe_family.default <- function(family) family$family

#' @export
family_offers.default <- function(family) {
  list(
    intercept = TRUE, strata = FALSE, predictions = c("link", "response"),
    residuals = c("response", "deviance"), measures = c("deviance", "mse", "mae"),
    criteria = c("BIC", "AIC", "EBIC")
  )
}

#' @export
family_response.default <- function(family, y, na) plain_response(y, na)

#' @export
settle_family.default <- function(family, observed) family

#' @export
family_mean.default <- function(family, eta) eta

#' @export
family_class.default <- function(family, eta, observed) label_classes(eta > 0, observed$classes)

label_classes <- function(success, classes) {
  if (is.null(classes)) classes <- c(0, 1)
  array(classes[1 + success], dim(success), dimnames(success))
}

#' @export
family_residuals.default <- function(family, observed, eta, type) {
  residual <- c(observed$y) - family_mean(family, eta)
  if (type == "response") residual else sign(residual) * sqrt(deviance_parts(family, observed, eta))
}

#' @export
family_df.default <- function(family, fit, rho) face_df(fit, rho)

#' @export
sample_size.default <- function(family, observed) count_observations(observed)

#' @export
has_unit_dispersion.default <- function(family) TRUE

#' @export
profile_deviance.default <- function(family, deviance, n) NULL

#' @export
fold_classes.default <- function(family, observed) {
  if ("class" %in% family_offers(family)$predictions) observed$y
}

#' @export
held_out_rows.default <- function(family, observed, rows) {
  observed$weights <- loss_weights(observed)
  observation_rows(observed, rows)
}

#' @export
family_score.default <- function(family, measure, test, eta) {
  y <- c(test$y)
  weights <- test$weights
  if (measure == "auc") {
    return(apply(eta, 2, area_under_curve, weights * y, weights * (1 - y)))
  }
  parts <- switch(measure,
    deviance = deviance_parts(family, test, eta),
    loss = deviance_parts(family, test, eta) / 2,
    mse = weigh(weights, (y - family_mean(family, eta))^2),
    mae = weigh(weights, abs(y - family_mean(family, eta))),
    misclassification = weights * abs(y - family_class(family, eta, list()))
  )
  colSums(parts) / sum(weights)
}

# `choice`, checked against what the family offers under `what`. `all` lists every family's choices,
# and when given whole stands for the family's default.
check_offered <- function(choice, arg, family, what, all, also = NULL) {
  offered <- family_offers(family)[[what]]
  if (is.null(choice) || identical(choice, all)) {
    return(offered[1])
  }
  if (!is_string(choice) || is.na(pmatch(tolower(choice), tolower(offered)))) {
    known <- is_string(choice) && !is.na(pmatch(tolower(choice), tolower(all)))
    choice <- check_choice(choice, arg, if (known) all else c(offered, also))
    binary <- choice %in% c("class", "misclassification", "auc")
    abort_input(
      arg,
      c(
        "`", arg, "` is \"", choice, "\", but the family is ", family$family,
        if (binary) ", not binomial", "."
      ),
      c(
        "Use ", format_list(dQuote(offered, FALSE), Inf, "or"),
        if (binary) ", unless the family is binomial", "."
      )
    )
  }
  check_choice(choice, arg, offered)
}

# For a family that has no loss of its own for a signal, that is a regression on the sites.
#' @export
signal_loss.penaltypath_family <- function(observed, family) {
  n <- NROW(observed$y)
  site <- if (is.null(observed[["site"]])) seq_len(n) else observed$site
  x <- sparse_rows(seq_len(n), site, 1, c(n, max(site)))
  family_loss(family, x, without_missing_rows(observed), FALSE, 0)
}

# A missing response has weight zero, so any other may stand in for it.
without_missing_rows <- function(observed) {
  if (anyNA(observed$y)) {
    missing <- !stats::complete.cases(observed$y)
    rows <- replace(seq_along(missing), missing, which.min(missing))
    observed$y <- observation_rows(observed["y"], rows)$y
  }
  observed
}
