#' Tests and confidence intervals after selection
#'
#' A refit by [lm()] ignores that its columns were chosen for fitting the same response, so its
#' p-values are too small and its intervals too short. `selective_inference()` conditions on the
#' selection instead. Given that the fit at `rho` selects this model, each p-value is exactly
#' uniform under its null hypothesis, and each interval covers with probability `level`.
#'
#' For a lasso there is a row for each selected coefficient. Its estimate is that of weighted least
#' squares on the selected columns, without the ridge or the `hard` terms. For a fused chain there
#' is a row for each change point, and the estimate is the mean of the segment after it less the
#' mean of the one before. (In a regression, it is the step in the fused coefficients.) The quantity
#' tested is what the same estimate would be for a response with no noise. So the selected model
#' need not be true, but the meaning of a coefficient depends on which others were selected.
#'
#' Each estimate is a contrast \eqn{\eta^\top y}{eta'y}. The response is moved along the line on
#' which only that contrast changes, and the solution at `rho` is followed exactly, to infinity in
#' both directions. The values at which the model is the same truncate the estimate's normal law.
#' The p-value and the limits come from that law, with equal tails, and keep their accuracy however
#' far into its tails they lie.
#'
#' An estimate near the edge of its truncation set says little, and its interval is long. One that
#' is on the edge, as it can be when `rho` is a knot, says nothing: its limits are infinite and its
#' p-value is 1.
#'
#' @section What is assumed:
#' * The errors are independent and normal, with variance `sigma^2` divided by the observation's
#'   weight. The predictors are fixed.
#' * **`rho` was not chosen from this response.** A value from [cv_path()], [select_rho()] or
#'   [knots()] is a further selection, which is not accounted for.
#' * `sigma` is known. An estimate is treated as known, which is fair only if it has many degrees of
#'   freedom.
#' * Penalty weights and constraints do not depend on the response, as an adaptive lasso's do.
#'
#' Each row is valid on its own. Nothing is adjusted for testing several.
#' @section Cost: For each row, a pivot for each change of model along its line, in a problem with
#'   only the selected columns or segments. With `hard` inequalities that join several coefficients,
#'   or a chain that has `hard` terms or a design, it is the whole problem.
#' @param fit A Gaussian path of one response. Its penalty is a lasso, with any weights and ridge,
#'   or a fused chain, and its `hard` terms are affine. Any other gives an error of class
#'   `penaltypath_unsupported`.
#' @param rho One value of the penalty constant.
#' @param sigma The standard deviation of an error of unit weight. The default is the residual
#'   standard error of least squares on all the predictors, so it must be given unless there are
#'   more observations than parameters. For a signal, that means unless positions repeat.
#' @param level The confidence level.
#' @param condition `"model"` conditions on which coefficients are nonzero, or where the changes
#'   are. `"signs"` also conditions on their signs, as Lee and others (2016) do, which gives longer
#'   intervals.
#' @param ... Must be empty, except for graphical parameters in `plot()`.
#' @return A data frame of class `selective_inference`, with the columns `term`, `estimate`,
#'   `p_value` (two-sided, for a value of zero), `lower` and `upper`. Its attributes are `rho`,
#'   `level`, `condition`, `sigma`, `sigma_source` (how that was found), `std_error` (each
#'   estimate's, before selection) and `truncation` (for each row, a matrix of the intervals to
#'   which its estimate is confined).
#'
#'   `plot()` draws a forest plot, in which an arrow marks an interval that runs off the axis.
#'   `tidy()` gives a tibble with broom's names: `term`, `estimate`, `p.value`, `conf.low` and
#'   `conf.high`.
#' @references Lee, J. D., Sun, D. L., Sun, Y. and Taylor, J. E. (2016). Exact post-selection
#'   inference, with application to the lasso. *Annals of Statistics*, 44, 907-927.
#'
#'   Le Duy, V. N. and Takeuchi, I. (2022). More powerful conditional selective inference for
#'   generalized lasso by parametric programming. *Journal of Machine Learning Research*, 23, 1-37.
#' @seealso [relax] for the refit, and [conformal] for prediction intervals.
#' @examples
#' tests <- selective_inference(lasso_path(mpg ~ ., mtcars), rho = 20, sigma = 2.5)
#' tests
#' plot(tests)
#'
#' # Did the flow of the Nile change?
#' fit <- signal_path(Nile, positions = time(Nile))
#' selective_inference(fit, rho = 1000, sigma = mad(diff(Nile)) / sqrt(2))
#' @order 1
#' @export
selective_inference <- function(fit, rho, sigma = NULL, level = 0.95,
                                condition = c("model", "signs"), ...) {
  check_no_dots(...)
  fit <- check_fit(fit)
  control <- response_control(fit)
  rho <- check_one_rho(fit, rho)
  level <- check_level(level)
  condition <- check_choice(condition, "condition", c("model", "signs"))
  model <- selected_model(fit, rho)
  if (rho == 0 && observation_count(fit) < parameter_count(fit$problem)) {
    abort_input(
      "rho", "There are more parameters than observations, so `rho` = 0 selects no one model.",
      "Give a positive value."
    )
  }
  noise <- if (is.null(sigma)) estimate_sigma(fit, control) else check_sigma(sigma)
  tests <- model_contrasts(model, noise$sigma)
  sets <- truncation_sets(model, tests, rho, condition == "signs", control)
  found <- vapply(seq_along(sets), function(k) {
    if (min(sets[[k]]) > -edge_distance || max(sets[[k]]) < edge_distance) {
      return(c(1, -Inf, Inf))
    }
    truncated_inference(sets[[k]], -tests$estimate[k] / tests$se[k], level)
  }, numeric(3))
  table <- data.frame(
    term = as.character(model$terms), estimate = tests$estimate, p_value = found[1, ],
    lower = tests$estimate + tests$se * found[2, ], upper = tests$estimate + tests$se * found[3, ],
    row.names = NULL
  )
  truncation <- Map(function(set, at, se) at + se * set, sets, tests$estimate, tests$se)
  structure(
    table,
    class = c("selective_inference", "data.frame"), rho = rho, level = level,
    condition = condition, sigma = noise$sigma, sigma_source = noise$source,
    std_error = stats::setNames(tests$se, table$term),
    truncation = stats::setNames(truncation, table$term)
  )
}

