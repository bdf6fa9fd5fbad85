wide_data <- function(seed, n, p) {
  set.seed(seed)
  x <- matrix(rnorm(n * p), n) + 0.7 * rnorm(n)
  eta <- drop(x[, 1:5] %*% rnorm(5)) / 2
  list(x = x, eta = eta, y = rbinom(n, 1, plogis(eta)))
}

generally <- list(backend = "sweep")

test_that("random lassos have the general method's events, and certify", {
  for (seed in 1:16) expect_null(lasso_faults(random_lasso(seed)), label = paste("seed", seed))
})

test_that("screening loses no knot of a wide path, dense or sparse", {
  d <- wide_data(1, 40, 400)
  d$x[abs(d$x) < 1] <- 0
  expected <- path_events(lasso_path(d$x, d$y, "binomial", rho = c(0.05, Inf), control = generally))
  expect_gt(nrow(expected), 40)
  for (x in list(d$x, Matrix::Matrix(d$x, sparse = TRUE))) {
    fit <- lasso_path(x, d$y, "binomial", rho = c(0.05, Inf))
    expect_true(in_windows(fit))
    expect_equal(path_events(fit), expected, tolerance = 1e-8)
  }
})

# A column's gradient is x'r(rho). This one is planted orthogonal to the slope of r at `peak`, and
# priced just below its gradient there, so that it is in the model for a moment between two knots.
test_that("a column that enters and leaves within one segment is seen", {
  d <- wide_data(2, 60, 200)
  plain <- lasso_path(d$x, d$y, "binomial", standardize = FALSE, rho = c(2, Inf))
  k <- which.max(diff(log(knots(plain))))
  peak <- mean(knots(plain)[k + 0:1])
  rho <- c(peak * (1 + c(-1e-3, 0, 1e-3)), knots(plain), 2)
  pull <- (predict(plain, rho = rho, type = "response") - d$y) / rep(rho, each = 60)
  curvature <- drop(pull[, 1:3] %*% c(1, -2, 1))
  # Flat at the peak, concave there, and well below it at the knots that are not next to it.
  far <- 3 + setdiff(seq_along(rho[-(1:3)]), k + (-1:2))
  known <- cbind(pull[, 2], pull[, 3] - pull[, 1], curvature * 1e6, pull[, far])
  column <- known %*% solve(crossprod(known), c(1, 0, -1, numeric(length(far))))
  price <- 1 - 1e-7
  fit <- lasso_path(
    cbind(d$x, column), d$y, "binomial",
    standardize = FALSE, rho = c(2, Inf), penalty = pen_lasso(c(rep(1, 200), price))
  )
  expect_true(in_windows(fit))
  events <- events_above(fit, 0)
  near <- events$rho[events$row == 201 & abs(events$rho / peak - 1) < 1e-2]
  expect_equal(near, peak * (1 + c(-1, 1) * sqrt(2e-7)), tolerance = 1e-5)
})

test_that("coefficients agree with glmnet's, between the knots too", {
  skip_if_not_installed("glmnet")
  d <- wide_data(3, 50, 300)
  counts <- rpois(50, exp(d$eta / 2))
  for (case in list(list(d$y, "binomial"), list(counts, "poisson"))) {
    peer <- glmnet::glmnet(d$x, case[[1]], case[[2]], nlambda = 8, thresh = 1e-20, maxit = 1e7)
    fit <- lasso_path(d$x, case[[1]], case[[2]], rho = c(49 * min(peer$lambda), Inf))
    found <- coef(fit, rho = 50 * peer$lambda)
    expect_equal(as.matrix(found), as.matrix(coef(peer)), tolerance = 1e-6, ignore_attr = TRUE)
  }
})

test_that("a wide elastic net ends at its limit, with no knots made of rounding error", {
  d <- wide_data(4, 15, 60)
  fit <- lasso_path(d$x, d$eta + rnorm(15), alpha = 0.5)
  other <- lasso_path(d$x, fit$observed$y, alpha = 0.5, control = generally)
  expect_true(in_windows(fit))
  expect_identical(fit$range, c(0, Inf))
  expect_equal(knots(fit), knots(other), tolerance = 1e-8)
  expect_equal(coef(fit, rho = 0)[, 1], coef(other, rho = 1e-7)[, 1], tolerance = 1e-6)
})

test_that("a path is the same in one run, in a range, or stopped and carried on", {
  d <- wide_data(5, 40, 150)
  trace <- function(...) lasso_path(d$x, d$y, "binomial", ...)
  whole <- knots(trace(rho = c(0.1, Inf)))
  expect_equal(knots(trace(rho = c(0.1, 3))), whole[whole < 3], tolerance = 1e-9)
  expect_equal(knots(trace(rho = c(0.1, 1e3))), whole, tolerance = 1e-9)
  expect_warning(
    part <- trace(rho = c(0.1, Inf), control = list(max_events = 12)),
    class = "penaltypath_limit"
  )
  expect_equal(part$range[1], rev(whole)[12], tolerance = 1e-9)
  rest <- continue_path(part)
  expect_equal(knots(rest), whole, tolerance = 1e-9)
  expect_true(all(vapply(rest$pieces, function(piece) "windows" %in% names(piece$counts), NA)))
  expect_true(certify(rest, tol = 1e-9)$ok)
})

test_that("columns that are alike by symmetry enter at one knot", {
  design <- as.matrix(expand.grid(rep(list(c(-1, 1)), 4)))
  counts <- c(2, 3, 5, 9)[1 + rowSums(design[, 1:3] > 0)]
  fit <- lasso_path(design, counts, "poisson")
  expect_equal(knots(fit), sum(design[, 1] * counts))
  expect_equal(nrow(path_events(fit)), 3)
  expect_true(certify(fit, tol = 1e-10)$ok)
})

test_that("a multinomial whose classes split evenly is not held up by its ties", {
  d <- wide_data(7, 200, 12)
  classes <- cut(rank(d$eta + rnorm(200)), 4)
  fit <- lasso_path(d$x, classes, "multinomial", rho = c(0.3, Inf))
  other <- lasso_path(d$x, classes, "multinomial", rho = c(0.3, Inf), control = generally)
  expect_lt(fit$counts[["factorisations"]], length(knots(fit)) / 2)
  chances <- function(fit) predict(fit, rho = c(0.5, 3, 10), type = "response")
  expect_equal(chances(fit), chances(other), tolerance = 1e-8)
  expect_true(certify(fit, tol = 1e-9)$ok)
})

test_that("classes that only just overlap are not taken to be separated", {
  x <- cbind(c(-3, -2, -1, 1e-6, -1e-6, 1, 2, 3))
  y <- rep(0:1, each = 4)
  fit <- lasso_path(x, y, "binomial")
  expect_identical(fit$status, "complete")
  apart <- x[-(4:5), , drop = FALSE]
  expect_warning(lasso_path(apart, y[-(4:5)], "binomial", rho = c(0, Inf)), "separated")
})

test_that("a sparse design's Hessian gives the dense one's path under fusion", {
  d <- wide_data(6, 80, 12)
  d$x[abs(d$x) < 1] <- 0
  d$x[, 3] <- 1e5 + rnorm(80)
  trace <- function(x) reg_path(x, d$y, list(pen_fused(), pen_lasso()), "binomial")
  sparse <- trace(Matrix::Matrix(d$x, sparse = TRUE))
  dense <- trace(d$x)
  expect_equal(knots(sparse), knots(dense), tolerance = 1e-8)
  expect_lt(sparse$counts[["evaluations"]], 1.2 * dense$counts[["evaluations"]])
})
