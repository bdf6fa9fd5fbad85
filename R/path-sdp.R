#' Exact penalty path of a semidefinite program
#'
#' Solves the semidefinite program that minimises \eqn{\mathrm{tr}(CX)}{tr(CX)} over positive
#' semidefinite `X` with \eqn{\mathrm{tr}(A_i X) = b_i}{tr(A_i X) = b_i}. For every `rho` it traces
#' the minimiser of
#' \deqn{\mathrm{tr}(CX) + \epsilon(\rho) \|X\|_F^2 / 2 +
#'   \rho \sum_i |\mathrm{tr}(A_i X) - b_i| + \rho \max(0, -\nu_1(X)),}{
#'   tr(CX) + eps(rho) sum(X^2) / 2 + rho sum(|tr(A_i X) - b_i|) + rho max(0, -nu_1(X)),}
#' where \eqn{\nu_1}{nu_1} is the smallest eigenvalue and `eps(rho) = eps0 * exp(-decay * rho)`.
#' That vanishing term makes the minimiser unique. The smallest eigenvalue may be multiple, and the
#' equalities may depend on each other.
#'
#' @section Events: [path_events()] has three terms. A row of `"equality"` hits when it starts to
#'   hold. The one row of `"semidefinite"` hits when the smallest eigenvalue reaches zero. Row `k`
#'   of `"multiplicity"` hits when the penalty starts to hold eigenvalue `k + 1` level with the
#'   smallest, so its multiplicity rises. Each escapes when that ends.
#'
#'   Events are normally located to full precision. Where the multipliers jump or the problem is
#'   degenerate, the path may have to leap over a short range of `rho`, whose events are then placed
#'   at its start; `print()` says how wide that was. [coef()] is a minimiser there too.
#'
#' @section How the path ends: `X` goes on moving after the last knot, while `eps` falls.
#'
#'   * `"complete"`: the constraints hold to 1e-10 of the terms that they sum, and the duality gap
#'     is about 1e-9 of the value. That point stands for every larger `rho`. If no feasible `X` is
#'     positive definite, the multipliers may grow for ever, and a gap of 2e-6 is accepted.
#'   * `"infeasible"`: `fit$certificate$y` has `sum(b * y) = -1`, and the sum of `y[i] * A[[i]]` is
#'     positive semidefinite. The path runs to the point of least violation.
#'   * `"unbounded"`: `fit$certificate$ray` is a positive semidefinite `D` with `tr(CD) = -1` and
#'     every `tr(A_i D) = 0`. The path stops once `X` is seen to run away.
#'   * `"numerical"`: none of these could be shown. `fit$best` holds the `x`, `value`, `multipliers`
#'     and `residuals` of the best point found. Typical causes are an optimum that is not attained,
#'     and a `decay` so fast that `X` swells before the penalty can hold it.
#'
#'   Rounding leaves a certificate a little short. What it proves is that no feasible `X` has a
#'   trace, or no dual solution a largest multiplier, below `fit$certificate$bound`.
#'
#' @section Units: The optimum does not depend on the units of the variables, the equalities or the
#'   cost, and nor does [certify()]'s verdict on it: both are checked in units that balance the
#'   data. The path does depend on them, since one `rho` prices every row. Where they are too uneven
#'   for it to reach the optimum, and `decay` is `NULL`, the penalty is put in balanced units, and
#'   `print()` says so. Then `fit$units` holds a `diagonal` `d` and a weight for each of the `rows`;
#'   the ridge and the eigenvalue are those of `X / outer(d, d)`, and the last multiplier is the
#'   trace of `Z * outer(d, d)`. All else is in the units given.
#'
#' @section Cost: Each event or step takes a few Newton iterations in the `m` multipliers. For a
#'   block of order `n` and rank `r`, an iteration costs `O(n^3 + m^2 n r + m^3)` flops and `O(m n
#'   r)` memory. Blocks stay blocks and sparse matrices stay sparse. The fit holds `O(m)` numbers a
#'   step, from which [coef()] works out `X`.
#' @param C A symmetric matrix, base or Matrix, or a list of them that are the blocks of a
#'   block-diagonal matrix. A diagonal block gives nonnegative variables, as in a linear program.
#' @param A A list with a symmetric matrix, in the shape of `C`, for each equality. Its names, or
#'   else those of `b`, label the equalities.
#' @param b The right-hand sides.
#' @param decay A positive number, for `eps(rho) = exp(-decay * rho)`. By default `eps0` and `decay`
#'   are chosen so that `eps` starts to fall as `rho` reaches the size of the multipliers.
#' @inheritParams qp_path
#' @return A path, of class `sdp_path`, which records the schedule as `eps0` and `decay`.
#'
#'   * [coef()][coef.penaltypath] flattens `X` by columns, one block after another.
#'   * [multipliers()] has a row `lambda[i]` for each equality, and a last row for the trace of
#'     \eqn{Z = C + \epsilon X + \sum_i \lambda_i A_i}{Z = C + eps X + sum(lambda_i A_i)}. The usual
#'     dual solution is `-lambda`.
#'   * [optimum()] gives `x` in the shape of `C`, and adds the relative `residuals` of feasibility
#'     and of the duality gap.
#'   * [certify()] checks that `Z` is positive semidefinite (`stationarity`) and complementary to
#'     `X`. Its `feasibility` is that of the constraints whose multipliers are inside their bounds,
#'     which at the end are all of them, and its `gap` is the duality gap of the penalised problem.
#' @seealso [plot.sdp_path()]
#' @inherit penaltypath-package references
#' @examples
#' # Example 4.6 of Zhou and Lange.
#' C <- matrix(c(0, 0.5, 0.5, 0), 2)
#' fit <- sdp_path(C, list(diag(c(1, 0)), diag(c(0, 1))), b = c(1, 2), decay = 1)
#' path_events(fit)
#' optimum(fit)$x
#'
#' # The Lovasz number of the 5-cycle is the square root of 5.
#' edge <- function(i, j) replace(matrix(0, 5, 5), rbind(c(i, j), c(j, i)), 1)
#' A <- c(list(diag(5)), Map(edge, 1:5, c(2:5, 1)))
#' lovasz <- sdp_path(matrix(-1, 5, 5), A, b = c(1, 0, 0, 0, 0, 0))
#' -optimum(lovasz)$value
#' certify(lovasz)
#' @export
sdp_path <- function(C, A, b, decay = NULL, rho = c(0, Inf), control = path_control(), ...) {
  check_no_dots(...)
  control <- check_control(control)
  if (!is.null(decay)) decay <- check_decay(decay)
  problem <- sdp_problem(C, A, b, decay, control)
  fit_path(problem, rho, control, "sdp_path", "Semidefinite program path", match.call())
}

