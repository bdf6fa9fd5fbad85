#' Exact penalty path of a quadratic program
#'
#' Traces, for every `rho`, the minimiser of
#' \deqn{x'Ax/2 + b'x + \rho \sum_i w_i |g_i(x)| + \rho \sum_j w_j \max(0, h_j(x))}{
#'   x'Ax / 2 + b'x + rho sum(w |g(x)|) + rho sum(w max(0, h(x)))}
#' subject to the hard terms. The path is piecewise linear, unless a term is [pen_ridge()] or a
#' Euclidean norm, and is exact up to rounding. It runs from the unconstrained minimum to the
#' constrained one, which [optimum()] returns.
#'
#' Rows may be tied, repeated or dependent, and `A` may be singular or zero. Nothing is perturbed,
#' dropped or added to make a problem easier. With a singular `A` the minimiser may jump at a knot,
#' or exist only above some `rho`; `print()` reports both. Constraints that cannot all hold give the
#' path to the point of least violation and the status `"infeasible"`. See [path_status()].
#'
#' @section Cost: Each event updates a factorisation. With `n` variables and `m` rows other than
#'   bounds, that is `(n + m)^2` flops by the sweep operator where `A` is positive definite and `m`
#'   is at most `3 n`. Otherwise it is `O(k^2)` for `k` variables off their bounds, plus a product
#'   with `A` and with the rows. With a definite `A` and thousands of rows, an event involves only
#'   the rows near zero, and the rest are checked in batches. The fit holds the nonzero entries of
#'   `x` at each knot.
#' @param A A symmetric positive semidefinite matrix, base or Matrix. One number stands for that
#'   multiple of the identity, so `A = 0` is a linear program. Asymmetry or negativity up to 1e-8 of
#'   the diagonal is taken for rounding error.
#' @param b The linear term. Its names, or else the column names of `A`, name the parameters.
#' @param constraints A term or a list of terms, priced at `rho`: see [con_eq()] and [pen_lasso()].
#' @param hard A term or a list of terms that hold at every `rho`. It is an error if they cannot.
#' @param rho The range to trace. It may lie anywhere, and only it is stored.
#' @param control Settings from [path_control()].
#' @param ... Must be empty.
#' @return A path, of class `penaltypath`. Read it with [coef()][coef.penaltypath],
#'   [path_events()] and [optimum()], and check it with [certify()].
#' @inherit penaltypath-package references
#' @examples
#' # The portfolio of least variance that is fully invested and holds no short position.
#' returns <- diff(log(EuStockMarkets)) * 100
#' fit <- qp_path(cov(returns), numeric(4), con_bounds(lower = 0), hard = con_sum(1))
#' fit
#' optimum(fit)$x
#' @export
qp_path <- function(A, b, constraints = NULL, hard = NULL, rho = c(0, Inf),
                    control = path_control(), ...) {
  check_no_dots(...)
  control <- check_control(control)
  problem <- quadratic_problem(A, b, constraints, hard, seconds_left(control))
  title <- if (all(matrix_diagonal(problem$loss$A) == 0)) "Linear program" else "Quadratic program"
  fit_path(problem, rho, control, "qp_path", title, match.call())
}

# Checking that a large `A` is semidefinite may take all of `max_seconds`. The problem then has the
# engine "unchecked", which finishes the check when the path is carried on.
quadratic_problem <- function(A, b, constraints, hard, max_seconds = NULL) {
  b <- as_vector_input(b, "b")
  A <- as_hessian_input(A, "A", length(b))
  stopped <- is.list(with_core_errors(check_semidefinite(A, "A", max_seconds)))
  names <- if (length(b) == nrow(A) && !is.null(names(b))) names(b) else colnames(A)
  b <- check_length(b, "b", nrow(A), "row of `A`", recycle = TRUE)
  problem <- new_problem(quadratic_loss(A, b), nrow(A), constraints, hard, names = names)
  if (stopped) with_engine(problem, "unchecked") else with_best_engine(problem)
}

#' @export
trace_piece.unchecked_problem <- function(problem, settings, resume = NULL) {
  started <- seconds_now()
  check_semidefinite(problem$loss$A, "A", settings$max_seconds)
  settings$max_seconds <- settings$max_seconds - (seconds_now() - started)
  problem <- with_best_engine(problem)
  c(trace_piece(problem, settings), list(updates = list(problem = problem)))
}
