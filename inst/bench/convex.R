# Times the whole path of a large QCQP and a large geometric program beside ECOS at single values of
# rho, and counts the evaluations on the paper's examples.
#
# Usage: Rscript inst/bench/convex.R [--save=inst/bench/results] [--only=qcqp,gp,examples]

bench_file <- function(name) system.file("bench", name, package = "penaltypath", mustWork = TRUE)
source(bench_file("harness.R"))
source(bench_file("conic.R"))

only <- bench_option("only", c("qcqp", "gp", "examples"))

# ECOS runs at its default tolerance, at the median knot. `solves` is the path's time in such runs.
measure_program <- function(case, data, trace, as_conic, scale = identity) {
  ours <- time_call(function() trace(data))
  rho <- stats::median(knots(ours$value))
  program <- as_conic(data, rho)
  theirs <- time_call(function() solve_conic(program, tol = 1e-8))
  x <- scale(coef(ours$value, rho))
  data.frame(
    case = case, knots = length(knots(ours$value)), seconds = ours$seconds,
    ecos_seconds = theirs$seconds, solves = ours$seconds / theirs$seconds, target = 10,
    megabytes = peak_memory(trace, data), residual = certified_residual(ours$value),
    ecos_gap = max(abs(x - theirs$value[seq_along(x)]))
  )
}

seeded <- function(make, ...) {
  set.seed(1)
  make(...)
}

programs <- rbind(
  if ("qcqp" %in% only) {
    data <- seeded(random_qcqp, 200, 50)
    measure_program("QCQP, 200 variables, 50 ellipsoids", data, trace_qcqp, qcqp_as_conic)
  },
  if ("gp" %in% only) {
    data <- seeded(random_gp, 100, 50)
    measure_program("GP, 100 variables, 50 constraints", data, trace_gp, gp_as_conic, log)
  }
)
if (length(programs)) report(programs, "convex", "Whole paths beside one ECOS solve")

disc <- function(...) con_quadratic(2, -2 * c(...), sum(c(...)^2) - 1)
examples <- list(
  "4.1 from (-1, 2)" = function(...) {
    projection_path(c(-1, 2), list(con_quadratic(1, r = -0.5), con_ge(c(1, 0), 0)), ...)
  },
  "4.3" = function(...) {
    discs <- list(disc(0.5, 0), disc(-0.5, 0), disc(0, 0.5))
    qcqp_path(matrix(c(1, -1, -1, 2), 2), c(0.5, -2), discs, ...)
  },
  "4.4" = function(...) {
    objective <- posynomial(c(1, 3, 1), rbind(c(-3, 0), c(-1, -2), c(1, 1)))
    gp_path(objective, posynomial(c(1 / 6, 2 / 3), diag(c(0.5, 1))), ...)
  }
)

count_evaluations <- function(trace, stepper) {
  fit <- trace(control = path_control(stepper = stepper))
  certified_residual(fit)
  fit$counts[c("evaluations", "start_evaluations")]
}

if ("examples" %in% only) {
  newton <- vapply(examples, count_evaluations, numeric(2), "newton")
  rk45 <- vapply(examples, count_evaluations, numeric(2), "rk45")
  counts <- data.frame(
    example = names(examples), paper = c(19, 72, 7), newton = newton[1, ], rk45 = rk45[1, ],
    to_find_start = newton[2, ]
  )
  report(counts, "convex-examples", "Points at which derivatives are evaluated")
}
