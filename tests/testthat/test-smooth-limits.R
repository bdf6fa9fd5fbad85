test_that("a fit whose means underflow can be read anywhere in its range", {
  y <- c(rep(0, 60), round(5e4 * exp(-(1:30 - 15)^2 / 30)))
  fit <- quiet_path(signal_path, y, pen_trend(3), poisson())
  mean <- exp(coef(fit, 10^(-3:5)))
  # Cubics are not penalised, so the fit keeps the counts' first four moments.
  powers <- outer(seq_along(y) / 90, 0:3, `^`)
  expect_close(crossprod(powers, mean), rep(crossprod(powers, y), 9))
  expect_certified(fit, c(1, fit$range[1]))
  expect_true(certify(fit)$ok)
})

test_that("counts that span eleven orders of magnitude have their whole path", {
  y <- c(1, 3, 1e11, 5)
  fit <- signal_path(y, pen_matrix(diff(diag(4))), poisson())
  expect_identical(path_status(fit), "complete")
  expect_close(exp(drop(coef(fit, 0.5))) / (y + c(0.5, 0, -1, 0.5)), rep(1, 4))
})

test_that("programs with no multipliers, or no minimiser, end for the right reason", {
  for (seed in c(126, 137)) expect_identical(path_status(quiet_path(awkward_gp(seed))), "unbounded")
  # The hard rows leave only the point (0, 1), where they touch.
  touching <- quiet_path(awkward_qcqp(3184))
  expect_close(coef(touching, c(0, 1)), c(0, 1, 0, 1), 1e-6)
  for (seed in c(103, 545, 2098, 3184)) expect_null(smooth_faults(awkward_qcqp(seed)))
})

test_that("coefficients that tend to the edge of the domain have a complete path", {
  fit <- lasso_path(mpg ~ wt + qsec - 1, mtcars, Gamma())
  expect_identical(path_status(fit), "complete")
  expect_true(all(coef(fit, Inf) == 0))
  expect_certified(fit)
})

test_that("damping that is about to underflow is not blamed on the data", {
  expect_null(smooth_faults(awkward_qcqp(526)))
})

test_that("a creeping tail keeps to its bounds, and to the power at which each variable fades", {
  for (seed in c(30, 92, 212)) expect_null(smooth_faults(awkward_qcqp(seed)))
})
