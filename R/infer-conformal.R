#' Exact conformal prediction intervals
#'
#' `predict(fit, newdata, rho, interval = "conformal")` gives the full conformal set of each new
#' observation. A value of `y` is in the set if, when the same model is fitted at the same `rho`
#' with the new row added (and standardised with it), fewer than `ceiling(level * (n + 1))` of the
#' other `n` absolute residuals are below the new one. The residuals are piecewise linear in that
#' value, so the set is found exactly, with no trial grid and no held-out data.
#'
#' If the new observation and the old are exchangeable, the set covers the new response with
#' probability at least `level`. The noise may have any distribution, and the model may be wrong.
#' That probability averages over the predictors, so it is not a promise about any one row. It takes
#' `rho` as fixed: a value chosen from the same responses is not accounted for. With fewer than
#' `level / (1 - level)` observations, the set is the whole line.
#'
#' The fit must be a Gaussian regression with one response, and any affine terms or ridge. Any other
#' gives an error of class `penaltypath_unsupported`. Observations of weight zero are not counted.
#' The residuals are not weighted, and the new row is fitted with the weight in `weights`.
#'
#' @section How far the search goes: The set is nearly always one interval, but a row of high
#'   leverage can give it distant pieces, or make it unbounded. So the response is followed in both
#'   directions until a bound shows that no more of the set remains, or else to infinity.
#'
#'   There is no such bound for a wide design, where reaching infinity costs some ten whole paths.
#'   If the design is wide or singular, and `n * p * min(n, p)` is over `1e7`, the search by default
#'   ends once it has proved that no more of the set is nearer to the prediction than 50 times the
#'   largest residual. `exact = TRUE` always searches the whole line, and `exact = FALSE` never
#'   insists on it. The attribute `searched` holds the range that was covered.
#' @section Value: A matrix with a row for each new observation and the columns `fit`, `lwr` and
#'   `upr`: the prediction, and the hull of the set. The attribute `pieces` lists, for each row, a
#'   matrix of the set's intervals, without any isolated point. A row with a missing value is `NA`.
#' @section Cost: For each new row, one solve that starts from the fit, and then a pivot for each
#'   change of model as its response moves. A lasso involves only the columns near to entering.
#' @references Vovk, V., Gammerman, A. and Shafer, G. (2005). *Algorithmic Learning in a Random
#'   World*. Springer.
#'
#'   Lei, J. (2019). Fast exact conformalization of the lasso using piecewise linear homotopy.
#'   *Biometrika*, 106, 749-764.
#' @seealso [predict.reg_path()] for the arguments, and [selective_inference()] for coefficients.
#' @examples
#' fit <- lasso_path(mpg ~ ., mtcars[-(1:3), ])
#' predict(fit, mtcars[1:3, ], rho = 20, interval = "conformal", level = 0.9)
#' @name conformal
NULL

# The cost of a walk to infinity grows as n p min(n, p). At this size it is a tenth of a second.
conformal_budget <- 1e7

# In units of the largest residual. No new response that is exchangeable with the old is likely to
# be missed by this much, and the bound that proves it needs only a few events beyond the set.
conformal_horizon <- 50

# `rows` is as for link_at(), or NULL for the rows that were fitted.
conformal_intervals <- function(fit, rows, rho, level, weights, exact) {
  rho <- check_one_rho(fit, rho)
  level <- check_level(level)
  if (is.null(rows)) rows <- list(x = fit$problem$loss$x, offset = fit_observations(fit)$offset)
  count <- nrow(rows$x)
  weights <- check_new_weights(weights, count)
  centre <- link_at(fit, rows, rho)[, 1, drop = FALSE]
  offset <- rep_len(if (is.null(rows[["offset"]])) 0 else rows$offset, count)
  find_set <- conformal_searcher(fit, rho, level, exact)
  sets <- lapply(seq_len(count), function(i) {
    if (!is.finite(centre[i])) {
      return(list(from = NA_real_, to = NA_real_, searched = c(NA_real_, NA_real_)))
    }
    set <- find_set(rows$x[i, , drop = FALSE], centre[i] - offset[i], weights[i])
    lapply(set[c("from", "to", "searched")], `+`, centre[i])
  })
  ends <- function(get) t(vapply(sets, get, numeric(2)))
  result <- cbind(centre, ends(function(set) c(min(set$from), max(set$to))))
  dimnames(result) <- list(rownames(centre), c("fit", "lwr", "upr"))
  structure(
    result,
    pieces = lapply(sets, function(set) cbind(lwr = set$from, upr = set$to)),
    searched = ends(function(set) set$searched), class = c("conformal_intervals", "matrix", "array")
  )
}

