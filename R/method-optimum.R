#' The constrained solution
#'
#' Once `rho` exceeds every multiplier, the penalised minimiser satisfies the constraints and stops
#' moving. `optimum()` returns that point. For a regularisation path it is the fit that every large
#' `rho` gives.
#'
#' @section Cost: That of [coef()] and [multipliers()] at one `rho`.
#' @param fit A path that reached the constrained solution. Otherwise there is an error of class
#'   `penaltypath_no_optimum`.
#' @param ... Must be empty.
#' @return A list of `x`, the solution; `value`, the loss there; `rho`, the least value in the range
#'   traced that gives it; and `multipliers`, one for each row of the terms.
#' @examples
#' optimum(qp_path(diag(2), c(-2, -1), con_le(c(1, 1), 1)))
#' @export
optimum <- function(fit, ...) {
  check_no_dots(...)
  checked <- check_fit(fit)
  # A method gets the argument as it was given, so an upgraded fit needs a call of its own.
  if (is_current(fit)) UseMethod("optimum") else optimum(checked)
}

#' @export
optimum.penaltypath <- function(fit, ...) {
  rho <- optimal_rho(fit)
  if (is.null(rho)) abort_no_optimum(fit)
  list(
    x = stats::setNames(c(coef(fit, rho)), parameter_names(fit$problem)),
    value = point_loss(fit$problem, path_point(fit, rho)),
    rho = rho, multipliers = multipliers(fit, rho)[, 1]
  )
}

# The least rho covered at which the path has reached its end; NULL if it has not.
optimal_rho <- function(fit) {
  if (length(fit$range) == 0 || !is.null(fit[["conflict"]])) {
    return(NULL)
  }
  top <- top_piece(fit)
  # A priced ridge moves x without an event, until the last node.
  if (!is.null(priced_ridge(fit$problem))) {
    last <- if (top$asymptotic) max(top$nodes$rho) else max(path_changes(fit)$rho, fit$range[1])
    return(if (top$range[2] == Inf) last)
  }
  if (top$range[2] == Inf || !any(violated_sides(fit$problem, final_sides(top)))) {
    return(max(fit$range[1], path_changes(fit)$rho))
  }
  # The range may end exactly where the last row hits.
  if (is_feasible(fit$problem, finite_x(path_point(fit, top$range[2])))) top$range[2]
}

violated_sides <- function(problem, sides) {
  by_row(problem, "weights") > 0 & (sides > 0 | (sides < 0 & by_row(problem, "equality")))
}

is_feasible <- function(problem, x) {
  all(vapply(problem$terms, function(term) {
    residual <- term_residual(term, without_intercept(problem, x))
    excess <- if (term$equality) abs(residual$value) else residual$value
    all(excess <= 1e-13 * residual$size | term$weights == 0)
  }, logical(1)))
}

abort_no_optimum <- function(fit) {
  why <- if (fit$status == "complete") {
    c("It covers only ", format_range(fit$range), ".")
  } else {
    describe_ending(fit)
  }
  remedy <- switch(fit$status,
    infeasible = "Relax the rows in `fit$conflict`; coef(fit, Inf) violates them least.",
    unbounded = "Add constraints that bound the objective.",
    "Extend the path with continue_path(fit, c(0, Inf))."
  )
  abort_input(
    "fit",
    c("`fit` did not reach the constrained solution. ", why),
    remedy,
    class = "penaltypath_no_optimum"
  )
}
