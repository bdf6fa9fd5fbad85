# Answers that only the light parts of the data decide, and data that are rounding error.

test_that("light rows choose between columns that a heavy row makes all but parallel", {
  # The second column leans towards y, by however little.
  for (light in c(1e-12, 1e-16, 1e-30)) {
    x <- rbind(c(2, 5) * light, 1)
    expect_close(nnls_solve(x, c(3, 50)), c(0, 50))
    expect_close(nnls_solve(x, c(-3, 50)), c(50, 0))
    # Opposed in the heavy row, they reach y together.
    opposed <- rbind(c(-1, 1), c(1, 2) * light)
    expect_close(nnls_solve(opposed, c(0, 3)) * light, c(1, 1))
    # A third column makes the light entries' row as heavy as any.
    expect_close(nnls_solve(cbind(x, c(-1, 0)), c(3, 50)), c(0, 50, 0))
  }
  skip_if_not_installed("gmp")
  for (seed in c(5026, 7454, 7604, 8038, 9715, 9837, 27410, 50461)) {
    expect_identical(structured_case(seed, "nnls")[1:2], list(faults = NULL, complete = TRUE))
  }
})

test_that("a gap that is only the data's rounding makes no knot", {
  for (seed in c(852, 1945)) expect_null(random_problem_faults(seed))
})

test_that("a singular product with rounding error for its zeros is certified", {
  root <- rbind(c(-1, 1, 0, 1), c(-1, -1, -2, -1), c(0, 1, 1, 1))
  A <- replace(crossprod(root), c(2, 5, 4, 13), c(-5e-17, -5e-17, 2e-17, 2e-17))
  problem <- new_problem(quadratic_loss(A, c(1, 0, 1, 0)), 4, NULL)
  residual <- function(x) {
    max(optimality_residuals(problem, list(x = cbind(x), multipliers = matrix(0, 0, 1)), 0))
  }
  expect_lt(residual(c(-0.5, 0, 0, 0)), 1e-11)
  expect_gt(residual(c(-0.5, 1e-9, 0, 0)), 1e-7)
  fit <- qp_path(A, c(1, 0, 1, 0))
  expect_close(root %*% coef(fit, 0), c(0.5, 0.5, 0))
  expect_certified(fit)
  expect_null(random_problem_faults(1046))
})

test_that("a rho within the gap of a restart can be read", {
  skip_if_not_installed("gmp")
  for (seed in c(43276, 43676)) {
    fit <- plant_program(seed)$trace()
    ends <- fit$pieces[[1]]$nodes$rho
    rho <- c(checkpoints(fit), ends[-1] - diff(ends) / 2)
    expect_true(all(is.finite(coef(fit, rho))))
  }
})

test_that("a tiny correlation still decides a tiny parameter", {
  fit <- qp_path(rbind(c(1, 1e-20), c(1e-20, 1)), c(0, -1), con_le(c(0, 1), 2))
  point <- path_point(fit, 1, multipliers = TRUE)
  expect_close(point$x / c(1e-20, 1), c(-1, 1))
  point$x[1] <- point$x[1] * (1 + 1e-4)
  expect_gt(max(optimality_residuals(fit$problem, point, 1)), 1e-7)
})

test_that("a row is held to zero by a multiplier that is small beside the forces", {
  # The row sets x1, which is so nearly flat that its multiplier is 1e-9 of the other two forces.
  terms <- list(con_eq(c(1, 0), 1, 1e-8), con_le(c(-1, 0), -5))
  fit <- qp_path(diag(c(1e-9, 1)), c(1 - 2e-9, -1), terms, rho = c(0, 2))
  point <- path_point(fit, 1, multipliers = TRUE)
  expect_close(point$x, c(1, 1))
  expect_certified(fit, 1)
  point$x[1] <- 1 + 1e-4
  expect_gt(max(optimality_residuals(fit$problem, point, 1)), 1e-7)
})

