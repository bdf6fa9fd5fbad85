# Runs that are traced in full, knot by knot.
runs_by_knots <- function(fit, folds) lapply(split(seq_along(folds), folds), trace_fold, fit, -1)

# The scores are theirs. So is the choice.
expect_same_cv <- function(fit, folds) {
  cv <- cv_path(fit, folds)
  runs <- runs_by_knots(fit, folds)
  expect_close(cv$curve$mean, curve_at(runs, cv$curve$rho, fit_family(fit), "deviance")$mean, 1e-8)
  chosen <- c("rho_min", "rho_1se")
  expect_close(unlist(cv[chosen]), unlist(search_curve(fit, runs, "deviance")[chosen]), 1e-8)
  cv
}

test_that("folds that skip their knots and the tail give the same choice", {
  d <- wide_regression(60, 150)
  folds <- rep_len(1:4, 60)
  weights <- rep_len(c(1, 2, 0, 1, 3), 60)
  fit <- suppressWarnings(lasso_path(d$x, d$z, binomial))
  expect_gt(min(expect_same_cv(fit, folds)$curve$rho), 1e3 * fit$range[1])
  offset <- d$x[, 9] / 9
  x <- d$x[, 1:30]
  fit <- lasso_path(x, d$counts, poisson, weights = weights, offset = offset, ridge = 1)
  expect_same_cv(fit, folds)
  classes <- cut(d$y + 3 * d$x[, 99], c(-Inf, -2, 2, Inf))
  expect_same_cv(lasso_path(x[, 1:6], classes, "multinomial"), folds)
  skip_if_not_installed("survival")
  times <- survival::Surv(rank(round(d$y)), d$counts > 0)
  expect_same_cv(lasso_path(x[, 1:10], times, "cox"), folds)
})

test_that("a curve that turns up is followed if the fit has much still to gain", {
  withr::local_seed(2)
  x <- matrix(rnorm(200 * 30), 200)
  hidden <- rnorm(200)
  x[, 2] <- x[, 1] + hidden / 20
  z <- rbinom(200, 1, plogis(3 * hidden + x[, 3]))
  fit <- lasso_path(x, z, binomial)
  cv <- expect_same_cv(fit, rep_len(1:5, 200))
  turns <- which(diff(sign(diff(cv$curve$mean))) > 0)
  expect_gt(max(cv$curve$rho[turns]), 10 * cv$rho_min)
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

test_that("exact folds are the same side by side as one at a time", {
  d <- wide_regression(40, 60)
  folds <- rep_len(1:5, 40)
  chosen <- function(trace, ...) {
    cv <- cv_path(trace(path_control(...)), folds)
    cv[c("rho_min", "rho_1se", "curve", "exact")]
  }
  lasso <- function(control) lasso_path(d$x, d$y, control = control)
  trend <- function(control) signal_path(cumsum(d$y), pen_trend(1), control = control)
  for (trace in c(lasso, trend)) {
    expect_identical(chosen(trace, threads = 2), chosen(trace, threads = 1))
  }
  fit <- lasso(path_control(threads = 2))
  paths <- lapply(1:2, function(k) replace(fit, "pieces", list(list())))
  expect_identical(trace_together(paths)[[2]]$nodes, fit$pieces[[1]]$nodes)
})

test_that("folds that cannot share max_memory take turns", {
  x <- wide_regression(60, 30)$x
  trace <- function(bytes) {
    reg_path(x, x[, 1]^2, pen_fused(), control = path_control(threads = 2, max_memory = bytes))
  }
  fits <- function(bytes) !inherits(try(trace(bytes), silent = TRUE), "try-error")
  tight <- trace(Find(fits, 1.3^(20:80)))
  expect_identical(trace_together(list(tight, tight)), list(NULL, NULL))
  folds <- rep_len(1:6, 60)
  expect_equal(cv_path(tight, folds)$rho_min, cv_path(trace(1e9), folds)$rho_min)
})
