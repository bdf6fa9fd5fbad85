counts_data <- function(n, p) {
  set.seed(1)
  x <- matrix(rnorm(n * p), n)
  list(x = x, y = rpois(n, exp(x[, 1] / 2)), z = rbinom(n, 1, plogis(x[, 1] - x[, 2])))
}

test_that("a GLM's path is the same by either stepper, direction or kind of design", {
  d <- counts_data(60, 6)
  trace <- function(x, ...) {
    reg_path(
      x, d$y, list(pen_fused(), pen_lasso()), poisson(), con_sum(0.5),
      weights = rep(0:2, 20), offset = d$x[, 3] / 5, ridge = 0.1, control = list(...)
    )
  }
  fit <- trace(d$x)
  expect_certified(fit)
  sparse <- Matrix::Matrix(d$x, sparse = TRUE)
  for (other in list(trace(d$x, direction = "up"), trace(sparse, stepper = "rk45"))) {
    expect_equal(path_events(other), path_events(fit), tolerance = 1e-9)
    expect_close(coef(other, c(0.3, 3)), coef(fit, c(0.3, 3)))
  }
})

test_that("zeros and ties are exact, at the knots too", {
  d <- counts_data(80, 8)
  beta <- coef(lasso_path(d$x, d$z, family = binomial()))[-1, ]
  expect_identical(unname(colSums(beta != 0)), as.double(7:0))
  beta <- coef(reg_path(d$x, d$z, pen_fused(), binomial()))[-1, ]
  expect_identical(apply(unname(beta), 2, function(b) length(unique(b))), 7:1)
})

test_that("factors are reused from one knot to the next", {
  d <- counts_data(150, 2)
  fit <- signal_path(d$y + 1, pen_trend(1), poisson(), control = list(backend = "nullspace"))
  expect_s3_class(fit$problem, "smooth_problem")
  expect_lt(fit$counts[["factorisations"]], length(knots(fit)))
  expect_certified(fit, c(0.01, 0.3, 5))
})

test_that("dependent rows give the path that the graph's own method does", {
  set.seed(2)
  y <- rpois(16, 3) + 1
  cell <- matrix(1:16, 4)
  grid <- pen_fused(rbind(cbind(c(cell[-4, ]), c(cell[-1, ])), cbind(1:12, 5:16)))
  fit <- reg_path(diag(16), y, grid, poisson(), intercept = FALSE)
  means <- signal_path(y, grid)
  expect_close(knots(fit), knots(means))
  expect_close(exp(coef(fit, c(0.1, 0.4))), coef(means, c(0.1, 0.4)))
})

test_that("with more columns than rows, the path runs on until the classes separate", {
  d <- counts_data(20, 50)
  x <- cbind(d$x, d$x[, 1], 0)
  expect_warning(fit <- lasso_path(x, d$z, binomial(), rho = c(0, Inf)), "separated")
  expect_identical(path_status(fit), "unbounded")
  expect_lt(fit$range[1], 1e-5)
  expect_certified(fit)
  expect_identical(path_status(lasso_path(x, d$z, family = binomial(), ridge = 1e-3)), "complete")
  expect_identical(path_status(lasso_path(x, d$y + 1, family = poisson())), "complete")
})

test_that("zero counts end the path, and are named as the cause", {
  y <- c(0, 0, 0, 2, 5, 0, 0, 3, 1, 0)
  expect_warning(fit <- signal_path(y, pen_trend(1), poisson(), rho = c(0, Inf)), "zero counts")
  expect_certified(fit)
  expect_close(fitted(fit, fit$range[1]), y, 1e-6)
  x <- matrix(1:10)
  expect_warning(lasso_path(x, 0 * y, family = poisson()), "zero counts.*every rho")
  expect_warning(lasso_path(x, rep(1, 10), family = binomial("probit")), "only one")
})

test_that("a fit that is far out on the link's tail is still certified", {
  y <- c(0, 0, 0, 0, 0, 0, 1, 0, 1, 0, 1, 0)
  positions <- c(-30, -20, -10, 1:9)
  fit <- quiet_path(signal_path, y, pen_trend(2), binomial("probit"), positions = positions)
  expect_lt(min(coef(fit, Inf)), -10)
  expect_certified(fit)
})

test_that("a link whose domain leaves out zero finds a start", {
  set.seed(3)
  x <- cbind(1, runif(30))
  y <- rgamma(30, 5, 5 * (1 + x[, 2]))
  fit <- reg_path(x, y, pen_lasso(0:1), Gamma(), intercept = FALSE)
  reference <- stats::glm(y ~ x - 1, Gamma(), control = list(epsilon = 1e-14))
  expect_close(coef(fit, 0), coef(reference), 1e-8)
})

test_that("small regressions full of ties have optimal paths", {
  for (seed in 1:40) {
    expect_null(smooth_faults(awkward_glm(seed)), label = paste("The fault of seed", seed))
  }
})
