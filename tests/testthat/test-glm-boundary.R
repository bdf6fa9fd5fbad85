test_that("a Poisson line through zero counts ends on the boundary", {
  fit <- lasso_path(am ~ wt, mtcars, poisson("identity"))
  expect_identical(path_status(fit), "complete")
  # With the heaviest car's mean at zero, the means add up to the events.
  slope <- sum(mtcars$am) / sum(mtcars$wt - max(mtcars$wt))
  expect_close(coef(fit, 0), c(-slope * max(mtcars$wt), slope))
  expect_close(coef(fit, 0), c(0.99852725, -0.18409426), 1e-8)
  expect_gte(min(fitted(fit, c(0, 0.3, 1))), 0)
  expect_close(deviance(fit, 0), sum(poisson()$dev.resids(mtcars$am, fitted(fit, 0), 1)))
  expect_certified(fit)
  expect_identical(path_events(fit)$label, "wt")
  expect_identical(rownames(multipliers(fit)), "wt")
  expect_close(multipliers(fit, 1), -1)
})

test_that("every bounded link finds the best line through the point on its boundary", {
  own <- replace(poisson("identity"), "linkinv", list(function(eta) eta + 0))
  heaviest <- list(poisson("sqrt"), poisson(power(0.7)), binomial(make.link("identity")), own)
  for (family in c(heaviest, list(binomial("log")))) {
    pivot <- if (family$link == "log") min(mtcars$wt) else max(mtcars$wt)
    deviance <- function(slope) {
      sum(family$dev.resids(mtcars$am, family$linkinv(slope * (mtcars$wt - pivot)), rep(1, 32)))
    }
    steepest <- if (family$link == "identity" && is_binomial(family)) -0.255 else -2
    slope <- optimize(deviance, c(steepest, 0), tol = 1e-12)$minimum
    for (x in list(mtcars$wt, Matrix::Matrix(mtcars$wt, sparse = TRUE))) {
      fit <- lasso_path(x, mtcars$am, family)
      expect_close(coef(fit, 0), c(-slope * pivot, slope), 1e-7)
      # At the edge, the slope under the power 0.7 is that of eta^0.43 at a rounding error.
      expect_certified(fit, tol = if (family$link == "mu^0.7") 1e-8 else 1e-9)
    }
  }
})

test_that("the certificate counts the boundary's multipliers, and the boundary itself", {
  fit <- lasso_path(am ~ wt, mtcars, poisson("identity"))
  point <- path_point(fit, 0, multipliers = TRUE)
  worst <- function(point) max(optimality_residuals(fit$problem, point, 0))
  expect_lt(worst(point), 1e-12)
  expect_gt(worst(point[c("x", "multipliers")]), 1e-3)
  expect_gt(worst(replace(point, "boundary", list(-point$boundary))), 1e-3)
  for (shift in c(-1e-4, 1e-4)) expect_gt(worst(replace(point, "x", list(point$x + shift))), 1e-6)
})

test_that("a group of zero counts has the mean zero under the identity link", {
  d <- data.frame(y = c(0, 0, 0, 2, 4, 0, 1, 1, 7), g = gl(3, 3))
  expect_close(fitted(reg_path(y ~ g, d, family = poisson("identity")), 0), ave(d$y, d$g))
  for (penalty in list(pen_fused(), pen_trend(1))) {
    fit <- signal_path(d$y, penalty, poisson("identity"))
    expect_close(fitted(fit, 0), d$y)
    expect_certified(fit, tol = 1e-8)
  }
  # An end's mean solves 1 - y / mu + rho = 0.
  expect_close(coef(signal_path(d$y, family = poisson("identity")), 0.1)[9], 7 / 1.1)
})

test_that("offsets, hard terms and a second run keep to the boundary", {
  offset <- mtcars$qsec / 4
  trace <- function(rho) {
    reg_path(
      mtcars[c("wt", "drat")], mtcars$am, pen_lasso(), binomial("log"), con_bounds(upper = 0.2),
      offset = offset, rho = rho
    )
  }
  fit <- trace(c(0, Inf))
  expect_certified(fit)
  expect_close(max(fitted(fit, 0)), 1)
  joined <- continue_path(trace(c(1, 2)), c(0, Inf))
  expect_close(coef(joined, c(0, 0.5, 3)), coef(fit, c(0, 0.5, 3)))
  expect_certified(joined)
})

test_that("blurred counts with zeros are restored", {
  scene <- matrix(0, 6, 6)
  scene[2:3, 2:4] <- 9
  K <- as.matrix(blur_matrix(gaussian_kernel(0.6), dim(scene)))
  counts <- withr::with_seed(1, matrix(rpois(36, K %*% c(scene)), 6))
  for (model in c("exact", "synthesis")) {
    fit <- tv_path(counts, gaussian_kernel(0.6), poisson("identity"), model)
    expect_identical(path_status(fit), "complete")
    expect_certified(fit, c(0, 0.01, 0.1, 1))
    expect_close(fitted(fit, 0), counts)
    expect_close(fitted(fit, Inf), rep(mean(counts), 36))
  }
  # The domain and the penalty are cones, so the objective is stationary along x itself.
  fit <- tv_path(counts, gaussian_kernel(0.6), poisson("identity"))
  expect_close(sum(fitted(fit, 0.05)) + 0.05 * summary(fit, 0.05)$table$penalty, sum(counts))
})

test_that("a fit on the boundary can be cross-validated", {
  fit <- lasso_path(am ~ wt + qsec, mtcars, poisson("identity"))
  cv <- cv_path(fit, rep(1:4, 8))
  expect_false(anyNA(cv$curve))
  expect_lt(min(cv$curve$mean), Inf)
})

test_that("a loss whose slope vanishes on the boundary is certified there", {
  y <- c(0, 0, NA, 1, 0, 4, 0)
  own <- replace(poisson("sqrt"), "linkinv", list(function(eta) eta * eta))
  for (family in list(poisson("sqrt"), poisson(power(0.7)), poisson(power(1 / 3)), own)) {
    expect_certified(lasso_path(1:4, numeric(4), family))
    fit <- signal_path(y, NULL, family, con_bounds(0))
    expect_close(fitted(fit, 0)[-3], y[-3])
    expect_certified(fit)
  }
})

test_that("failures that only the penalty holds up leave no minimiser at zero", {
  y <- c(0, 1, 1, 0, 1, 0, 1, 1)
  whole <- c(0, Inf)
  expect_warning(fit <- signal_path(y, family = binomial("log"), rho = whole), "rho falls to zero")
  expect_identical(path_status(fit), "unbounded")
  expect_certified(fit, tol = 1e-7)
  # The first mean solves mu / (1 - mu) = rho.
  expect_close(fitted(fit, 0.1)[1], 0.1 / 1.1)
})
