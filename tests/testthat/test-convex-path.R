every_way <- list(
  list(stepper = "newton", direction = "up"), list(stepper = "rk45", direction = "up"),
  list(stepper = "newton", direction = "down"), list(stepper = "rk45", direction = "down")
)

test_that("example 4.1 has its reference knots and projections", {
  cases <- list(
    list(point = c(2, 0), knots = 1, x = c(1, 0)),
    list(point = c(-1, 2), knots = 1, x = c(0, 1)),
    list(point = c(-2, 0.5), knots = c(13 / 24, 2 - sqrt(3) / 2, 2), x = c(0, 0.5))
  )
  for (control in every_way) {
    for (case in cases) {
      fit <- projection_path(case$point, half_disc(), control = control)
      expect_close(knots(fit), case$knots, 1e-11)
      expect_close(optimum(fit)$x, case$x, 1e-11)
      expect_close(optimum(fit)$value, sum((case$point - case$x)^2) / 2)
    }
  }
})

test_that("the seven points of figure 1 reach the half disc", {
  points <- list(c(-2, 0.5), c(-2, 1.5), c(-1, 2), c(2, 1.5), c(2, 0), c(1, 2), c(-0.5, -2))
  for (stepper in c("newton", "rk45")) {
    for (point in points) {
      fit <- projection_path(point, half_disc(), control = list(stepper = stepper))
      nearest <- c(max(point[1], 0), point[2])
      expect_close(optimum(fit)$x, nearest / max(sqrt(sum(nearest^2)), 1))
      expect_certified(fit)
    }
  }
})

test_that("example 4.3 hits, slides along and leaves two circles", {
  rho <- c(0.0236630761, 0.0327984934, 0.0949799244, 0.158312395, 0.241627539)
  x <- c(
    0.658791434, 1.252325625, 0.662324308, 1.249217266, 0.354643333, 0.989379320, 0.231662479,
    0.963324958, 0.0590130093, 0.8291588843
  )
  for (control in every_way) {
    fit <- paper_qcqp(control = control)
    events <- path_events(fit)
    expect_close(events$rho, rho, 1e-8)
    expect_identical(
      paste(events$label, events$event), c("h3 hit", "h3 escape", "h1 hit", "h1 escape", "h2 hit")
    )
    expect_close(coef(fit), x)
    expect_close(optimum(fit)$value, -0.988496701858, 1e-11)
  }
})

test_that("the paper's examples take fewer evaluations than it reports", {
  expect_lt(projection_path(c(-1, 2), half_disc())$counts[["evaluations"]], 19)
  expect_lt(paper_qcqp()$counts[["evaluations"]], 72)
  expect_lt(paper_gp()$counts[["evaluations"]], 7)
  expect_gt(paper_gp()$counts[["factorisations"]], 0)
})

test_that("points between the stored ones are exact, also in a saved fit", {
  file <- withr::local_tempfile()
  saveRDS(projection_path(c(30, 40), half_disc()), file)
  fit <- readRDS(file)
  rho <- c(48.9, 0.013, 7, 1.3, 0, Inf)
  expect_close(coef(fit, rho), outer(c(30, 40), 1 / (1 + pmin(rho, 49))), 1e-12)
  expect_close(multipliers(fit, rho), rbind(pmin(rho, 49), 0), 1e-12)
})

test_that("any range, a limit and continue_path() give the same path", {
  whole <- paper_qcqp()
  for (direction in c("up", "down")) {
    part <- paper_qcqp(rho = c(0.03, 0.1), control = list(direction = direction))
    expect_identical(part$range, c(0.03, 0.1))
    expect_close(knots(part), knots(whole)[2:3])
    expect_close(knots(continue_path(part)), knots(whole))
    limits <- list(direction = direction, max_events = 2)
    expect_warning(short <- paper_qcqp(control = limits), class = "penaltypath_limit")
    expect_equal(path_events(continue_path(short)), path_events(whole))
    beyond <- paper_qcqp(rho = c(50, Inf), control = list(direction = direction))
    expect_close(coef(beyond, c(50, Inf)), rep(optimum(whole)$x, 2))
    single <- paper_qcqp(rho = c(0.1, 0.1), control = list(direction = direction))
    expect_close(coef(single, 0.1), coef(whole, 0.1))
  }
  expect_warning(paper_qcqp(control = list(max_seconds = 0)), class = "penaltypath_limit")
})

