wide_data <- function(seed, n = 70, p = 1000) {
  set.seed(seed)
  x <- matrix(rnorm(n * p), n) + rnorm(n)
  list(x = x, y = drop(x[, 1:10] %*% rnorm(10)) + rnorm(n))
}

unscreened <- path_control(backend = "nullspace")

expect_same_path <- function(fit, plain) {
  testthat::expect_gt(fit$pieces[[1]]$counts[["stages"]], 0)
  testthat::expect_identical(path_status(fit), path_status(plain))
  testthat::expect_equal(path_events(fit), path_events(plain), tolerance = 1e-9)
  testthat::expect_equal(coef(fit), coef(plain), tolerance = 1e-9)
}

test_that("screening leaves the path of a wide lasso as it is", {
  d <- wide_data(1)
  fit <- lasso_path(d$x, d$y)
  expect_gt(fit$pieces[[1]]$counts[["stages"]], 2)
  expect_same_path(fit, lasso_path(d$x, d$y, control = unscreened))
  expect_certified(fit)
})

test_that("screening honours weights, free columns, a ridge and large means", {
  d <- wide_data(2, n = 40)
  shifted <- d$x + rep(c(0, 1e5), each = 40)
  arguments <- list(
    list(shifted, penalty = pen_lasso(c(0, 0, rexp(998))), weights = c(0, rexp(39))),
    list(shifted, ridge = 3, rho = c(10, Inf)),
    list(d$x, intercept = FALSE, rho = c(1, 30))
  )
  for (extra in arguments) {
    trace <- function(...) do.call(lasso_path, c(extra, list(y = d$y, ...)))
    expect_same_path(trace(), trace(control = unscreened))
  }
})

test_that("screening is optimal through the ties of an integer design", {
  for (seed in 1:4) {
    set.seed(seed)
    x <- matrix(sample(-1:1, 12 * 1000, replace = TRUE), 12)
    fit <- lasso_path(cbind(x, x[, 1:200], 0), sample(0:3, 12, replace = TRUE), standardize = FALSE)
    expect_identical(path_status(fit), "complete")
    expect_certified(fit)
  }
})

test_that("a screened path stops at its limits and carries on", {
  d <- wide_data(3)
  expect_warning(
    part <- lasso_path(d$x, d$y, control = path_control(max_events = 50)),
    class = "penaltypath_limit"
  )
  expect_identical(nrow(path_events(part)), 50L)
  whole <- lasso_path(d$x, d$y)
  expect_equal(path_events(continue_path(part)), path_events(whole), tolerance = 1e-9)
  expect_close(coef(lasso_path(d$x, d$y, rho = c(2, 2)), 2), coef(whole, 2))
  expect_warning(
    lasso_path(d$x, d$y, control = path_control(max_seconds = 0)),
    class = "penaltypath_limit"
  )
})