# The front door from predict(), whose arguments these are.
predict_conformal <- function(fit, newdata, rho, offset, relax, level, weights, exact) {
  if (!has_affine_squares(fit) || inherits(fit, "signal_path")) {
    abort_unsupported(
      "interval",
      if (has_affine_squares(fit)) "The fit is a signal." else describe_unsupported(fit),
      c(
        "Conformal intervals are for Gaussian regressions of one response, with affine terms or a ",
        "ridge."
      )
    )
  }
  if (check_number(relax, "relax", min = 0, max = 1) > 0) {
    abort_unsupported(
      "relax", "`relax` is given with `interval`.",
      "Conformal intervals are for the penalised fit itself; leave `relax` out."
    )
  }
  rows <- if (!is.null(newdata)) new_rows(fit, newdata, offset)
  if (is.null(rows) && !is.null(offset)) {
    abort_input("offset", "`offset` is given without `newdata`.", "Give both, or neither.")
  }
  conformal_intervals(fit, rows, rho, level, weights, exact)
}

check_new_weights <- function(weights, count) {
  weights <- unname(as_vector_input(weights, "weights"))
  if (any(weights <= 0)) {
    abort_input(
      "weights", c("`weights` holds ", min(weights), "."), "Give each new row a positive weight."
    )
  }
  check_length(weights, "weights", count, "row of `newdata`", recycle = TRUE)
}

# A function of a new row `x`, a guess `y` at its response and its `weight`, which gives the ends
# `from` and `to` of the set's pieces and the range `searched`, all less `y`.
conformal_searcher <- function(fit, rho, level, exact) {
  if (!is.null(exact)) exact <- check_flag(exact, "exact")
  problem <- fit$problem
  old <- response_loss(problem, rho)
  counted <- old$weights > 0
  if (!all(counted)) old <- utils::modifyList(old, observation_rows(old, counted))
  n <- sum(counted)
  # A product such as 0.55 * 100 is whole, but for rounding.
  rank <- ceiling(level * (n + 1) * (1 - 4 * .Machine$double.eps))
  if (rank > n) {
    return(function(x, y, weight) list(from = -Inf, to = Inf, searched = c(-Inf, Inf)))
  }
  control <- response_control(fit)
  leverage <- leverage_function(old, control)
  work <- prod(n, problem$n, min(n, problem$n))
  if (is.null(exact)) exact <- !is.null(leverage) || work <= conformal_budget
  sides <- c(path_sides(fit, rho))
  function(x, y, weight) {
    loss <- old
    loss[c("row", "y", "weights")] <- list(c(as.matrix(x)) + 0, c(old$y, y), c(old$weights, weight))
    scale <- if (isTRUE(fit[["standardize"]])) core_joined_scales(old$x, loss$row, loss$weights)
    joined <- with_scale(problem, scale, sum(fit[["ridge"]]))
    loss$ridge <- as.double(ridge_at(joined, rho))
    rule <- list(
      rank = rank, leverage = if (is.null(leverage)) Inf else leverage(x),
      horizon = if (exact) Inf else conformal_horizon
    )
    finish_walk(core_conformal_set(
      loss, row_blocks(joined$terms), rho, sides, rule, run_settings(c(rho, rho), control)
    ))
  }
}

# A function that bounds x'(X'WX)^-1 x for a row x, intercept included. NULL unless X'WX is definite
# by a margin that keeps the rounding error within the 1% that is added.
leverage_function <- function(loss, control) {
  p <- ncol(loss$x)
  if (nrow(loss$x) < p + loss$intercept || 16 * p^2 > control$max_memory) {
    return(NULL)
  }
  factors <- gram_factors(loss, control)
  if (is.null(factors)) {
    return(NULL)
  }
  function(x) {
    z <- backsolve(factors$R, (c(as.matrix(x)) - factors$means) / factors$size, transpose = TRUE)
    1.01 * (sum(z^2) + loss$intercept / sum(loss$weights))
  }
}

#' @export
print.conformal_intervals <- function(x, ...) {
  print(x[, , drop = FALSE], ...)
  split <- sum(vapply(attr(x, "pieces"), nrow, 0L) > 1)
  if (split > 0) {
    cat("The set has gaps in ", format_count(split, "row"), "; see attr(, \"pieces\").\n", sep = "")
  }
  if (any(is.finite(attr(x, "searched")))) {
    cat("Far values of the response were not searched; see attr(, \"searched\") and `exact`.\n")
  }
  invisible(x)
}
