#' Settings for tracing a path
#'
#' The defaults trace the whole range to full accuracy. A run that meets a limit, or is interrupted,
#' warns and keeps the path so far; [continue_path()] carries it on.
#'
#' @param direction `"up"` traces from small `rho` to large and `"down"` from large to small. Both
#'   give the same path, so the choice matters only for speed and for which end a limit keeps.
#'   `"auto"` goes down for regularisation and where the loss has no single minimum, and otherwise
#'   up.
#' @param max_events,max_seconds Stop once this many events are recorded or seconds have passed.
#'   Events that share a knot are kept together. The seconds count from the start of the call, and
#'   afresh for each fold of [cv_path()].
#' @param tie_tol A slack, or its rate of change, counts as zero below `tie_tol` times the size of
#'   the terms that it sums.
#' @param rank_tol A row or direction depends on others when its distance from their span is below
#'   `rank_tol` times its length.
#' @param drift_tol The factors are rebuilt when the optimality residual stays above `drift_tol`
#'   times the size of its terms. Slower and more accurate methods follow, up to multiple
#'   precision. If none helps, the status is `"numerical"`.
#' @param step_tol The relative error allowed in one step along a curved path. It sets the spacing
#'   of the stored points; events and coefficients are corrected to full accuracy.
#' @param stepper For curved paths: `"newton"`, a predictor with a Newton corrector, or `"rk45"`,
#'   the Dormand-Prince pair.
#' @param backend For piecewise-linear paths: `"sweep"` (the sweep operator, which needs a positive
#'   definite Hessian and hands over to the other if it has none) or `"nullspace"` (updated
#'   orthogonal factors). `"auto"` chooses, and also uses chain, graph and band structure.
#' @param threads The most threads to use. The default is 2, or the environment variable
#'   `OMP_NUM_THREADS` if that is less. Results do not depend on it.
#' @param progress Show a progress bar on long runs?
#' @param max_memory The most dense workspace to use, in bytes. A problem that needs more is refused
#'   with the size that it would need. [coef()] holds its default result to the same limit.
#' @param ... Must be empty.
#' @return A list of class `path_control`.
#' @examples
#' x <- as.matrix(mtcars[, -1])
#' nnls_path(x, mtcars$mpg, control = path_control(direction = "down"))
#' @export
path_control <- function(direction = c("auto", "up", "down"), max_events = Inf, max_seconds = Inf,
                         tie_tol = 1e-12, rank_tol = 1e-10, drift_tol = 1e-9, step_tol = 1e-6,
                         stepper = c("newton", "rk45"), backend = c("auto", "sweep", "nullspace"),
                         threads = default_threads(), progress = interactive(), max_memory = 4e9,
                         ...) {
  check_no_dots(...)
  tolerance <- function(x, arg) check_number(x, arg, min = 1e-16, max = 1e-2)
  control <- list(
    direction = check_choice(direction, "direction", c("auto", "up", "down")),
    max_events = check_number(max_events, "max_events", min = 1, whole = TRUE, finite = FALSE),
    max_seconds = check_number(max_seconds, "max_seconds", min = 0, finite = FALSE),
    tie_tol = tolerance(tie_tol, "tie_tol"),
    rank_tol = tolerance(rank_tol, "rank_tol"),
    drift_tol = tolerance(drift_tol, "drift_tol"),
    step_tol = tolerance(step_tol, "step_tol"),
    stepper = check_choice(stepper, "stepper", c("newton", "rk45")),
    backend = check_choice(backend, "backend", c("auto", "sweep", "nullspace")),
    threads = check_number(threads, "threads", min = 1, max = 1024, whole = TRUE),
    progress = check_flag(progress, "progress"),
    max_memory = check_number(max_memory, "max_memory", min = 0, finite = FALSE)
  )
  structure(control, class = "path_control")
}

# OMP_NUM_THREADS may list a count for each level of nesting, of which the first is the outermost.
default_threads <- function() {
  given <- strtoi(trimws(sub(",.*", "", Sys.getenv("OMP_NUM_THREADS"))), 10)
  if (isTRUE(given == 1)) 1 else 2
}

seconds_now <- function() proc.time()[["elapsed"]]

# A plain list of settings is accepted too, and settings changed by hand are checked afresh.
# The first check starts the clock of `max_seconds`, so a front door makes it before any long work.
# The time travels as the attribute "started", which a finished fit does not keep.
check_control <- function(control) {
  if (!is.list(control) || (length(control) > 0 && is.null(names(control)))) {
    abort_input(
      "control", c("`control` is ", describe_object(control), "."), "Make it with path_control()."
    )
  }
  checked <- do.call("path_control", unclass(control)[!duplicated(names(control))], quote = TRUE)
  `attr<-`(checked, "started", c(attr(control, "started"), seconds_now())[1])
}

seconds_left <- function(control) {
  started <- attr(control, "started")
  if (is.null(started)) control$max_seconds else control$max_seconds - (seconds_now() - started)
}

# What the core's read_options() reads. `report(rho, events)` shows progress and returns TRUE.
# A run whose clock has started keeps its results after Ctrl-C. Any other work, such as reading a
# path, is interrupted as R code is.
run_settings <- function(rho, control, report = NULL) {
  run <- list(
    rho_low = rho[1], rho_high = rho[2], report = report,
    keeps_results = !is.null(report) || !is.null(attr(control, "started"))
  )
  c(run, replace(unclass(control), "max_seconds", seconds_left(control)))
}
