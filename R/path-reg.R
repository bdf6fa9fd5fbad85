#' Exact regularisation path of a regression
#'
#' `reg_path()` traces, for every `rho`, the minimiser of
#' \deqn{f(\beta_0, \beta) + \frac{\mathrm{ridge}}{2} \|\beta\|^2 + \rho\, P(\beta)}{
#'   f(beta0, beta) + ridge sum(beta^2) / 2 + rho P(beta)}
#' subject to the `hard` terms, where \eqn{P} is the sum of the `penalty` terms. The loss \eqn{f} is
#' half the weighted residual sum of squares or, for another `family`, half the deviance, which is
#' the negative log-likelihood up to a constant. `lasso_path()` is the same with the lasso penalty
#' and standardised predictors as its defaults.
#'
#' The loss is a sum, not a mean. So `rho` is the `lambda` of genlasso, and `n` times that of
#' glmnet.
#'
#' A Gaussian path is piecewise linear, and exact to rounding; see [fam_quantile()] for the other
#' losses that are. With any other family, [pen_ridge()] or a Euclidean penalty, the path is
#' curved between its knots, and each point that you read is solved afresh to full accuracy. The
#' predictors may be collinear or outnumber the observations; where the minimiser is not unique, one
#' is returned.
#' Where there is none at `rho = 0`, as with separated classes or zero counts, the path stops short
#' of zero with the status `"unbounded"`. It warns if you gave `rho`, or if it ends far from zero.
#'
#' @section Boundaries and limits: Under a link with a bounded domain, such as `poisson("identity")`
#'   or `binomial("log")`, the minimiser may put some means at 0 or 1. That boundary is kept to at
#'   every `rho`. It adds no knots, events, multipliers or change in the degrees of freedom.
#'
#'   There is no minimiser at any `rho` if coefficients that no term restrains separate some
#'   observations, as an unpenalised dummy with no events does. The path is then the limit, with a
#'   warning of class `penaltypath_diverging`. Those observations have the means 0 or 1, and the
#'   others are fitted without them. The coefficients named in `fit$diverging` are infinite, and
#'   [predict()][predict.reg_path()] gives the limit of each prediction. Where several directions
#'   lead to the same means, one with few such coefficients is taken.
#'
#'   Rows may differ in weight, or counts in size, by many orders. But if some combination of the
#'   coefficients is determined only by rows with under 1e-9 of the greatest information, doubles
#'   lose it near `rho = 0`. A small least squares path with affine terms is then traced in multiple
#'   precision. Any other warns, with the class `penaltypath_light_rows`, if its design has at most
#'   4e6 entries.
#' @section Skipping the knots: With thousands of nonzero coefficients there are too many events to
#'   be worth finding. A `grid` solves at chosen values of `rho` instead, each to full accuracy, for
#'   any family and terms. Any other `rho` that you read is solved from the nearest, and never
#'   interpolated. [knots()][knots.penaltypath()] and [path_events()] are then errors, `max_events`
#'   has no effect, and the other methods use the values in `fit$grid` in place of the knots.
#'
#'   Lasso and ridge terms with hard bounds have a solver of their own, which works on the columns
#'   in or near the model and checks the rest in batches. A value then costs about ten products with
#'   those columns, and one with the others. Other terms are solved by their own engine at each
#'   value, starting from the last.
#' @section Several responses: A matrix `y` is fitted by the sum of its columns' losses. Each
#'   response has an intercept and coefficients of its own, and every term applies to each response
#'   separately, unless it is in `pen_joint()`. The rows of `coef()` run through the first
#'   response's intercept and coefficients, then the second's, with names such as `mpg:wt`.
#' @section Standardising: With `standardize = TRUE`, `penalty` and `ridge` apply to each
#'   coefficient times the standard deviation of its column (weighted, with divisor `n`, and about
#'   the mean even without an intercept; 1 for a constant column). The `hard` terms and all results
#'   are on the data's scale.
#'
#'   With or without standardising, a column counts as constant if it varies only by rounding
#'   (1e-14 of its size) over the rows of positive weight.
#' @section Cost: For a Gaussian path with `n` rows and `p < n` columns, one Gram matrix and then
#'   about `p^2` flops an event. If `x` is wide or sparse, an event costs a product with `x` and an
#'   update of a factor of the free coefficients; a sparse `x` is never made dense. A very wide,
#'   dense lasso involves only the columns near to entering, and checks the rest in batches. Other
#'   families take a few Newton steps between events.
#' @param x The predictors: a base or Matrix matrix, a numeric data frame, or a vector. Or a
#'   formula.
#' @param y The response, one value for each row of `x`. For a binomial: zeros and ones, proportions
#'   (with the trials as `weights`), logical values, a factor whose second level is a success, text
#'   with two values (ordered as by [factor()]), or two columns of successes and failures. For the
#'   Gaussian family, also a matrix with a column for each response. After a formula, the data.
#' @param penalty,hard A term or a list of terms: those priced at `rho`, and those that hold at
#'   every `rho`. See [pen_lasso()] and [con_eq()]; either kind of term can play either part.
#' @param family A [family][stats::family] object, its function or its name. Its loss must be
#'   convex, as it is for every canonical link, for the probit and complementary log-log links, and
#'   for the Gamma and negative binomial families with a log link. Or one of this package's own,
#'   such as [fam_cox()] or [fam_multinomial()].
#' @param strata For the [Cox family][fam_cox()], each observation's stratum.
#' @param weights Observation weights, zero or more. They are not rescaled.
#' @param offset A known part of each observation's linear predictor. It need not be finite where
#'   the weight is zero.
#' @param intercept Fit an intercept? No term touches it. A formula's `- 1` changes the default.
#' @param standardize Apply the penalty to standardised predictors?
#' @param ridge The constant of a squared penalty, which does not change with `rho`.
#' @param alpha The elastic net's mixture, from 0 for ridge regression to 1 for the lasso. The
#'   penalty is then `list(pen_lasso(alpha), pen_ridge(1 - alpha))`; see [pen_ridge()].
#' @param grid `NULL` to find every knot, two or more values of `rho` at which to solve instead, or
#'   their number. A number of them are spaced evenly on a log scale, as in glmnet: from the largest
#'   knot down to 1e-4 of it, or to 0.01 of it if `x` has fewer rows than columns. An end of `rho`
#'   other than the default takes the place of either.
#' @param formula,data,subset,na.action,contrasts As for [lm()]. With a formula, `weights`, `offset`
#'   and `subset` are looked up in `data`, then in the formula's environment, and then where the
#'   call was made. The terms see the columns of the model matrix, less the intercept.
#' @inheritParams qp_path
#' @return A path of class `reg_path`. Read it with [coef()][coef.penaltypath()] and
#'   [predict()][predict.reg_path()], and choose `rho` with [select_rho()] or [cv_path()].
#' @inherit qp_path references
#' @seealso [signal_path()] for a series or any other signal.
#' @examples
#' fit <- lasso_path(mpg ~ ., mtcars)
#' fit
#' coef(fit, rho = c(10, 50))
#'
#' # Slopes that are fused in turn, and never positive.
#' x <- mtcars[, c("cyl", "disp", "hp", "wt")]
#' fused <- reg_path(x, mtcars$mpg, pen_fused(), hard = con_bounds(upper = 0), standardize = TRUE)
#' path_events(fused)
#'
#' # Twenty values of rho, and no knots.
#' coef(lasso_path(mpg ~ ., mtcars, grid = 20), rho = 10)
#' @export
reg_path <- function(x, y, penalty = pen_lasso(), family = gaussian(), hard = NULL, weights = NULL,
                     offset = NULL, intercept = TRUE, standardize = FALSE, ridge = 0,
                     rho = c(0, Inf), control = path_control(), ..., formula = NULL, data = NULL,
                     subset = NULL, na.action = NULL, contrasts = NULL, grid = NULL,
                     strata = NULL) {
  check_no_dots(...)
  regression_path(environment(), parent.frame(), match.call(), NULL, "Regularisation path")
}

