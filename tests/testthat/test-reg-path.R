test_that("the diabetes lasso has 12 knots, and one variable leaves and returns", {
  d <- diabetes_data()
  fit <- lasso_path(d$x, d$y, standardize = FALSE)
  expect_length(knots(fit), 12)
  expect_equal(range(knots(fit)), c(1.31043525, 949.43526038), tolerance = 1e-8)
  expect_identical(with(path_events(fit), label[event == "escape"]), "hdl")
  expect_identical(unname(coef(fit, 500)[c("age", "sex"), 1]), c(0, 0))
  expect_certified(fit)
})

test_that("knots and coefficients agree with lars on real data", {
  skip_if_not_installed("MASS")
  d <- diabetes_data()
  cases <- list(
    d[c("x", "y")], list(x = d$x2, y = d$y), list(x = d$x2[1:40, ], y = d$y[1:40]),
    list(x = as.matrix(MASS::Boston[-14]), y = MASS::Boston$medv)
  )
  for (case in cases) {
    for (standardize in c(FALSE, TRUE)) {
      fit <- lasso_path(case$x, case$y, standardize = standardize)
      peer <- lars::lars(case$x, case$y, normalize = standardize)
      rho <- peer$lambda * if (standardize) sqrt(nrow(case$x)) else 1
      expect_close(rev(knots(fit)), rho, 1e-7)
      expect_close(coef(fit, c(rho, 0))[-1, ], t(coef(peer)), 1e-7)
    }
  }
})

test_that("weights, offsets, standardising and penalty weights agree with glmnet", {
  skip_if_not_installed("glmnet")
  x <- as.matrix(swiss[-1])
  weights <- rep(1:3, length.out = 47)
  offset <- sin(1:47)
  prices <- c(0, 2, 1, 1, 1)
  lambda <- c(3, 1, 0.1)
  fit <- lasso_path(
    x, swiss$Fertility,
    penalty = pen_lasso(prices), hard = con_bounds(upper = 0.5), weights = weights, offset = offset
  )
  peer <- glmnet::glmnet(
    x, swiss$Fertility,
    weights = weights, offset = offset, penalty.factor = prices, upper.limits = 0.5,
    lambda = lambda, thresh = 1e-20
  )
  expect_close(coef(fit, lambda * sum(weights)), as.matrix(coef(peer)), 1e-7)
})

test_that("a path starts at the fit of lm(), or of ridge regression", {
  x <- car_predictors()
  expect_close(coef(lasso_path(x, mtcars$mpg), 0), coef(lm(mpg ~ ., mtcars)))
  centred <- scale(x, scale = FALSE)
  for (standardize in c(FALSE, TRUE)) {
    fit <- reg_path(x, mtcars$mpg, ridge = 3, standardize = standardize)
    ridge <- diag(3 * column_spread(x)^(2 * standardize))
    expect_close(coef(fit, 0)[-1], solve(crossprod(centred) + ridge, t(centred) %*% mtcars$mpg))
    expect_certified(fit)
  }
})

test_that("a general penalty agrees with genlasso on real data", {
  skip_if_not_installed("genlasso")
  d <- diabetes_data()
  y <- d$y - mean(d$y)
  D <- rbind(diag(10), diff(diag(10)))
  # Nearer to zero genlasso misses the minimum, so there the certificate is the judge.
  rho <- c(5, 20, 50, 300)
  expected <- coef(genlasso::genlasso(y, d$x, D), lambda = rho)$beta
  for (penalty in list(pen_matrix(D), list(pen_lasso(), pen_fused()))) {
    fit <- reg_path(d$x, y, penalty, intercept = FALSE)
    expect_close(coef(fit, rho), expected, 1e-7)
    expect_certified(fit)
  }
})

