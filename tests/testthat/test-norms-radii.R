# Naming a back end traces the program on the general segments, which share no algebra with these.
expect_same_by_radii <- function(trace, tolerance = 1e-8) {
  fit <- trace(path_control())
  general <- trace(path_control(backend = "sweep"))
  expect_gt(fit$counts[["radial_nodes"]], 1)
  expect_equal(path_events(fit)[-1], path_events(general)[-1])
  expect_equal(knots(fit), knots(general), tolerance = tolerance)
  rho <- c(fit$range, knots(general) * 0.99)
  rho <- rho[rho >= fit$range[1]]
  expect_equal(coef(fit, rho), coef(general, rho), tolerance = tolerance)
  expect_certified(fit)
  invisible(fit)
}

stepped_channels <- function(seed, n, k = 3) {
  withr::local_seed(seed)
  matrix(rnorm(4 * k), 4)[rep(1:4, each = n / 4), ] + matrix(rnorm(n * k), n)
}

grouped_regression <- function(seed, n, groups) {
  withr::local_seed(seed)
  x <- matrix(rnorm(n * length(groups)), n) + 0.5 * rnorm(n)
  eta <- drop(x[, 1:6] %*% rnorm(6)) / 2
  list(x = x, y = eta + rnorm(n), counts = rpois(n, exp(eta / 2)), weights = rexp(n))
}

test_that("shared change points are those of the general segments, at any weights and level", {
  y <- stepped_channels(1, 60)
  joint <- pen_joint(pen_fused())
  expect_same_by_radii(function(control) signal_path(y, joint, control = control))
  expect_same_by_radii(function(control) signal_path(y + 1e4, joint, control = control), 1e-6)
  expect_same_by_radii(function(control) {
    signal_path(y, joint, rho = c(0.7, 4), control = control)
  })
  expect_same_by_radii(function(control) {
    term <- pen_joint(pen_fused(weights = rep_len(c(1, 3, 0.5), 59)))
    signal_path(y, term, weights = rep_len(c(10, 1, 0.1, 2), 60), control = control)
  })
})

test_that("tied channels and a ramp are traced through their simultaneous events", {
  for (y in list(round(stepped_channels(2, 40, 2) / 2), cbind(1:20, 2 * (1:20), 0))) {
    expect_same_by_radii(function(control) {
      signal_path(y, pen_joint(pen_fused()), control = control)
    }, 1e-6)
  }
})

test_that("a long joint signal keeps few nodes, and is read exactly between them", {
  y <- stepped_channels(3, 400)
  fit <- signal_path(y, pen_joint(pen_fused()))
  expect_lt(length(fit$pieces[[1]]$nodes$rho), length(knots(fit)) / 4)
  for (rho in knots(fit)[c(7, 150, 333)] * c(1, 1.001, 0.999)) {
    x <- matrix(coef(fit, rho), 400)
    lambda <- apply(x - y, 2, cumsum)
    gaps <- diff(x)
    open <- which(rowSums(gaps != 0) > 0)
    expect_close(colMeans(x), colMeans(y))
    expect_lte(max(sqrt(rowSums(lambda^2))), rho * (1 + 1e-10))
    expect_close(lambda[open, ], rho * gaps[open, ] / sqrt(rowSums(gaps[open, ]^2)), 1e-8)
  }
})

test_that("a joint signal that stops at a limit is whole, and is carried on", {
  y <- stepped_channels(4, 120)
  trace <- function(...) signal_path(y, pen_joint(pen_fused()), ...)
  expect_warning(part <- trace(control = list(max_events = 250)), class = "penaltypath_limit")
  expect_certified(part)
  rest <- continue_path(part)
  expect_equal(knots(rest), knots(trace()), tolerance = 1e-9)
  expect_certified(rest)
})

test_that("a wide group lasso has the same path in its radii, for any family and design", {
  groups <- c(NA, rep(1:40, each = 3), 41:50)
  d <- grouped_regression(1, 25, groups)
  sparse <- Matrix::Matrix(d$x * (abs(d$x) > 0.8), sparse = TRUE)
  trace <- function(x, y, ..., low) {
    function(control) reg_path(x, y, pen_group(groups), ..., rho = c(low, Inf), control = control)
  }
  expect_same_by_radii(trace(d$x + 100, d$y, weights = replace(d$weights, 3, 0), low = 0.05))
  expect_same_by_radii(trace(sparse, d$y > 0, "binomial", standardize = TRUE, low = 0.2))
  expect_same_by_radii(trace(d$x, d$counts, "poisson", intercept = FALSE, low = 0.5))
})

test_that("a tall group lasso has the same path in its radii, down to zero", {
  groups <- c(NA, rep(1:30, each = 2), 31:35)
  d <- grouped_regression(2, 150, groups)
  x <- d$x * rep(10^sin(seq_along(groups)), each = 150)
  expect_same_by_radii(function(control) reg_path(x, d$y, pen_group(groups), control = control))
  expect_same_by_radii(function(control) {
    reg_path(x, d$y, pen_group(groups), weights = d$weights, rho = c(1, 30), control = control)
  })
})

test_that("orthonormal groups enter at their norms, together where those tie", {
  y <- c(rbind(3, 4) %*% rep(1:16, 2))
  term <- pen_group(rep(1:32, each = 2), rep(1, 32))
  fit <- qp_path(diag(64), -y, term, control = list(direction = "down"))
  expect_gt(fit$counts[["radial_nodes"]], 1)
  expect_close(knots(fit), 5 * (1:16), 1e-11)
  expect_close(c(coef(fit, 22)), y * rep(pmax(1 - 22 / (5 * 1:16), 0), each = 2), 1e-11)
})

test_that("where a duplicate group makes the radii singular, the path goes on in stages", {
  groups <- rep(1:90, each = 2)
  d <- grouped_regression(3, 25, groups)
  trace <- function(x) reg_path(x, d$y, pen_group(groups), rho = c(2, Inf))
  d$x[, 179:180] <- 0
  single <- trace(d$x)
  fourth <- rev(path_events(single)$row)[4]
  d$x[, 179:180] <- d$x[, 2 * fourth - 1:0]
  double <- trace(d$x)
  expect_equal(path_status(double), "complete")
  expect_equal(predict(double, d$x, 2.5), predict(single, d$x, 2.5), tolerance = 1e-8)
  expect_certified(double)
})

test_that("a group that comes from far off within a few steps is not passed over", {
  groups <- rep(1:60, each = 3)
  d <- grouped_regression(5, 20, groups)
  # Long columns with a light weight change their pull quickly.
  x <- d$x * rep(rep(c(1, 30, 1 / 30), 20)[groups], each = 20)
  term <- pen_group(groups, rep(c(1, 25, 1 / 25), 20))
  expect_same_by_radii(function(control) {
    reg_path(x, d$y, term, rho = c(0.02, Inf), control = control)
  })
})
