# The search over folds that are traced in full, knot by knot.
cv_by_knots <- function(fit, folds, measure = "deviance") {
  search_curve(fit, lapply(split(seq_along(folds), folds), trace_fold, fit, -1), measure)
}

test_that("folds that skip their knots and the tail give the same choice", {
  d <- wide_regression(60, 150)
  folds <- rep_len(1:4, 60)
  weights <- rep_len(c(1, 2, 0, 1, 3), 60)
  fits <- list(
    lasso_path(d$x, d$z, binomial),
    lasso_path(d$x[, 1:30], d$counts, poisson, weights = weights, offset = d$x[, 9] / 9, ridge = 1)
  )
  for (fit in fits) {
    cv <- cv_path(fit, folds)
    whole <- cv_by_knots(fit, folds)
    expect_close(c(cv$rho_min, cv$rho_1se), c(whole$rho_min, whole$rho_1se), 1e-8)
    expect_close(cv$curve$mean, utils::tail(whole$curve$mean, nrow(cv$curve)), 1e-8)
  }
  expect_gt(min(cv_path(fits[[1]], folds)$curve$rho), 1e3 * fits[[1]]$range[1])
})

test_that("a curve that turns up is followed if the fit has much still to gain", {
  withr::local_seed(2)
  x <- matrix(rnorm(200 * 30), 200)
  hidden <- rnorm(200)
  x[, 2] <- x[, 1] + hidden / 20
  z <- rbinom(200, 1, plogis(3 * hidden + x[, 3]))
  fit <- lasso_path(x, z, binomial)
  cv <- cv_path(fit, rep_len(1:5, 200))
  turns <- which(diff(sign(diff(cv$curve$mean))) > 0)
  expect_gt(max(cv$curve$rho[turns]), 10 * cv$rho_min)
  expect_close(cv$rho_min, cv_by_knots(fit, rep_len(1:5, 200))$rho_min, 1e-8)
})

test_that("a grid fit is cross-validated on its grid, and then between", {
  folds <- rep_len(1:4, 32)
  for (penalty in list(pen_lasso(), list(pen_lasso(), pen_fused()))) {
    trace <- function(...) reg_path(mpg ~ ., mtcars, penalty, standardize = TRUE, ...)
    fit <- trace(grid = 12, rho = c(0.5, 150))
    cv <- cv_path(fit, folds)
    expect_false(cv$exact)
    expect_true(all(fit$grid[fit$grid > cv$rho_min] %in% cv$curve$rho))
    expect_close(cv$rho_min, cv_path(trace(rho = c(0.5, 150)), folds)$rho_min, 0.01)
    expect_output(print(cv), "rho_min")
  }
})

test_that("neither threads nor futures change the folds' scores", {
  d <- wide_regression(50, 20)
  curve <- function(threads) {
    fit <- lasso_path(d$x, d$counts, poisson, control = path_control(threads = threads))
    cv_path(fit, rep_len(1:3, 50))$curve
  }
  serial <- curve(1)
  expect_identical(curve(2), serial)
  skip_on_cran()
  skip_if_not_installed("future")
  skip_if(exists(".__DEVTOOLS__", asNamespace("penaltypath")), "Workers need an installed package")
  old <- future::plan(future::multisession, workers = I(2))
  withr::defer(future::plan(old))
  expect_identical(curve(2), serial)
})
