# The linear engine on problems whose parts differ by many orders of magnitude.

five_points <- c(2, 4, 3, 6, 5)

deposit_path <- function(curvature) {
  qp_path(diag(c(curvature, 1)), c(-0.1, -0.5), list(con_sum(1), con_bounds(0)))
}

test_that("a nearly flat variable is pinned by its rows, and runs far without them", {
  for (curvature in 10^-c(12, 16, 18, 32, 60)) {
    fit <- deposit_path(curvature)
    expect_identical(fit$range, c(0, Inf))
    expect_close(optimum(fit)$x, c(0.6, 0.4), 1e-11)
    expect_close(coef(fit, 0.04) * c(curvature, 1), c(0.06, 0.46), 1e-12)
    expect_certified(fit)
  }
})

test_that("a fixed-rate deposit in a covariance matrix gets its share", {
  skip_if_not_installed("quadprog")
  risky <- diff(log(EuStockMarkets))
  returns <- cbind(deposit = diff(log(1.0001^(0:nrow(risky)))), risky)
  A <- cov(returns)
  b <- -colMeans(returns) / 20
  expect_lt(A[1, 1], 1e-30)
  # The deposit takes what is left, so the others solve a problem in their excess returns.
  others <- quadprog::solve.QP(A[-1, -1], b[1] - b[-1], diag(4))$solution
  simplex <- list(con_sum(1), con_bounds(0))
  for (fit in list(qp_path(A, b, simplex), qp_path(A, b, hard = simplex))) {
    expect_close(coef(fit, Inf), c(1 - sum(others), others))
    expect_certified(fit)
  }
})

test_that("an observation of almost no weight is filled in by its neighbours", {
  for (weight in 10^-c(14, 24, 40)) {
    weights <- c(1, 1, weight, 1, 1)
    line <- signal_path(five_points, pen_matrix(diff(diag(5), differences = 2)), weights = weights)
    expect_close(optimum(line)$x, c(2.65, 3.45, 4.25, 5.05, 5.85))
    expect_close(coef(line, 0), five_points)
    rising <- signal_path(five_points, NULL, hard = con_shape("increasing"), weights = weights)
    expect_close(coef(rising, 0), c(2, 4, 4, 5.5, 5.5))
    expect_certified(line)
    expect_certified(rising)
  }
})

test_that("columns of very different lengths fuse", {
  for (length in 10^c(7, 15)) {
    fit <- reg_path(diag(c(length, 1, length)), 1:3, pen_fused(), intercept = FALSE)
    expect_close(coef(fit, Inf), rep((4 * length + 2) / (2 * length^2 + 1), 3))
    expect_certified(fit)
  }
})

test_that("light observations settle what a heavy one leaves open", {
  x <- cbind(c(1, 2, 0, 3, 1), c(1, 0, 1, 1, 4))
  # In the limit, the fit goes through the first observation.
  slopes <- coef(lm(five_points[-1] - 2 ~ 0 + sweep(x[-1, ], 2, x[1, ])))
  for (weight in 10^c(14, 22, 30)) {
    fit <- reg_path(x, five_points, weights = c(weight, 1, 1, 1, 1))
    expect_close(coef(fit, 0), c(2 - sum(slopes), slopes))
  }
})

test_that("nearly parallel rows are not taken for a conflict", {
  for (angle in 2^-c(20, 27, 33)) {
    rows <- list(con_eq(c(1, 1), 1), con_le(c(1, 1 + angle), 1))
    for (direction in c("auto", "up", "down")) {
      fit <- qp_path(diag(2), c(0, 0), rows, control = list(direction = direction))
      expect_close(optimum(fit)$x, c(1, 0), 1e-6)
      expect_certified(fit)
    }
  }
})

test_that("true conflicts and true rays are still reported beside a nearly flat variable", {
  A <- diag(c(1e-30, 1))
  apart <- list(con_sum(1), con_le(c(3, 3), 0))
  expect_warning(fit <- qp_path(A, c(-0.1, -0.5), apart), class = "penaltypath_infeasible")
  expect_close(coef(fit, Inf), c(-0.4, 0.4))
  expect_input_error(qp_path(A, c(-0.1, -0.5), hard = apart), "cannot all hold")
  for (direction in c("up", "down")) {
    terms <- list(con_sum(1), con_bounds(0))
    control <- path_control(direction)
    fit <- qp_path(diag(c(1e-30, 1, 0)), c(-0.1, -0.5, -0.2), terms, control = control)
    expect_close(fit$range[1], 0.2)
    expect_close(coef(fit, Inf), c(0, 0.3, 0.7))
  }
})

