cars_x <- as.matrix(mtcars[-1])

selected_at <- function(fit, rho) which(utils::tail(c(coef(fit, rho)), fit$problem$n) != 0)

refit_of <- function(fit, rho) unname(c(coef(fit, rho, relax = 1)))

test_that("a lasso's refit is least squares on the columns chosen, at knots too", {
  weights <- c(0, rep(1:2, length.out = 31))
  for (x in list(cars_x, Matrix::Matrix(cars_x, sparse = TRUE))) {
    fit <- lasso_path(x, mtcars$mpg, weights = weights, offset = mtcars$am)
    for (rho in c(0, 3, 20, knots(fit)[c(2, 7)], 1e4, Inf)) {
      kept <- c(1, 1 + selected_at(fit, rho))
      want <- lm.wfit(cbind(1, cars_x)[, kept, drop = FALSE], mtcars$mpg - mtcars$am, weights)
      expect_equal(refit_of(fit, rho), replace(numeric(11), kept, want$coefficients))
    }
  }
})

test_that("relax blends the path with the refit, in coefficients and predictions", {
  fit <- lasso_path(mpg ~ ., mtcars)
  rho <- c(50, 2, 20)
  blend <- coef(fit, rho, relax = 0.3)
  expect_equal(blend, 0.7 * coef(fit, rho) + 0.3 * coef(fit, rho, relax = 1))
  means <- c(cbind(1, cars_x) %*% blend)
  expect_equal(c(predict(fit, mtcars, rho, relax = 0.3)), means)
  expect_equal(c(fitted(fit, rho, relax = 0.3)), means)
  expect_equal(c(residuals(fit, rho, relax = 0.3)), mtcars$mpg - means)
  expect_identical(dim(coef(fit, numeric(), relax = 1)), c(11L, 0L))
})

test_that("one refit serves a whole segment", {
  fit <- lasso_path(mpg ~ ., mtcars)
  ends <- utils::tail(knots(fit), 2)
  refits <- new_refits(fit)
  path_point(with_relax(fit, 1, refits), seq(ends[1], ends[2], length.out = 20)[-20])
  expect_length(refits$found, 1)
})

test_that("a priced ridge is dropped, and a constant one is kept", {
  net <- lasso_path(cars_x, mtcars$mpg, alpha = 0.5)
  kept <- selected_at(net, 150)
  want <- coef(lm(mtcars$mpg ~ cars_x[, kept]))
  expect_equal(refit_of(net, 150), replace(numeric(11), c(1, kept + 1), want))
  fit <- reg_path(cars_x, mtcars$mpg, ridge = 5, intercept = FALSE)
  x <- cars_x[, selected_at(fit, 100)]
  want <- solve(crossprod(x) + diag(5, ncol(x)), crossprod(x, mtcars$mpg))
  expect_equal(refit_of(fit, 100)[selected_at(fit, 100)], c(want))
})

test_that("hard terms still hold", {
  skip_if_not_installed("quadprog")
  x <- scale(cars_x)
  y <- mtcars$mpg - mean(mtcars$mpg)
  fit <- reg_path(x, y, hard = list(con_sum(0), con_bounds(lower = -2)), intercept = FALSE)
  kept <- selected_at(fit, 15)
  k <- length(kept)
  want <- quadprog::solve.QP(
    crossprod(x[, kept]), crossprod(x[, kept], y), cbind(1, diag(k)), c(0, rep(-2, k)), 1
  )
  expect_equal(min(want$solution), -2)
  expect_equal(refit_of(fit, 15), replace(numeric(10), kept, want$solution))
})

test_that("a fused signal gives its segments' means, and a trend a regression spline", {
  y <- c(Nile)
  fit <- signal_path(y)
  segment <- cumsum(c(0, diff(c(coef(fit, 300))) != 0))
  expect_equal(refit_of(fit, 300), ave(y, segment))
  counts <- signal_path(y, family = poisson())
  expect_equal(c(fitted(counts, 300, relax = 1)), ave(y, segment))
  trend <- signal_path(y, pen_trend(1))
  kinks <- 1 + which(abs(diff(c(coef(trend, 2000)), differences = 2)) > 1e-8)
  spline <- lm(y ~ seq_along(y) + pmax(outer(seq_along(y), kinks, "-"), 0))
  expect_equal(refit_of(trend, 2000), unname(fitted(spline)))
})

test_that("a priced inequality at zero is held as an equality, unless its weight is infinite", {
  y <- c(1, 3, 2, 6, 4, 8)
  expect_equal(refit_of(signal_path(y, con_shape("increasing")), 0.7), c(1, 2.5, 2.5, 6, 4, 8))
  mixed <- signal_path(y, con_shape("increasing", c(Inf, 1, 1, Inf, 1)))
  expect_equal(refit_of(mixed, 0.7), c(1, 2.5, 2.5, 5, 5, 8))
  expect_equal(refit_of(qp_path(diag(3), -c(3, -2, 0.5), pen_lasso()), 1), c(3, -2, 0))
})

