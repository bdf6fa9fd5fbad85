# tools/fuzz.R runs the first of these on many more seeds.
test_that("awkward problems are optimal, in either direction and in any units", {
  for (seed in 1:200) {
    expect_null(random_problem_faults(seed), label = paste("The faults of seed", seed))
  }
  for (seed in 1:20) {
    expect_null(random_problem_faults(seed, 25), label = paste("The faults of large seed", seed))
  }
})

test_that("an independent solver agrees on values, floors and verdicts", {
  skip_if_not_installed("ECOSolveR")
  seen <- character()
  for (seed in 1001:1120) {
    problem <- random_problem(seed)
    fit <- trace_problem(problem)
    plain <- oracle_form(problem)
    if (is.null(fit) || length(fit$range) == 0) {
      seen <- c(seen, if (is.null(fit)) "hard conflict" else "unbounded")
      expect_null(reference_point(plain, 50))
      next
    }
    if (fit$range[1] > 0) {
      seen <- c(seen, "floor")
      expect_null(reference_point(plain, fit$range[1] * 0.9))
    }
    rho <- fit$range[1] + rexp(1)
    expect_lte(suboptimality(plain, drop(coef(fit, rho)), rho), 1e-7)
    seen <- c(seen, fit$status)
  }
  expect_setequal(seen, c("complete", "infeasible", "unbounded", "floor", "hard conflict"))
})

test_that("ill-conditioned problems run to the end and are optimal", {
  for (kind in names(ill_conditioned)) {
    for (seed in 1:4) {
      for (direction in c("up", "down")) {
        fit <- trace_ill_conditioned(kind, seed, direction)
        expect_identical(path_status(fit), "complete")
        expect_true(certify(fit)$ok, label = paste(kind, seed, direction))
      }
    }
  }
})

test_that("a corrected point does not spoil the segment before it", {
  expect_true(certify(trace_ill_conditioned("monomials", 37, "up"))$ok)
  expect_certified(trace_ill_conditioned("wide_spectrum", 30, "up"), tol = 1e-8)
})

test_that("rounding makes no knot far along an infeasible path", {
  fit <- trace_problem(random_problem(3215), list(direction = "up"))
  expect_equal(max(knots(fit)), 22.1)
  expect_certified(fit)
})

test_that("rounding makes no knot and no motion where the true path stands still", {
  for (seed in c(8284, 23305, 31313, 50676, 63460)) expect_null(random_problem_faults(seed))
})

test_that("accuracy that cannot be reached is never called complete", {
  set.seed(1)
  control <- path_control(drift_tol = 1e-16, tie_tol = 1e-16)
  trace <- planted_path(with_eigenvalues(10^-(1:20 / 2)), rnorm(20))
  expect_warning(fit <- trace(control), class = "penaltypath_numerical")
  expect_identical(path_status(fit), "numerical")
})

test_that("a flat direction that rounding has tilted still ends the path at its floor", {
  for (seed in c(683, 15901, 19455, 20149, 23576)) {
    problem <- random_problem(seed, if (seed == 683) 25 else 30)
    floor <- trace_problem(problem)$range[1]
    expect_gt(floor, 0.09)
    for (k in 1:9) expect_close(trace_problem(disguise(problem))$range[1], floor, tol = 1e-6)
  }
})