#' @rdname reg_path
#' @export
lasso_path <- function(x, y, family = gaussian(), hard = NULL, weights = NULL, offset = NULL,
                       intercept = TRUE, standardize = TRUE, ridge = 0, rho = c(0, Inf),
                       control = path_control(), ..., penalty = pen_lasso(), formula = NULL,
                       data = NULL, subset = NULL, na.action = NULL, contrasts = NULL, alpha = 1,
                       grid = NULL, strata = NULL) {
  check_no_dots(...)
  alpha <- check_number(alpha, "alpha", min = 0, max = 1)
  if (alpha < 1 && !missing(penalty)) {
    abort_input(
      "alpha", "`alpha` and `penalty` are both given.", "Put pen_ridge() in `penalty` instead."
    )
  }
  if (alpha < 1) penalty <- list(pen_lasso(alpha), pen_ridge(1 - alpha))
  title <- if (alpha == 1) "Lasso path" else if (alpha > 0) "Elastic net path" else "Ridge path"
  regression_path(environment(), parent.frame(), match.call(), "lasso_path", title)
}

# `args` is the frame of a front door, whose arguments are not yet evaluated, and `caller` is the
# frame from which it was called.
regression_path <- function(args, caller, call, class, title) {
  has_formula <- !is.null(args$formula) || (was_given(args, "x") && inherits(args$x, "formula"))
  if (has_formula) call <- shift_arguments(args, call, if (is.null(class)) "penalty" else "family")
  family <- as_family_input(args$family)
  control <- check_control(args$control)
  standardize <- check_flag(args$standardize, "standardize")
  ridge <- check_number(args$ridge, "ridge", min = 0)
  design <- if (has_formula) formula_design(args, caller) else matrix_design(args)
  x <- as_matrix_input(design$x, "x")
  observed <- as_observations(design, family, nrow(x))
  family <- settle_family(family, observed)
  design$intercept <- design$intercept && family_offers(family)$intercept
  scale <- if (standardize) core_column_scales(x, observed$weights)
  loss <- design_loss(x, observed, family, design$intercept, ridge, scale)
  problem <- new_problem(
    loss, ncol(x), args$penalty, args$hard,
    role = "penalty", names = colnames(x), intercept = design$intercept, scale = scale,
    model_terms = design[["model_terms"]]
  )
  warn_if_rows_are_lost(fit_path(
    with_best_engine(with_responses(problem), control), args$rho, control, c(class, "reg_path"),
    title, call,
    family = family, observed = observed, standardize = standardize, ridge = ridge,
    terms = design[["terms"]], coding = design[["coding"]], na.action = design[["na.action"]],
    grid = args$grid
  ))
}

#' @export
describe_fit.reg_path <- function(fit) {
  left_out <- NROW(fit_observations(fit)$y) - nobs(fit) + length(fit[["na.action"]])
  parts <- c(
    paste0(
      format_count(nobs(fit), "observation"),
      if (left_out > 0) paste0(" (and ", left_out, " missing or of weight zero)")
    ),
    if (response_count(fit$problem) > 1) describe_responses(fit),
    if (!is.null(fit$observed[["strata"]])) {
      format_count(nlevels(fit$observed$strata), "stratum", "strata")
    },
    paste("family", describe_family(fit_family(fit))),
    if (isTRUE(fit[["standardize"]])) "standardised predictors",
    if (isTRUE(fit[["ridge"]] > 0)) paste("ridge", format_number(fit$ridge))
  )
  paste0(paste(parts, collapse = "; "), ".")
}