test_that("a repeated constraint is one of twice the weight", {
  twice <- projection_path(c(-2, 1.5), list(half_disc(), half_disc()))
  once <- projection_path(c(-2, 1.5), half_disc())
  expect_close(knots(twice), knots(once) / 2)
  expect_close(coef(twice, 0.6), coef(once, 1.2))
  expect_certified(twice)
  freed <- con_smooth(~ -log(a + 5) - log(b + 5), weights = 0)
  expect_close(knots(projection_path(c(-2, 1.5), list(freed, half_disc()))), knots(once))
})

test_that("tangent constraints end rightly", {
  fit <- projection_path(c(2, 0), list(disc_at(0, 0), con_le(c(1, 0), 1)))
  expect_close(knots(fit), 1 / 3)
  expect_certified(fit)
  # Discs that only touch have no multipliers, so their common point is a limit.
  for (control in every_way) {
    fit <- projection_path(c(0, 1), list(disc_at(1, 0), disc_at(-1, 0)), control = control)
    expect_lt(max(abs(optimum(fit)$x)), 1e-9)
    expect_close(coef(fit, 100), c(0, 1 / 401))
    expect_length(knots(fit), 1)
  }
  expect_output(print(fit), "only in the limit")
})

test_that("a constraint that is crossed and left within a step is seen", {
  # The path runs along the axis, and clips a disc over a chord of length 0.002.
  small <- con_quadratic(2, -2 * c(5, 1), 25 - 1e-6, weights = 1e-12)
  fit <- quiet_path(projection_path, c(10, 0), list(con_le(c(1, 0), 0), small))
  expect_close(range(knots(fit)[1:4]), 5 + c(-1e-3, 1e-3), 1e-7)
})

test_that("distant points and extreme units do no harm", {
  far <- projection_path(c(6e5, 8e5), half_disc())
  expect_close(knots(far), 1e6 - 1)
  expect_close(optimum(far)$x, c(0.6, 0.8))
  cone <- convex_path(~ sqrt(1 + a^2 + b^2), con_ge(c(1, 1), 3), start = c(1e6, -1e6))
  expect_close(knots(cone), 1.5 / sqrt(5.5))
  expect_close(knots(convex_path(~ exp(a) + exp(-a), con_ge(1, 3), start = 500)), 2 * sinh(3))
  units <- c(1e-8, 1e8)
  discs <- lapply(three_discs(), function(disc) {
    con_quadratic(disc$fn$A / units %o% units, disc$fn$b / units, disc$fn$constant)
  })
  fit <- qcqp_path(matrix(c(1, -1, -1, 2), 2) / units %o% units, c(0.5, -2) / units, discs)
  expect_close(knots(fit), knots(paper_qcqp()))
})

test_that("an empty feasible set gives the point of least violation", {
  apart <- list(left = disc_at(-2, 1), right = disc_at(2, 1), idle = con_le(c(0, 1), 9))
  for (control in every_way) {
    expect_warning(fit <- projection_path(c(3, 3), apart, control = control), "left and right")
    expect_identical(path_status(fit), "infeasible")
    expect_close(coef(fit, Inf), c(0, 1))
    expect_certified(fit, c(0.1, 10, 1e13))
    edge <- quiet_path(
      projection_path, c(3, 1), list(half_disc()$disc, con_ge(c(1, 0), 2)),
      control = control
    )
    expect_close(knots(edge), c(0.5, 1))
    expect_certified(edge, c(2, 1e13))
  }
  expect_error(optimum(fit), class = "penaltypath_no_optimum")
  expect_input_error(projection_path(c(3, 3), hard = apart), "cannot all hold")
})

test_that("hard terms hold all along the path", {
  fit <- projection_path(c(-2, 1.5), half_disc()["right"], hard = half_disc()["disc"])
  x <- coef(fit, c(0, 0.5, 1.5))
  expect_close(colSums(x^2), rep(1, 3))
  expect_close(x[1, ] / x[2, ], c(-2, -1.5, -0.5) / 1.5)
  expect_identical(rownames(multipliers(fit, 1)), c("right_1", "disc"))
})

