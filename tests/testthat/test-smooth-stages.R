grouped_data <- function(seed, n = 25, groups = 90, size = 2) {
  set.seed(seed)
  x <- matrix(rnorm(n * groups * size), n) + 0.5 * rnorm(n)
  list(x = x, eta = drop(x[, 1:6] %*% rnorm(6)) / 2, groups = rep(seq_len(groups), each = size))
}

# Naming a back end traces the whole program at once.
expect_same_in_stages <- function(..., low) {
  fit <- reg_path(..., rho = c(low, Inf))
  whole <- reg_path(..., rho = c(low, Inf), control = list(backend = "sweep"))
  expect_gt(fit$counts[["stages"]], 1)
  expect_equal(path_events(fit), path_events(whole), tolerance = 1e-7)
  rho <- c(low * c(1, 1.7, 4), 1e6, Inf)
  expect_equal(coef(fit, rho = rho), coef(whole, rho = rho), tolerance = 1e-8)
  expect_true(certify(fit)$ok)
}

test_that("a wide group lasso has the same path in stages, dense or sparse", {
  d <- grouped_data(1)
  # A ridge keeps the path from being followed in its radii.
  penalty <- list(pen_group(d$groups), pen_ridge(0.01))
  expect_same_in_stages(d$x, d$eta + rnorm(25), penalty, low = 2)
  d$x[abs(d$x) < 0.8] <- 0
  x <- Matrix::Matrix(d$x, sparse = TRUE)
  y <- rbinom(25, 1, plogis(d$eta))
  expect_same_in_stages(x, y, penalty, "binomial", standardize = TRUE, low = 1)
})

test_that("stages keep free columns, hard rows, a ridge and several responses", {
  d <- grouped_data(2)
  y <- d$eta + rnorm(25)
  groups <- replace(d$groups, 9:10, NA)
  hard <- con_eq(t(replace(numeric(180), 9:10, 1)), 0.3)
  expect_same_in_stages(d$x, y, pen_group(groups), hard = hard, low = 2)
  expect_same_in_stages(d$x, y, list(pen_group(d$groups), pen_ridge(0.3)), low = 3)
  expect_same_in_stages(d$x[, 1:100], cbind(y, rnorm(25)), pen_joint(pen_lasso()), low = 3)
})

expect_carried_on <- function(trace) {
  whole <- trace(control = list(backend = "sweep"))
  fit <- trace()
  expect_identical(fit$range, c(0, Inf))
  expect_equal(knots(fit), knots(whole), tolerance = 1e-7)
  expect_warning(part <- trace(control = list(max_events = 7)), class = "penaltypath_limit")
  expect_equal(part$range[1], rev(knots(whole))[4], tolerance = 1e-7)
  rest <- continue_path(part)
  expect_equal(knots(rest), knots(whole), tolerance = 1e-7)
  expect_true(certify(rest)$ok)
}

test_that("a wide path stops at a limit, is carried on, and reaches zero", {
  d <- grouped_data(3, n = 12)
  y <- d$eta + rnorm(12)
  expect_carried_on(function(...) reg_path(d$x, y, pen_group(d$groups), ...))
  expect_carried_on(function(...) reg_path(d$x, y, list(pen_group(d$groups), pen_ridge(0.01)), ...))
})

test_that("separated classes end a wide path as they do any other", {
  d <- grouped_data(4, n = 12)
  y <- rep(0:1, 6)
  expect_warning(
    fit <- reg_path(d$x, y, pen_group(d$groups), "binomial", rho = c(0, Inf)),
    "separated"
  )
  expect_gt(fit$counts[["radial_nodes"]], 1)
  expect_lt(fit$range[1], 1e-6)
  expect_true(certify(fit)$ok)
})

test_that("a group that enters and leaves between two nodes of a stage is found", {
  d <- grouped_data(5)
  y <- rbinom(25, 1, plogis(3 * d$eta))
  trace <- function(x, ...) {
    reg_path(x, y, list(pen_group(d$groups), pen_ridge(0.01)), "binomial", rho = c(2, Inf), ...)
  }
  d$x[, 179:180] <- 0
  fit <- trace(d$x)
  scaled_slope <- function(rho) c(y - fitted(fit, rho = rho)) / rho
  # The new column is the bend of the slopes over the first step, and has no pull at either end.
  nodes <- fit$pieces[[1]]$nodes$rho
  ends <- utils::tail(unique(nodes[nodes <= max(knots(fit))]), 2)
  column <- residuals(lm(scaled_slope(mean(ends)) ~ sapply(ends, scaled_slope)))
  d$x[, 179] <- 1.01 * sqrt(2) * column / sum(column * scaled_slope(mean(ends)))
  staged <- trace(d$x)
  events <- path_events(staged)
  expect_gt(staged$counts[["stages"]], 1)
  expect_gte(sum(events$row == 90 & events$rho > ends[1] & events$rho < ends[2]), 2)
  expect_equal(events, path_events(trace(d$x, control = list(backend = "sweep"))), tolerance = 1e-6)
})