test_that("small tied problems have their known answers", {
  x <- matrix(c(0, 1, -1, -1, 1, -1, 1, -1, 0), 3)
  fit <- lasso_path(x, c(0, 2, 0), intercept = FALSE, standardize = FALSE)
  expect_close(coef(fit, 0.25), c(0.75, -0.25, -0.75))

  grid <- rbind(kronecker(diag(3), diff(diag(3))), kronecker(diff(diag(3)), diag(3)))
  image <- c(2, 0, 0, 0, 0, 1, 2, 1, 0)
  expected <- c(1.8, 0.15, 0.15, 0.15, 0.15, 0.7, 1.8, 0.9, 0.2)
  expect_close(coef(signal_path(image, pen_matrix(grid)), 0.1), expected)
  expect_close(coef(reg_path(diag(9), image, pen_matrix(grid), intercept = FALSE), 0.1), expected)

  x <- matrix(c(1, 1, 1, 1, 1, 0, -1, 0, 1, 0, 0, 0), 4)
  fit <- reg_path(x, c(-1, -2, 1, 0), pen_matrix(rbind(diff(diag(3)), diag(3))), intercept = FALSE)
  expect_close(coef(fit, 0.25), c(-0.5, -0.625, 0))
})

test_that("a noiseless factorial with hard equalities and inequalities is optimal", {
  x <- model.matrix(~ .^2, expand.grid(rep(list(c(-1, 1)), 4)))[, -1]
  y <- drop(x %*% c(2, 2, -2, 0, 1, 1, 0, 0, -1, 0))
  order <- diff(diag(10))[1:3, ]
  hard <- list(con_sum(0), con_le(order), con_bounds(upper = 1))
  fit <- reg_path(x, y, hard = hard, intercept = FALSE)
  expect_certified(fit)
  problem <- list(
    L = x, y = y, V = diag(10), Vh = matrix(1, 1, 10), Wh = rbind(order, diag(10)),
    eh = rep(0:1, c(3, 10))
  )
  expect_optimal(fit, problem, c(knots(fit), inside_segments(fit)))
})

test_that("penalties see standardised coefficients, and hard terms see the data's", {
  x <- car_predictors()
  fit <- lasso_path(x, mtcars$mpg, hard = con_sum(0))
  expect_lt(max(abs(colSums(coef(fit)[-1, ]))), 1e-10)
  problem <- list(
    L = cbind(1, x), y = mtcars$mpg, V = cbind(0, diag(column_spread(x))), Vh = t(c(0, rep(1, 10)))
  )
  expect_optimal(fit, problem, c(1, 20, 100))
})

test_that("data in any form give the same path", {
  x <- car_predictors()
  weights <- rep(c(0, 1, 2, 0.5), 8)
  expected <- coef(lasso_path(x, mtcars$mpg, weights = weights), c(1, 30))
  forms <- list(
    mtcars[-1], Matrix::Matrix(x, sparse = TRUE), Matrix::Matrix(x, sparse = FALSE),
    methods::as(Matrix::Matrix(x, sparse = TRUE), "TsparseMatrix"), ts(x)
  )
  for (form in forms) {
    expect_equal(coef(lasso_path(form, mtcars["mpg"], weights = weights), c(1, 30)), expected)
  }
  units <- 10^rep(c(-8, 8), 5)
  fit <- lasso_path(x * rep(units, each = 32), mtcars$mpg, weights = weights)
  expect_close(coef(fit, c(1, 30)) * c(1, units), expected)
  expect_s4_class(lasso_path(forms[[2]], mtcars$mpg)$problem$loss$x, "dgCMatrix")
})

test_that("one predictor, constant columns, a constant response and a perfect fit all work", {
  one <- reg_path(cars$speed, cars$dist)
  expect_close(knots(one), 49 * cov(cars$speed, cars$dist))
  expect_certified(reg_path(cars$speed, cars$dist, pen_fused()))
  for (sparse in c(FALSE, TRUE)) {
    x <- Matrix::Matrix(cbind(cars$speed, 0.1, 0), sparse = sparse)
    expect_identical(unname(coef(lasso_path(x, cars$dist), c(0, 9))[3:4, ]), matrix(0, 2, 2))
  }
  flat <- lasso_path(car_predictors(), rep(0.3, 32))
  expect_length(knots(flat), 0)
  expect_identical(c(coef(flat, 0)), c(0.3, numeric(10)))
  perfect <- lasso_path(car_predictors(), 1 + 2 * mtcars$wt)
  expect_close(coef(perfect, 0), c(1, 0, 0, 0, 0, 2, 0, 0, 0, 0, 0))
  expect_certified(perfect)
})