test_that("an objective with no minimum is traced from the constrained end", {
  fit <- qcqp_path(0, c(3, 4), half_disc()$disc)
  expect_identical(path_status(fit), "complete")
  expect_close(optimum(fit)$x, -c(0.6, 0.8))
  expect_close(coef(fit, 0.01), -c(300, 400))
  expect_output(print(fit), "traced\\s+down")
  expect_error(coef(fit, 0), class = "penaltypath_range_error")
  tails <- convex_path(~ exp(a) + exp(b), con_ge(c(1, 1), 0), start = c(1, 2))
  expect_close(coef(tails, 1e-3), log(c(1e-3, 1e-3)))
  expect_warning(
    qcqp_path(0, c(1, 1), con_quadratic(diag(1:0), r = -1)),
    class = "penaltypath_unbounded"
  )
})

test_that("a Hessian that is singular at the start is passed", {
  fit <- convex_path(~ a^4 + b^4, con_ge(c(1, 1), 2), start = c(1, 2))
  expect_close(knots(fit), 4)
  expect_close(coef(fit, 0.5), c(0.5, 0.5))
  expect_certified(fit)
})

test_that("the die of greatest entropy is the tilted one", {
  tilted <- function(theta) exp(theta * 1:6) / sum(exp(theta * 1:6))
  value <- function(p) sum(p * log(p))
  gradient <- function(p) log(p) + 1
  hessian <- function(p) diag(1 / p)
  ways <- list(fn_smooth(value, gradient, hessian), fn_smooth(value, gradient), value)
  for (entropy in ways) {
    fit <- convex_path(entropy, con_eq(1:6, sum(1:6 * tilted(1))), rep(1, 6), hard = con_sum(1))
    expect_close(knots(fit), 1)
    expect_close(coef(fit, c(0.3, Inf)), c(tilted(0.3), tilted(1)))
    expect_certified(fit)
  }
})

test_that("a quadratic program in disguise goes to the linear engine", {
  line <- con_smooth(~ a + 2 * b - 1)
  fit <- convex_path(~ (a - 1)^2 + (b - 2)^2 / 2 + 7, list(edge = line), start = c(0, 0))
  expect_s3_class(fit$problem, "linear_problem")
  expect_close(knots(fit), knots(qp_path(diag(2:1), c(-2, -2), con_le(1:2, 1))))
  expect_close(optimum(fit)$value, 7 + 16 / 9)
  expect_identical(path_events(fit)$label, "edge")
  flat <- qcqp_path(diag(2), c(-2, 0), con_quadratic(0, c(1, 0), -1))
  expect_s3_class(flat$problem, "linear_problem")
  expect_s3_class(projection_path(1:2, con_sum(1))$problem, "linear_problem")
})

test_that("random QCQPs agree with an interior-point method", {
  skip_if_not_installed("ECOSolveR")
  source(system.file("bench", "conic.R", package = "penaltypath"), local = TRUE)
  for (seed in 1:4) {
    set.seed(seed)
    data <- random_qcqp(8, 5)
    fit <- trace_qcqp(data)
    expect_certified(fit)
    for (rho in c(0.1, 0.5, 2) * max(knots(fit))) {
      expect_close(coef(fit, rho), solve_conic(qcqp_as_conic(data, rho))[1:8], 1e-4)
    }
  }
})

test_that("small problems full of ties have optimal paths", {
  for (seed in c(1:25, 41, 123, 156, 227, 2135)) {
    expect_null(smooth_faults(awkward_qcqp(seed)), label = paste("The fault of seed", seed))
  }
})

test_that("a trajectory is drawn for any two parameters", {
  withr::local_pdf(NULL)
  fit <- paper_qcqp()
  expect_identical(plot(fit, type = "trajectory", col = "red", main = "Discs"), fit)
  frame <- graphics::par("usr")
  expect_true(frame[1] < 0.059 && frame[2] > 1 && frame[3] < 0.829 && frame[4] > 1.5)
  expect_silent(plot(paper_gp(), type = "trajectory", rho = c(0, 0.1), which = 2:1))
  expect_silent(plot(convex_path(~ -log(a) - log(b), con_sum(1), c(1, 1)), type = "trajectory"))
  expect_silent(plot(qp_path(diag(3), 1:3, con_bounds(0)), type = "trajectory"))
  expect_silent(plot(projection_path(c(0, 0), half_disc()), type = "trajectory"))
  expect_input_error(plot(fit, type = "trajectory", which = c(1, 1)), "two different")
})