# In standard errors. Nearer to an edge than this, the distance is mostly rounding error, and the
# limits are inversely proportional to it.
edge_distance <- 1e-11

check_sigma <- function(sigma) {
  if (check_number(sigma, "sigma", min = 0) == 0) {
    abort_input("sigma", "`sigma` is 0.", "Give the noise's standard deviation, which is positive.")
  }
  list(sigma = as.double(sigma), source = "given")
}

# From the residuals of least squares with no term and no ridge.
estimate_sigma <- function(fit, control) {
  problem <- fit$problem
  loss <- problem$loss
  n <- observation_count(fit)
  df <- rss <- 0
  if (is.null(loss[["x"]])) {
    df <- n - sum(loss_weights(loss) > 0)
    rss <- 2 * sum(loss[["excess"]])
  } else if (n > problem$n) {
    check_workspace(2 * problem$n^2, control, "give `sigma`")
    problem$terms <- list()
    problem$loss$ridge <- 0
    rss <- 2 * loss_value(problem$loss, as.matrix(solve_refit(problem, integer(), control)$x))
    gram <- core_weighted_gram(loss$x, loss$weights, problem$intercept, control$threads)
    scale <- 1 / sqrt(ifelse(diag(gram) > 0, diag(gram), 1))
    df <- n - parameter_count(problem) + ncol(null_basis(gram * outer(scale, scale)))
  }
  if (df < 1 || !isTRUE(rss > 1e-26 * sum(loss_weights(loss) * loss$y^2))) {
    abort_input(
      "sigma",
      c(
        "`sigma` cannot be estimated: least squares with ",
        format_count(parameter_count(problem), "parameter"), " leaves no residual in ",
        format_count(n, "observation"), "."
      ),
      c(
        "Give `sigma`, the standard deviation of the noise",
        if (is.null(loss[["x"]])) "; for a step function, mad(diff(y)) / sqrt(2) estimates it", "."
      )
    )
  }
  source <- paste("estimated by full least squares on", format_count(df, "degree"), "of freedom")
  list(sigma = sqrt(unname(rss) / df), source = source)
}

# Each contrast's `estimate` and standard error `se`. A column of `moves` is the change in the
# response that raises one estimate by its standard error, and leaves all that is independent of it.
model_contrasts <- function(model, sigma) {
  loss <- model$loss
  if (length(model$terms) == 0) {
    return(list(estimate = numeric(), se = numeric()))
  }
  x <- centre_like(loss, loss$x %*% model$basis)
  root <- sqrt(loss$weights)
  factors <- qr(root * x, design_rank_tol)
  if (factors$rank < ncol(x)) {
    abort_input(
      "rho",
      c(
        "The ", ncol(x), " columns that are selected at this `rho` have rank ", factors$rank,
        ", so least squares does not determine their coefficients."
      ),
      "Give a larger `rho`, or leave out columns that depend on others.",
      class = "penaltypath_singular"
    )
  }
  whitened <- backsolve(qr.R(factors), model$contrasts, transpose = TRUE)
  size <- sqrt(colSums(whitened^2))
  list(
    estimate = c(crossprod(model$contrasts, qr.coef(factors, root * centre_like(loss, loss$y)))),
    se = sigma * size,
    moves = x %*% backsolve(qr.R(factors), whitened) * rep(sigma / size, each = nrow(x))
  )
}
