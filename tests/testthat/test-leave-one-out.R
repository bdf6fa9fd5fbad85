by_refitting <- function(fit) {
  held_out <- as.list(which(is_counted(fit)))
  search_curve(fit, lapply(held_out, trace_fold, fit, Inf), "deviance")
}

by_downdating <- function(fit) leave_one_out_curve(fit, as.list(which(is_counted(fit))), "deviance")

expect_same_curve <- function(found, want, ...) {
  columns <- c("rho", "mean", "se")
  expect_equal(found[c("rho_min", "rho_1se")], want[c("rho_min", "rho_1se")], ...)
  expect_equal(found$curve[columns], want$curve[columns], ...)
}

test_that("downdating gives the curve of n refits", {
  for (kind in setdiff(inference_kinds, c("wide", "net"))) {
    problem <- inference_problem(kind, 3)
    fit <- problem$fit(problem$x, problem$y, problem$weights)
    expect_same_curve(by_downdating(fit), by_refitting(fit), info = kind)
  }
  others <- list(
    lasso_path(mpg ~ ., mtcars, rho = c(2, 40)), nnls_path(mtcars[3:7], mtcars$mpg),
    reg_path(mpg ~ wt + hp + qsec + offset(cyl), mtcars, pen_fused(), standardize = TRUE)
  )
  for (fit in others) expect_same_curve(by_downdating(fit), by_refitting(fit))
})

test_that("at rho = 0 the score is the PRESS statistic", {
  model <- lm(mpg ~ ., mtcars)
  cv <- cv_path(lasso_path(mpg ~ ., mtcars), folds = 32)
  expect_true(cv$exact)
  expect_equal(cv$curve$mean[1], mean((residuals(model) / (1 - hatvalues(model)))^2))
})

test_that("a row that dominates a column or the response is refitted from the data", {
  x <- cbind(as.matrix(mtcars[c("wt", "hp")]), single = 1:32 == 5)
  x[9, "hp"] <- 1e9
  fit <- lasso_path(x, replace(mtcars$mpg, 20, 1e4))
  products <- cross_products(fit)
  refused <- vapply(1:32, function(i) is.null(downdated_run(fit, products, i)), NA)
  expect_identical(which(refused), c(5L, 9L, 20L))
  expect_same_curve(by_downdating(fit), by_refitting(fit))
})

test_that("wide, singular and curved fits take the general route", {
  fits <- list(
    lasso_path(mpg ~ ., mtcars[1:8, ]), lasso_path(mpg ~ wt + I(2 * wt), mtcars),
    lasso_path(mpg ~ wt, mtcars, alpha = 0.5), signal_path(Nile)
  )
  for (fit in fits) expect_null(by_downdating(fit))
  expect_length(cv_path(fits[[1]], folds = 8)$rho_min, 1)
})
