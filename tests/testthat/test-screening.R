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
  testthat::expect_equal(unname(coef(fit)), unname(coef(plain)), tolerance = 1e-9)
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

many_rows <- function(seed, n = 6, m = 2000) {
  set.seed(seed)
  list(A = diag(n) + 0.3, b = 5 * rnorm(n), W = matrix(rnorm(m * n), m), e = 1 + 3 * runif(m))
}

test_that("screening leaves the path of a program with many rows as it is", {
  p <- many_rows(4)
  weights <- replace(rexp(2000), 1:50, 0)
  priced <- con_le(p$W, p$e, weights)
  arguments <- list(
    list(priced),
    list(list(priced, con_bounds(-3, 3)), hard = con_le(p$W[1:900, ], 8), rho = c(0.002, 1)),
    list(con_le(Matrix::Matrix(p$W * (abs(p$W) > 1), sparse = TRUE), p$e))
  )
  for (extra in arguments) {
    trace <- function(...) do.call(qp_path, c(list(p$A, p$b), extra, list(...)))
    fit <- trace()
    expect_same_path(fit, trace(control = unscreened))
    expect_certified(fit, knots(fit)[c(1, 20, 90)])
  }
})

test_that("screened rows that cannot all hold end with their conflict", {
  set.seed(5)
  x <- cbind(1, small_integers(2000, 3))
  y <- sample(-3:3, 2000, replace = TRUE) + x[, 2]
  trace <- function(...) suppressWarnings(qp_path(1, rep(9, 4), con_eq(x, y), ...))
  fit <- trace()
  expect_identical(path_status(fit), "infeasible")
  expect_same_path(fit, trace(control = unscreened))
  expect_certified(fit, c(0.01, 1, 1e3))
  expect_length(setdiff(which(abs(x %*% coef(fit, Inf) - y) > 1e-9), fit$conflict$row), 0)
})

test_that("a path with screened rows stops at its limit and carries on", {
  p <- many_rows(6)
  trace <- function(...) qp_path(p$A, p$b, con_le(p$W, p$e), ...)
  expect_warning(part <- trace(control = list(max_events = 300)), class = "penaltypath_limit")
  expect_lte(nrow(path_events(part)), 301)
  expect_equal(path_events(continue_path(part)), path_events(trace()), tolerance = 1e-9)
})