check_decay <- function(decay) {
  decay <- check_number(decay, "decay")
  if (decay < 1e-100 || decay > 1e100) {
    abort_input(
      "decay", c("`decay` is ", format_number(decay), "."),
      "Give a positive rate between 1e-100 and 1e100, or NULL to have one chosen."
    )
  }
  decay
}

sdp_problem <- function(C, A, b, decay, control) {
  blocks <- as_blocks_input(C, "C")
  orders <- blocks$orders
  # The core checks its own workspace, but X, its names and C must fit first, under integer indices.
  control$max_memory <- min(control$max_memory, 96 * .Machine$integer.max)
  check_workspace(12 * sum(orders^2), control, "give `C` as smaller blocks")
  columns <- as_constraints_input(A, orders)
  b <- check_length(as_vector_input(b, "b", empty = TRUE), "b", ncol(columns), "matrix of `A`")
  cost <- as.vector(pack_blocks(list(blocks$entries), orders))
  labels <- if (is.null(names(A))) names(b) else names(A)
  listed <- is_block_list(C)
  new_problem(
    trace_loss(cost), length(cost), list(trace_term(columns, b, labels), eigenvalue_term(orders)),
    engine = "spectral", names = entry_names(orders, listed), decay = decay,
    watched = list(multiplicity_term(orders)),
    shape = list(listed = listed, names = if (listed) names(C), dimnames = blocks$dimnames)
  )
}

entry_names <- function(orders, listed) {
  unlist(lapply(seq_along(orders), function(k) {
    index <- seq_len(orders[k])
    paste0(paste0("X", if (listed) k, "[", index, ","), rep(paste0(index, "]"), each = orders[k]))
  }))
}

# A packed vector in the shape of C.
as_given_shape <- function(problem, x) {
  blocks <- unpack_blocks(x, program_data(problem)$orders)
  for (k in seq_along(blocks)) {
    names <- problem$shape$dimnames[[k]]
    if (length(unlist(names))) dimnames(blocks[[k]]) <- names
  }
  if (problem$shape$listed) stats::setNames(blocks, problem$shape$names) else blocks[[1]]
}

# A point of the engine, as optimum() gives it.
present_point <- function(problem, point) {
  labels <- describe_rows(problem, seq_len(row_count(problem)))$label
  list(
    x = as_given_shape(problem, point$x), value = loss_value(problem$loss, point$x),
    rho = point$rho, multipliers = stats::setNames(point$multipliers, labels),
    residuals = point$residuals
  )
}

# The fields that a run adds to the fit.
sdp_findings <- function(problem, outlook, status) {
  units <- outlook[["units"]]
  proof <- function(unit) outlook$certificate * if (is.null(unit)) 1 else unit
  list(
    eps0 = outlook$initial, decay = outlook$decay, units = units[c("diagonal", "rows")],
    certificate = switch(outlook$verdict,
      infeasible = list(y = proof(units$rows), bound = outlook$bound),
      unbounded = list(ray = as_given_shape(problem, proof(units$x)), bound = outlook$bound)
    ),
    # The best point need not lie on the path, so it has no rho.
    best = if (status == "numerical" && length(outlook[["best"]])) {
      present_point(problem, outlook$best)[c("x", "value", "multipliers", "residuals")]
    }
  )
}

# The point at which a fit solves its program; NULL if it has not got that far.
sdp_solution <- function(fit) {
  Find(function(point) isTRUE(point$solved), lapply(fit$pieces, `[[`, "rest"))
}

#' @export
optimum.sdp_path <- function(fit, ...) {
  solution <- sdp_solution(fit)
  if (is.null(solution)) abort_no_optimum(fit)
  solution$rho <- max(solution$rho, fit$range[1])
  present_point(fit$problem, solution)
}

#' @export
describe_fit.sdp_path <- function(fit) {
  solution <- sdp_solution(fit)
  c(
    paste0("X ", describe_orders(program_data(fit$problem)$orders), "."),
    if (length(fit[["decay"]])) {
      paste0(
        "eps(rho) = ", if (fit$eps0 != 1) paste(format_number(fit$eps0), "* "), "exp(-",
        if (fit$decay != 1) paste(format_number(fit$decay), "* "), "rho)."
      )
    },
    if (length(fit[["units"]])) "The penalty is in balanced units, `fit$units`.",
    if (length(solution)) {
      paste0(
        "Optimal value ", format(loss_value(fit$problem$loss, solution$x), digits = 7),
        ", with ", describe_residuals(solution$residuals), "."
      )
    }
  )
}
