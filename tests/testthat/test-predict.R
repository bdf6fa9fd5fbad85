test_that("new columns are matched by name, and a vector is one row", {
  x <- car_predictors()
  fit <- lasso_path(x, mtcars$mpg)
  rho <- c(30, 2)
  expected <- `colnames<-`(cbind(1, x) %*% coef(fit, rho), rho)
  expect_equal(fitted(fit, rho), expected)
  expect_equal(predict(fit, cbind(rev(mtcars), note = "text"), rho), expected)
  expect_close(predict(fit, unname(x), rho), expected)
  expect_close(predict(fit, Matrix::Matrix(x, sparse = TRUE), rho), expected)
  expect_close(predict(fit, rev(x[3, ]), rho), expected[3, ])
  expect_identical(dim(predict(fit, x[3, , drop = FALSE])), c(1L, length(knots(fit))))
  expect_input_error(predict(fit, mtcars[-2]), "no column \"cyl\"")
  expect_input_error(predict(fit, 1:3), "3 columns")
  expect_input_error(predict(fit, newx = x), "`newx` is unknown")
  expect_input_error(predict(fit, x, s = 1), "`rho`")
  expect_input_error(predict(fit, type = "class"), "not binomial")
})

test_that("odd and repeated names, and a single predictor, are matched", {
  x <- car_predictors()[, 1:3]
  colnames(x) <- c("a b", "c", "c")
  fit <- lasso_path(x, mtcars$mpg)
  expect_equal(predict(fit, x[, c(2, 3, 1)], 1), fitted(fit, 1))
  expect_equal(predict(fit, data.frame(x), 1), fitted(fit, 1))
  one <- lasso_path(cars$speed, cars$dist)
  expect_equal(predict(one, cars$speed, 1), fitted(one, 1))
})

test_that("an offset is needed for new data exactly when the fit has one", {
  x <- car_predictors()
  fit <- lasso_path(x, mtcars$mpg, offset = 1:32)
  expect_equal(predict(fit, x, 5, offset = 1:32), fitted(fit, 5))
  expect_equal(residuals(fit, 5), mtcars$mpg - fitted(fit, 5))
  expect_input_error(predict(fit, x), "fitted with an `offset`")
  expect_input_error(predict(fit, offset = 1:32), "without `newdata`")
  expect_input_error(predict(lasso_path(x, mtcars$mpg), x, offset = 1), "without the argument")
  named <- lasso_path(mpg ~ wt + hp, mtcars, offset = log(disp))
  expect_equal(predict(named, mtcars[4:5, ], 5), fitted(named, 5)[4:5, , drop = FALSE])
})

test_that("a formula predicts from text, keeps missing rows and refuses new levels", {
  fit <- lasso_path(len ~ supp * dose, ToothGrowth)
  new <- data.frame(supp = c("VC", "VC"), dose = c(0.5, NA))
  expect_equal(c(predict(fit, new, 3)), c(fitted(fit, 3)[[1]], NA))
  expect_input_error(predict(fit, data.frame(supp = "none", dose = 1)), "new level")
  expect_input_error(predict(fit, data.frame(supp = "VC", dose = "1")), "dose")
})

test_that("nonnegative least squares answers to the same methods", {
  x <- car_predictors()
  fit <- nnls_path(x, mtcars$mpg)
  expect_equal(predict(fit, x, 2)[, 1], drop(x %*% coef(fit, 2)))
  expect_equal(deviance(fit, 2), sum(residuals(fit, 2)^2))
  expect_identical(nobs(fit), 32L)
  expect_equal(summary(fit, Inf)$table$df, sum(coef(fit, Inf) > 0))
})

test_that("a fit survives saving", {
  fit <- lasso_path(len ~ supp * dose, ToothGrowth)
  copy <- unserialize(serialize(fit, NULL))
  expect_identical(predict(copy, ToothGrowth), predict(fit, ToothGrowth))
})

test_that("columns are named by their rho", {
  fit <- lasso_path(am ~ wt + hp, mtcars, "binomial", rho = c(0.1, Inf))
  rho <- c(2.5, 1 / 3, Inf)
  for (values in list(fitted(fit, rho), residuals(fit, rho), predict(fit, mtcars, rho, "class"))) {
    expect_identical(dimnames(values), list(rownames(mtcars), c("2.5", "0.333333", "Inf")))
  }
})

test_that("the nonzero coefficients are listed by position and name", {
  fit <- lasso_path(mpg ~ ., mtcars)
  found <- predict(fit, rho = c(20, Inf), type = "nonzero")
  expect_identical(found[["20"]], which(coef(fit, 20)[-1, 1] != 0))
  expect_length(found[["Inf"]], 0)
})

test_that("sigma() and nobs() answer as they do for lm()", {
  fit <- lasso_path(mpg ~ wt + hp, mtcars, weights = carb - 1)
  peer <- lm(mpg ~ wt + hp, mtcars, weights = carb - 1)
  expect_equal(sigma(fit, 0), sigma(peer))
  expect_identical(nobs(fit, use.fallback = TRUE), nobs(peer))
})
