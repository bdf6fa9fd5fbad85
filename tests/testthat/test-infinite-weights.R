# Fits `term(weights)`, and compares it with the same problem whose held rows are a `hard` term.
expect_held <- function(trace, term, weights, rho = c(0, 0.05, 0.4, 2, 50)) {
  held <- is.infinite(weights)
  fit <- trace(term(weights), NULL)
  peer <- trace(term(replace(weights, held, 0)), term(as.double(held)))
  expect_identical(path_status(fit), "complete")
  expect_close(coef(fit, rho), coef(peer, rho), 1e-7)
  expect_true(certify(fit)$ok)
  table <- summary(fit, rho)$table
  expected <- summary(peer, rho)$table
  expect_equal(table$penalty, expected$penalty, tolerance = 1e-7)
  expect_equal(table[["df"]], expected[["df"]])
  expect_close(optimum(fit)$x, optimum(peer)$x, 1e-7)
  invisible(list(fit = fit, peer = peer))
}

some_infinite <- function(n) replace(runif(n, 0.5, 2), c(2, 3, n), Inf)

test_that("the adaptive lasso is the lasso on the columns that its first stage kept", {
  x <- as.matrix(mtcars[, c("cyl", "disp", "hp", "drat", "qsec")])
  weights <- 1 / abs(c(2, 0, 0.5, 0, 1))
  kept <- is.finite(weights)
  folds <- rep(1:4, 8)
  for (family in c("gaussian", "poisson")) {
    for (design in list(x, Matrix::Matrix(x, sparse = TRUE))) {
      fit <- lasso_path(design, mtcars$carb, family, penalty = pen_lasso(weights))
      peer <- lasso_path(x[, kept], mtcars$carb, family, penalty = pen_lasso(weights[kept]))
      rho <- c(0, 1, 5)
      expect_close(coef(fit, rho)[c(TRUE, kept), ], coef(peer, rho), 1e-8)
      expect_true(all(coef(fit, rho)[c(FALSE, !kept), ] == 0))
      expect_equal(knots(fit), knots(peer))
      expect_equal(summary(fit, rho)$table$df, summary(peer, rho)$table$df)
      expect_equal(select_rho(fit), select_rho(peer))
      expect_equal(cv_path(fit, folds)$curve, cv_path(peer, folds)$curve, tolerance = 1e-6)
      expect_true(certify(fit)$ok)
    }
  }
  none <- lasso_path(x, mtcars$mpg, penalty = pen_lasso(Inf))
  expect_close(coef(none, 0), c(mean(mtcars$mpg), numeric(5)))
})

test_that("a wide lasso with infinite weights is still screened", {
  set.seed(1)
  x <- matrix(rnorm(30 * 1500), 30)
  y <- x[, 1] + x[, 2] + rnorm(30)
  for (kept in list(-c(2, 700:900), 5:9)) {
    weights <- replace(rep(Inf, 1500), kept, 1)
    fit <- lasso_path(x, y, penalty = pen_lasso(weights))
    peer <- lasso_path(x[, kept], y, control = list(backend = "nullspace"))
    expect_gt(fit$counts[["stages"]], 0)
    expect_close(coef(fit, c(0, 1, 5))[-1, ][kept, ], coef(peer, c(0, 1, 5))[-1, ])
    expect_true(certify(fit)$ok)
  }
})

test_that("an infinite weight holds its row in a program", {
  set.seed(2)
  A <- crossprod(matrix(rnorm(60), 10))
  b <- 5 * rnorm(6)
  M <- matrix(rnorm(24), 4)
  terms <- list(
    list(function(w) con_le(M, -1, w), 4), list(function(w) con_ge(M, 1, w), 4),
    list(function(w) con_eq(M, 1:4, w), 4), list(function(w) con_bounds(0, weights = w), 6),
    list(function(w) con_shape("convex", w), 4), list(function(w) pen_matrix(M, w), 4)
  )
  smooth <- fn_smooth(function(x) sum(exp(x) + x^2 + b * x), function(x) exp(x) + 2 * x + b)
  for (case in terms) {
    weights <- some_infinite(case[[2]])
    for (direction in c("up", "down")) {
      trace <- function(priced, hard) qp_path(A, b, priced, hard, control = path_control(direction))
      expect_held(trace, case[[1]], weights)
    }
    trace <- function(priced, hard) convex_path(smooth, priced, hard, start = numeric(6))
    expect_held(trace, case[[1]], weights)
  }
  expect_close(coef(qp_path(diag(2), c(0, 0), con_sum(1, Inf)), 0), c(0.5, 0.5))
  expect_input_error(qp_path(1, 0, con_eq(cbind(c(1, 1)), 1:2, Inf)), "cannot all hold")
})

test_that("an infinite weight holds its row in a signal", {
  set.seed(3)
  y <- rpois(12, 9) + runif(12)
  grid <- image_edges(c(3, 4))
  terms <- list(
    list(function(w) pen_fused(weights = w), 11), list(function(w) pen_fused(grid, w), 17),
    list(function(w) pen_trend(1, w), 10), list(function(w) pen_trend(2, w), 9),
    list(function(w) con_shape("increasing", w), 11), list(function(w) con_shape("convex", w), 10)
  )
  for (case in terms) {
    weights <- some_infinite(case[[2]])
    for (family in c("gaussian", "quasipoisson")) {
      trace <- function(priced, hard) signal_path(y, priced, family, hard)
      fits <- expect_held(trace, case[[1]], weights)
      expect_identical(class(fits$fit$problem), class(trace(case[[1]](1:case[[2]]), NULL)$problem))
      expect_gte(select_rho(fits$fit), 0)
      expect_gte(cv_path(fits$fit, 3)$rho_min, 0)
    }
  }
})

test_that("a graph's own weights may be infinite", {
  adjacency <- rbind(c(0, Inf, 0), c(Inf, 0, 2), c(0, 2, 0))
  expect_identical(pen_fused(adjacency)$weights, c(Inf, 2))
  expect_identical(pen_fused(adjacency, c(0, Inf))$weights, c(0, Inf))
  expect_close(coef(signal_path(c(1, 3, 8), pen_fused(adjacency)), 0:1), c(2, 2, 8, 3, 3, 6))
  expect_input_error(pen_fused(replace(adjacency, 2, 2)), "not symmetric")
  expect_input_error(pen_lasso(-Inf), "zero or more")
})
