certified_example <- function() {
  set.seed(1)
  W <- matrix(rnorm(40), 8)
  qp_path(diag(1:5), 3 * rnorm(5), con_le(W, runif(8)), hard = con_sum(0))
}

# The residuals of the true point at rho, after `change` has damaged it.
damaged_residuals <- function(fit, rho, change) {
  point <- change(path_point(fit, rho, multipliers = TRUE))
  optimality_residuals(fit$problem, point, rho)[1, ]
}

test_that("a true path passes at its ends, knots and midpoints", {
  fit <- certified_example()
  certificate <- certify(fit)
  expect_true(certificate$ok)
  expect_lt(certificate$max_residual, 1e-13)
  expect_identical(nrow(certificate$residuals), 2L * length(knots(fit)) + 3L)
  expect_output(print(certificate), "^Optimal")
})

test_that("damage to a point, a knot or the data is found", {
  fit <- certified_example()
  moved <- fit
  shifted <- fit
  altered <- fit
  broken <- fit
  moved$pieces[[1]]$nodes$x$value[12] <- moved$pieces[[1]]$nodes$x$value[12] * (1 + 1e-5)
  shifted$pieces[[1]]$nodes$rho <- shifted$pieces[[1]]$nodes$rho * 1.001
  altered$problem$loss$b[2] <- altered$problem$loss$b[2] + 1e-5
  broken$pieces[[1]]$nodes$x$value[12] <- NaN
  broken <- seal_fit(broken)
  for (damaged in list(moved, shifted, altered, broken)) expect_false(certify(damaged)$ok)
  expect_output(print(certify(moved)), "^NOT optimal")
})

test_that("each condition catches a fault that meets the others", {
  fit <- qp_path(1, -3, con_le(1, 1), hard = con_le(1, 2))
  failing <- function(rho, x, multipliers) {
    point <- list(x = matrix(x), multipliers = matrix(multipliers))
    residuals <- optimality_residuals(fit$problem, point, rho)[1, ]
    names(residuals)[residuals > 1e-3]
  }
  expect_identical(failing(1.5, 1.5, c(1.5, 0)), character())
  expect_identical(failing(1.5, 1.6, c(1.5, 0)), "stationarity")
  expect_identical(failing(1.5, 1, c(2, 0)), "bounds")
  expect_identical(failing(1.5, 1.8, c(1.2, 0)), "complementarity")
  expect_identical(failing(0.5, 2.5, c(0.5, 0)), "feasibility")
})

test_that("the verdict does not depend on units", {
  for (unit in c(1e-8, 1e8)) {
    fit <- qp_path(diag(c(1, unit^2)), c(-2, -unit), con_le(c(1, unit), 1))
    expect_certified(fit)
    nudge <- function(point) replace(point, "x", list(point$x * c(1, 1 + 1e-5)))
    expect_gt(max(damaged_residuals(fit, 0.5, nudge)), 1e-6)
  }
})