test_that("a formula builds the design that lm() does", {
  data <- transform(airquality, Month = factor(Month, 1:12))
  formula <- Ozone ~ poly(Wind, 2) + Temp * Month + offset(Day / 10)
  fit <- lasso_path(formula, data, weights = Day, subset = Temp > 60, na.action = na.exclude)
  peer <- lm(formula, data, weights = Day, subset = Temp > 60, na.action = na.exclude)
  expect_equal(coef(fit, 0)[, 1], coef(peer))
  expect_equal(fitted(fit, 0)[, 1], fitted(peer))
  expect_equal(residuals(fit, 0)[, 1], residuals(peer))
  expect_equal(predict(fit, data[5, ], 0)[, 1], predict(peer, data[5, ]), ignore_attr = TRUE)
  expect_equal(c(deviance(fit, 0), nobs(fit)), c(deviance(peer), nobs(peer)))
})

test_that("a formula and its data may come in any way, and be updated", {
  expected <- coef(reg_path(mtcars[c("wt", "hp")], mtcars$mpg, weights = mtcars$gear))
  passed_down <- function(...) reg_path(...)
  w <- mtcars$gear
  fits <- list(
    reg_path(data = mtcars, formula = mpg ~ wt + hp, weights = gear),
    reg_path(mtcars, formula = mpg ~ wt + hp, weights = mtcars$gear),
    reg_path(mpg ~ wt + hp, data = mtcars, pen_matrix(diag(2)), weights = gear),
    passed_down(mpg ~ wt + hp, as.matrix(mtcars), weights = w),
    with(mtcars, reg_path(mpg ~ wt + hp, weights = gear)),
    update(reg_path(mpg ~ wt, mtcars[1:9, ]), . ~ . + hp, data = mtcars, weights = gear)
  )
  for (fit in fits) expect_equal(coef(fit), expected)
  cells <- coef(lm(len ~ supp - 1, ToothGrowth))
  expect_equal(coef(reg_path(len ~ supp - 1, ToothGrowth), 0)[, 1], cells)
  expect_equal(coef(reg_path(len ~ supp, ToothGrowth, intercept = FALSE), 0)[, 1], cells)
})

test_that("bad input to a regression is refused, with its name and position", {
  x <- car_predictors()
  y <- mtcars$mpg
  expect_input_error(reg_path(x), "`y` is missing")
  expect_input_error(reg_path(replace(x, 34, NA), y), "row 2, column 2")
  expect_input_error(reg_path(x, y[-1]), "`y` has 31 values")
  expect_input_error(reg_path(iris, 1:150), "Species")
  expect_input_error(reg_path(x, factor(y)), "binomial")
  expect_input_error(reg_path(x, y, weights = -y), "`weights`.*position 1")
  expect_input_error(reg_path(x, y, weights = 0 * y), "zero `weights`")
  expect_input_error(reg_path(x, y, offset = 1:3), "`offset`")
  expect_input_error(reg_path(x, y, ridge = -1), "`ridge`")
  expect_input_error(reg_path(x, y, subset = 1:5), "not a formula")
  expect_input_error(lasso_path(x, y, lambda = 1), "`rho`")
  expect_input_error(lasso_path(x, y, s = 1), "`rho`")
  expect_input_error(reg_path(x, y, alpha = 1), "`alpha` is unknown")
  expect_input_error(reg_path(mpg ~ absent, mtcars), "absent")
  expect_input_error(reg_path(mpg ~ 1, mtcars), "no predictors")
  expect_input_error(reg_path(~wt, mtcars), "two sides")
  expect_input_error(reg_path(mpg ~ wt, "mtcars"), "`data`")
  expect_input_error(reg_path(mpg ~ wt, mtcars, subset = wt < 0), "No row")
  expect_input_error(reg_path(mpg ~ wt, data = mtcars, pen_fused(), gaussian), "Name every")
  expect_input_error(reg_path(Ozone ~ Wind, airquality, na.action = na.fail), "missing values")
})