test_that("a path in multiple precision stops at a limit and is carried on", {
  trace <- function(...) {
    signal_path(five_points, pen_matrix(diff(diag(5))), weights = 10^c(0, 9, -20, 0, -9), ...)
  }
  whole <- trace()
  expect_identical(whole$counts[["precise_runs"]], 1)
  rho <- c(0, knots(whole), Inf)
  for (direction in c("up", "down")) {
    control <- path_control(direction, max_events = 1)
    expect_warning(start <- trace(control = control), class = "penaltypath_limit")
    expect_close(coef(continue_path(start), rho), coef(whole, rho))
  }
  expect_close(coef(continue_path(trace(rho = c(1e-10, 0.1))), rho), coef(whole, rho))
})

test_that("a large path has its low end traced again in multiple precision", {
  n <- 150
  y <- sin(seq_len(n) / 9)
  weights <- replace(rep(1, n), 70, 1e-26)
  fit <- signal_path(y, pen_matrix(diff(diag(n), differences = 2)), weights = weights)
  expect_close(coef(fit, 0), y, 1e-14)
  expect_close(coef(fit, Inf), predict(lm(y ~ seq_len(n), weights = weights)))
  expect_close(coef(fit, 0.1), coef(signal_path(replace(y, 70, NA), pen_trend(1)), 0.1))
  expect_true(certify(fit)$ok)
})

test_that("a path that is too large for that keeps only the part that is right", {
  set.seed(1)
  n <- 150
  A <- diag(c(1e-40, rep(1, n - 1)))
  A[-1, -1] <- cov(matrix(rnorm(2 * n * (n - 1)), 2 * n))
  b <- -runif(n) / 1e4
  simplex <- list(con_sum(1), con_bounds(0))
  control <- path_control(max_memory = 6e5)
  expect_warning(fit <- qp_path(A, b, simplex, control = control), class = "penaltypath_numerical")
  expect_close(fit$range[1], -b[1])
  expect_close(coef(fit, Inf), coef(qp_path(A, b, hard = simplex), 0))
  expect_true(certify(fit)$ok)
})

test_that("the certificate rejects a point that only a nearly flat variable makes wrong", {
  for (curvature in 10^-c(16, 32)) {
    problem <- deposit_path(curvature)$problem
    point <- list(x = matrix(c(0, 0.4)), multipliers = matrix(c(0.1, 0, 0)))
    expect_gt(max(optimality_residuals(problem, point, 1)), 0.1)
  }
  weights <- c(1, 1, 1e-24, 1, 1)
  rising <- signal_path(five_points, NULL, hard = con_shape("increasing"), weights = weights)
  point <- path_point(rising, 0, multipliers = TRUE)
  point$x[3] <- 3
  expect_gt(max(optimality_residuals(rising$problem, point, 0)), 0.1)
})

test_that("the certificate's residuals do not change with any unit", {
  set.seed(1)
  A <- crossprod(matrix(rnorm(16), 4))
  U <- rbind(diff(diag(4)), 1)
  residuals <- function(columns, rows, loss) {
    term <- con_eq(U * outer(rows, columns), c(0, 0, 0, 1) * rows, loss / rows)
    hessian <- loss * A * outer(columns, columns)
    problem <- quadratic_problem(hessian, loss * 0:3 * columns, term, NULL)
    point <- list(x = c(1e-13, 0, 0.3, 0.7) / columns, multipliers = loss * 1:4 / 3 / rows)
    optimality_residuals(problem, lapply(point, as.matrix), 1)
  }
  plain <- residuals(rep(1, 4), rep(1, 4), 1)
  for (k in 1:5) {
    expect_close(residuals(10^runif(4, -15, 15), 10^runif(4, -15, 15), 10^runif(1, -15, 15)), plain)
  }
})

# tools/fuzz.R runs this on many more seeds.
test_that("paths agree with rational arithmetic over 30 orders of magnitude", {
  skip_if_not_installed("gmp")
  for (seed in c(1:200, 331, 625, 642, 928, 1003)) {
    report <- scaled_problem_report(seed)
    expect_null(report$faults, label = paste("The faults of seed", seed))
    expect_true(report$complete, label = paste("The completeness of seed", seed))
  }
})

test_that("large degenerate problems keep their digits", {
  for (seed in c(2144, 2700)) expect_null(random_problem_faults(seed, 25))
})