test_that("one vast response does not take the digits of a coefficient that ignores it", {
  y <- c(0.1, 0.2, 0.6, 1e13)
  expect_close(coef(lasso_path(c(0, 0, 0, 1), y), 0)[1], 0.3, 1e-12)
  skip_if_not_installed("gmp")
  expect_null(scaled_problem_report(1488)$faults)
})

test_that("a larger design keeps those digits too, or says that it may not", {
  trace <- function(p, vast) {
    x <- rbind(cbind(diag(p), 0), 0, c(numeric(p), 1))
    lasso_path(x, c(seq_len(p), 0.3, vast), rho = c(0, 1e-3))
  }
  expect_close(coef(trace(70, 1e13), 0)[1:3], c(0.3, 0.7, 1.7), 1e-12)
  expect_output(print(trace(200, 1e13)), "1e9 times")
  expect_no_match(capture_output(print(trace(200, 1e3))), "1e9 times")
})

test_that("a walk that fails again at once, for ever, is given up and traced precisely", {
  skip_if_not_installed("gmp")
  report <- scaled_problem_report(1109)
  expect_true(report$complete)
  expect_null(report$faults)
})

test_that("the certificate is right about planted and exact answers that once misled it", {
  skip_if_not_installed("gmp")
  expect_null(smooth_units_faults(34045)$certificate)
  expect_null(structured_case(73, "synthesis")$faults)
  expect_null(structured_case(1741, "banded")$faults)
  for (seed in c(5043, 5522, 9616)) expect_null(scaled_problem_report(seed)$faults)
})

test_that("a limit is found among the few columns that a lasso leaves free", {
  withr::local_seed(1)
  x <- cbind(matrix(rnorm(400), 40), dummy = rep(1:0, c(5, 35)))
  y <- c(numeric(5), rbinom(35, 1, 0.5))
  term <- pen_lasso(c(rep(1, 10), 0))
  for (given in list(x, as_general_sparse(x), replace(x, 401:440, x[, 11] + 1e9))) {
    expect_warning(
      fit <- reg_path(given, y, term, binomial(), rho = c(1, Inf)),
      class = "penaltypath_diverging"
    )
    expect_identical(setdiff(fit$diverging, "(Intercept)"), "dummy")
    expect_close(fitted(fit, Inf), rep(c(0, mean(y[-(1:5)])), c(5, 35)))
  }
})

test_that("a slope that is lost in the value's rounding is neither complete nor certified", {
  hidden <- function(x) 1e7 * cosh(x[1] - 2) + 1e-9 * cosh(x[2] + 2)
  expect_warning(
    fit <- convex_path(hidden, start = c(1, 1)), "hides its slope in x2",
    class = "penaltypath_numerical"
  )
  expect_false(certify(fit)$ok)
  # A hard row may still decide that parameter, and one that the function ignores is free.
  pinned <- convex_path(hidden, hard = con_eq(c(1, 1), 5), start = c(1, 1))
  expect_close(coef(pinned, 0), c(2, 3))
  expect_certified(pinned, tol = 1e-7)
  ignored <- convex_path(function(x) cosh(x[1] - 2), con_le(c(0, 1), 3), start = c(1, 1))
  expect_identical(path_status(ignored), "complete")
  expect_certified(ignored, tol = 1e-7)
})

test_that("dense, sparse and symmetric blocks are packed alike", {
  block <- rbind(c(2, 0, 1), c(0, 0, 3), c(1, 3, 0))
  sparse <- as_general_sparse(block)
  near <- sparse + sparse_rows(1, 3, 2^-50, c(3, 3))
  forms <- list(
    block, sparse, Matrix::forceSymmetric(sparse, "U"), Matrix::forceSymmetric(sparse, "L"), near
  )
  packed <- as_constraints_input(lapply(forms, function(form) list(5, form)), c(1, 3))
  expect_true(methods::validObject(packed))
  expect_equal(as.matrix(packed), matrix(c(5, block), 10, 5))
})
