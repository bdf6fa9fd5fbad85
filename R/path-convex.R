#' Exact penalty path of a smooth convex program
#'
#' Traces, for every `rho`, the minimiser of
#' \deqn{f(x) + \rho \sum_i w_i |g_i(x)| + \rho \sum_j w_j \max(0, h_j(x))}{
#'   f(x) + rho sum(w |g(x)|) + rho sum(w max(0, h(x)))}
#' subject to the hard terms, where the `g` are affine, and `f` and the `h` are smooth and convex.
#' For `qcqp_path()`, `f` is `x'Ax / 2 + b'x`. For `projection_path()` it is half the squared
#' distance from `point`, so the path leads from there to the nearest feasible point.
#'
#' Between knots the path solves a differential equation. It is followed in adaptive steps, each of
#' which ends with Newton's method, so knots and stored points are exact to nearly full precision.
#' [coef()] corrects any other point in the same way. A problem that proves to be a quadratic
#' program is handed to the method of [qp_path()].
#'
#' An objective with no minimum of its own, such as a linear one, is traced down from the
#' constrained solution for as long as there is a minimiser, and `print()` says so. If the
#' constraints cannot all hold, the path runs to the point of least violation and has the status
#' `"infeasible"`. With curved constraints that point is reached only in the limit, and the path is
#' held there once it is within rounding error.
#'
#' @section Cost: A few steps for each knot and a few evaluations for each step. Bounds and
#'   differences of two parameters are handled as structure. With `k` parameters left free by them,
#'   a factorisation costs `O(k^3)`, and is kept for as long as it serves. `fit$counts` tallies the
#'   work: `evaluations` along the path, `start_evaluations` to find its first point,
#'   `factorisations` and `steps`.
#' @param objective A function from [fn_smooth()], [fn_formula()] or [fn_quadratic()].
#' @param constraints A term or a list of terms, priced at `rho`: see [con_quadratic()] and
#'   [con_eq()].
#' @param start A point inside the domain of every function. It need not be feasible, or near the
#'   solution. Its names name the parameters. `qcqp_path()` starts from zero and `projection_path()`
#'   from `point`, unless told otherwise.
#' @param point The point to project.
#' @inheritParams qp_path
#' @inherit qp_path return
#' @inherit penaltypath-package references
#' @seealso [gp_path()] for geometric programs.
#' @examples
#' # The die of greatest entropy whose mean is 4.5.
#' entropy <- fn_smooth(function(p) sum(p * log(p)), gradient = function(p) log(p) + 1)
#' fit <- convex_path(entropy, con_eq(1:6, 4.5), start = rep(1 / 6, 6), hard = con_sum(1))
#' optimum(fit)$x
#'
#' # Projection on a half disc.
#' half_disc <- list(disc = con_quadratic(1, r = -1 / 2), right = con_ge(c(1, 0), 0))
#' fit <- projection_path(c(-2, 0.5), half_disc)
#' path_events(fit)
#' plot(fit, type = "trajectory")
#'
#' # A quadratic over the intersection of three discs.
#' disc <- function(centre) con_quadratic(2, -2 * centre, sum(centre^2) - 1)
#' discs <- list(disc(c(0.5, 0)), disc(c(-0.5, 0)), disc(c(0, 0.5)))
#' qcqp_path(matrix(c(1, -1, -1, 2), 2), c(0.5, -2), discs)
#' @export
convex_path <- function(objective, constraints = NULL, start, hard = NULL, rho = c(0, Inf),
                        control = path_control(), ...) {
  check_no_dots(...)
  control <- check_control(control)
  objective <- as_function_input(objective, "objective")
  start <- as_vector_input(start, "start")
  names <- names(start)
  if (is.null(names) && length(objective[["vars"]]) == length(start)) names <- objective$vars
  problem <- new_problem(
    NULL, length(start), constraints, hard,
    names = names, start = unname(start)
  )
  label <- list(arg = "objective", text = "the objective")
  check_hessian_room(list(objective), problem, control)
  problem$loss <- function_loss(bind_function(objective, problem, label))
  fit <- fit_program(problem, rho, control, "convex_path", "Smooth convex program", match.call())
  doubt_lost_slopes(fit)
}

# If an objective is given by its values alone, its change with some parameter may be below their
# rounding error, and the engine then sees no slope. That is checked where rho is least, since there
# the objective matters most.
doubt_lost_slopes <- function(fit) {
  f <- fit$problem$loss$fn
  if (!inherits(f, "given_function") || has_exact_gradient(f) || fit$status != "complete") {
    return(fit)
  }
  lost <- function_expansion(f, c(path_point(fit, fit$range[1])$x))[["lost"]]
  if (length(lost) == 0 || certify(fit, fit$range[1])$ok) {
    return(fit)
  }
  fit$status <- "numerical"
  fit$cause <- paste0(
    "the rounding error in the objective's value hides its slope in ",
    format_list(parameter_names(fit$problem)[lost]), " (give a `gradient`)"
  )
  warn_if_unfinished(fit)
}

#' @rdname convex_path
#' @export
qcqp_path <- function(A, b, constraints = NULL, hard = NULL, rho = c(0, Inf),
                      control = path_control(), start = NULL, ...) {
  check_no_dots(...)
  control <- check_control(control)
  problem <- quadratic_problem(A, b, constraints, hard)
  problem$start <- as_start_input(start, numeric(problem$n))
  title <- "Quadratically constrained quadratic program"
  fit_program(problem, rho, control, "qcqp_path", title, match.call())
}

#' @rdname convex_path
#' @export
projection_path <- function(point, constraints = NULL, hard = NULL, rho = c(0, Inf),
                            control = path_control(), start = NULL, ...) {
  check_no_dots(...)
  control <- check_control(control)
  point <- as_vector_input(point, "point")
  problem <- new_problem(
    squares_loss(NULL, point), length(point), constraints, hard,
    names = names(point), start = as_start_input(start, unname(point))
  )
  fit_program(problem, rho, control, "projection_path", "Projection", match.call())
}

# Binding a function that is written in R already works out its dense Hessian.
check_hessian_room <- function(functions, problem, control) {
  if (any(vapply(functions, inherits, NA, c("given_function", "formula_function")))) {
    check_workspace(3 * problem$n^2, check_control(control))
  }
}

as_start_input <- function(start, default) {
  if (is.null(start)) {
    return(default)
  }
  check_length(unname(as_vector_input(start, "start")), "start", length(default), "parameter")
}

# As fit_path(), for a problem with a `start`, on the linear engine if it is a quadratic program.
fit_program <- function(problem, rho, control, class, title, call, ...) {
  check_hessian_room(lapply(problem$terms, `[[`, "fn"), problem, control)
  problem$terms <- lapply(problem$terms, bind_term, problem)
  fit_path(with_best_engine(problem), rho, control, class, title, call, ...)
}