test_that("a GLM's refit is maximum likelihood, and a separated one is a limit that warns", {
  fit <- lasso_path(cars_x[, -10], mtcars$carb, poisson())
  kept <- selected_at(fit, 5)
  want <- glm(mtcars$carb ~ cars_x[, kept], family = poisson(), control = list(epsilon = 1e-13))
  expect_equal(refit_of(fit, 5)[c(1, kept + 1)], unname(coef(want)))

  fit <- lasso_path(am ~ wt + qsec + gear, mtcars, binomial(), rho = c(1, Inf))
  rho <- c(100, 2)
  expect_warning(beta <- coef(fit, rho, relax = 1), "separated", class = "penaltypath_diverging")
  expect_equal(unname(beta[, 1]), c(qlogis(13 / 32), 0, 0, 0))
  expect_true(any(is.infinite(beta[, 2])))
  expect_warning(means <- fitted(fit, rho, relax = 0.5), class = "penaltypath_diverging")
  expect_equal(unname(means), cbind(13 / 32, mtcars$am))
})

test_that("a singular refit warns, and is a minimiser", {
  for (x in list(cars_x[1:6, ], Matrix::Matrix(cars_x[1:6, ], sparse = TRUE))) {
    wide <- lasso_path(x, mtcars$mpg[1:6], alpha = 0.1)
    expect_warning(means <- fitted(wide, 1, relax = 1), class = "penaltypath_singular")
    expect_equal(c(means), mtcars$mpg[1:6])
  }
  x <- cbind(cars_x[, c("wt", "hp")], cars_x[, "wt"])
  twice <- function(...) coef(lasso_path(x, mtcars$mpg, alpha = 0.5, ...), 5, relax = 1)
  expect_warning(twice(), "singular", class = "penaltypath_singular")
  expect_no_warning(twice(hard = con_eq(c(1, 0, -1))))
  expect_no_warning(twice(ridge = 1))
  gap <- signal_path(c(1, 2, NA, 5, 6), list(pen_fused(), pen_ridge(0.1)))
  expect_no_warning(coef(gap, 100, relax = 1))
  expect_warning(coef(signal_path(c(1, NA, 3), pen_ridge()), 1, relax = 1), "singular")
})

test_that("a refit with no minimiser is NA, and bad requests are refused", {
  fit <- qp_path(diag(c(1, 0)), c(-1, 1), list(pen_lasso(c(1, 0)), pen_ridge()))
  expect_warning(x <- coef(fit, 2, relax = 1), "is NA", class = "penaltypath_unbounded")
  expect_true(all(is.na(x)))
  cars <- lasso_path(mpg ~ wt, mtcars)
  for (relax in list(-1, 2, c(0, 1), NA, "all")) {
    expect_error(coef(cars, 1, relax = relax), "`relax`", class = "penaltypath_input_error")
  }
  expect_error(cv_path(cars, relax = c(0, 2)), "`relax`", class = "penaltypath_input_error")
  ball <- qcqp_path(diag(2), c(-2, 0), con_quadratic(diag(2), c(0, 0), -0.5))
  expect_error(coef(ball, 5, relax = 1), "curved", class = "penaltypath_input_error")
})

test_that("cross-validation scores each fold's relaxed fit, and its methods use the best", {
  withr::local_seed(2)
  x <- matrix(rnorm(40 * 8), 40)
  y <- c(x[, 1:2] %*% c(2, -2)) + rnorm(40)
  folds <- rep(1:4, 10)
  fit <- lasso_path(x, y)
  cv <- cv_path(fit, folds, relax = c(1, 0, 0.5))
  by_hand <- function(rho, relax) {
    mean(vapply(1:4, function(k) {
      train <- lasso_path(x[folds != k, ], y[folds != k])
      mean((y[folds == k] - predict(train, x[folds == k, ], 0.75 * rho, relax = relax))^2)
    }, 0))
  }
  curves <- cv$relax_curves
  for (k in round(seq(5, nrow(curves) - 5, length.out = 6))) {
    expect_equal(curves$mean[k], by_hand(curves$rho[k], curves$relax[k]))
  }
  expect_gt(cv$relax_min, 0)
  expect_equal(by_hand(cv$rho_min, cv$relax_min), min(curves$mean))
  expect_equal(curves$mean[curves$relax == 0], cv_path(fit, folds)$curve$mean)
  expect_equal(coef(cv), coef(fit, cv$rho_min, relax = cv$relax_min), ignore_attr = TRUE)
  expect_equal(c(predict(cv, x)), c(predict(fit, x, cv$rho_min, relax = cv$relax_min)))
  expect_null(cv_path(fit, folds)$relax_min)
})
