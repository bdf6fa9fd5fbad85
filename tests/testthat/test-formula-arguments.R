# A formula whose environment holds the given variables, and nothing of its caller's.
formula_with <- function(...) as.formula("mpg ~ wt + hp", list2env(list(...), parent = globalenv()))

test_that("weights, offset and subset are found where lm() finds them", {
  formula <- formula_with(w = 1:32, k = 2, most = 7)
  w <- 32:1
  k <- 50
  most <- 5
  fit <- reg_path(formula, mtcars, weights = w, offset = k * log(disp), subset = cyl < most)
  peer <- lm(formula, mtcars, weights = w, offset = k * log(disp), subset = cyl < most)
  expect_close(coef(fit, 0), coef(peer))
  expect_close(predict(fit, mtcars[mtcars$cyl < 7, ], 0), fitted(peer))
})

test_that("they need not exist where the call is made", {
  formula <- formula_with(only_w = 1:32, only_o = sin(1:32), only_s = 3:30)
  fit <- reg_path(formula, mtcars, weights = only_w, offset = only_o, subset = only_s)
  peer <- lm(formula, mtcars, weights = only_w, offset = only_o, subset = only_s)
  expect_close(coef(fit, 0), coef(peer))
  expect_close(predict(fit, mtcars, 0)[3:30], fitted(peer))
  expect_input_error(predict(fit, mtcars[1:5, ], 0), "fitted with an `offset`")
})

test_that("what only the caller has is used for fitting, and kept for predicting", {
  formula <- formula_with(shift = 1)
  local_fit <- function(k, w) {
    halve <- function(x) x / 2
    reg_path(formula, mtcars, weights = w * shift, offset = halve(k * drat) + shift)
  }
  fit <- local_fit(3, 1:32)
  peer <- lm(mpg ~ wt + hp, mtcars, weights = 1:32, offset = 1.5 * drat + 1)
  expect_close(coef(fit, 0), coef(peer))
  expect_close(predict(fit, mtcars[4:9, ], 0), fitted(peer)[4:9])
})

test_that("they may be passed down, whatever namesakes the formula can see", {
  formula <- formula_with(short = 1:3)
  expected <- coef(lm(mpg ~ wt + hp, mtcars, weights = 1:32))
  by_name <- function(weights = NULL, offset = NULL, subset = NULL) {
    reg_path(formula, mtcars, weights = weights, offset = offset, subset = subset)
  }
  by_dots <- function(...) reg_path(formula, mtcars, ...)
  short <- own <- 1:32
  fits <- list(by_name(1:32), by_dots(weights = own), reg_path(formula, mtcars, weights = short))
  for (fit in fits) expect_close(coef(fit, 0), expected)
  expect_input_error(by_dots(weights = nowhere), "nowhere")
})

test_that("the data may be an environment or absent", {
  expected <- coef(lm(mpg ~ wt + hp, mtcars, weights = cyl))
  expect_close(coef(reg_path(mpg ~ wt + hp, list2env(mtcars), weights = cyl), 0), expected)
  expect_close(coef(reg_path(do.call(formula_with, mtcars), weights = cyl), 0), expected)
})

test_that("a factor with one level is named", {
  cars <- transform(mtcars, make = "any", gears = factor(gear))
  expect_input_error(lasso_path(mpg ~ wt + make, cars), "`make` has only one level, \"any\"")
  expect_input_error(lasso_path(mpg ~ wt * gears, cars, subset = gear == 4), "`gears`.*\"4\"")
})
