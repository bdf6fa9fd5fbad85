three_responses <- function() as.matrix(mtcars[, c("mpg", "qsec", "drat")])

four_predictors <- function() as.matrix(mtcars[, c("cyl", "disp", "hp", "wt")])

test_that("a matrix response gives each column's own path, one after another", {
  x <- four_predictors()
  y <- three_responses()
  settings <- list(
    list(), list(penalty = pen_fused(), hard = con_bounds(upper = 0.01), weights = mtcars$gear),
    list(alpha = 0.5), list(intercept = FALSE, ridge = 2), list(penalty = pen_trend(1))
  )
  rho <- c(0, 0.7, 9, 500)
  for (setting in settings) {
    fit <- do.call(lasso_path, c(list(x, y), setting))
    apart <- lapply(1:3, function(k) do.call(lasso_path, c(list(x, y[, k]), setting)))
    expect_close(coef(fit, rho), do.call(rbind, lapply(apart, coef, rho)), 1e-8)
    expect_close(deviance(fit, rho), Reduce(`+`, lapply(apart, deviance, rho)), 1e-8)
    expect_close(path_df(fit, rho), Reduce(`+`, lapply(apart, path_df, rho)), 1e-7)
    expect_certified(fit, tol = 1e-8)
  }
})

test_that("coefficients, events and predictions are named by response", {
  fit <- lasso_path(cbind(mpg, qsec) ~ wt + hp, mtcars)
  peer <- lm(cbind(mpg, qsec) ~ wt + hp, mtcars)
  expect_identical(rownames(coef(fit, 0)), rownames(vcov(peer)))
  expect_setequal(path_events(fit)$label, c("mpg:wt", "mpg:hp", "qsec:wt", "qsec:hp"))
  expect_equal(predict(fit, mtcars[1:3, ], 0), predict(peer, mtcars[1:3, ]))
  expect_equal(residuals(fit, 0), residuals(peer))
  expect_identical(dim(predict(fit, mtcars[1:3, ], c(0, 1, 2, 3))), c(3L, 2L, 4L))
  expect_identical(nobs(fit), 32L)
  expect_close(null_deviance(fit), 31 * (var(mtcars$mpg) + var(mtcars$qsec)))
})

test_that("a matrix response takes sparse predictors, distant columns and offsets", {
  x <- four_predictors()
  y <- three_responses()
  offset <- y[32:1, ] / 3
  slopes <- -c(1, 6, 11)
  expected <- coef(lasso_path(x, y - offset), 3)
  fit <- lasso_path(Matrix::Matrix(x, sparse = TRUE), y, offset = offset)
  expect_close(coef(fit, 3), expected)
  expect_close(predict(fit, x, 3, offset = offset), cbind(1, x) %*% matrix(expected, 5) + offset)
  expect_close(coef(lasso_path(x + 1e7, y - offset), 3)[slopes], expected[slopes], 1e-7)
  expect_input_error(lasso_path(x, y, offset = offset[, 1:2]), "needs 3")
  expect_input_error(lasso_path(x, y[-1, ]), "31 rows")
})

test_that("a matrix response is cross-validated exactly, by the mean over its entries", {
  x <- four_predictors()
  y <- three_responses()
  folds <- rep_len(1:4, 32)
  cv <- cv_path(lasso_path(x, y), folds)
  errors <- vapply(1:4, function(k) {
    held <- folds == k
    fold <- lasso_path(x[!held, ], y[!held, ])
    mean((predict(fold, x[held, ], 0.75 * cv$rho_min) - y[held, ])^2)
  }, 0)
  expect_true(cv$exact)
  expect_close(min(cv$curve$mean), mean(errors))
})

test_that("the channels of a signal are fitted separately, each with its own gaps", {
  set.seed(1)
  y <- matrix(round(rnorm(60), 2), 20, dimnames = list(NULL, c("a", "b", "c")))
  positions <- c(1:17, 3, 3, 20)
  y[18, 2] <- NA
  rho <- c(0.2, 1.5)
  for (penalty in list(pen_fused(), pen_trend(1), list(pen_fused(), pen_lasso()))) {
    fit <- signal_path(y, penalty, positions = positions)
    apart <- lapply(1:3, function(k) signal_path(y[, k], penalty, positions = positions))
    expect_close(coef(fit, rho), do.call(rbind, lapply(apart, coef, rho)))
    expect_close(deviance(fit, rho), Reduce(`+`, lapply(apart, deviance, rho)))
    expect_close(predict(fit, c(2.5, 19), 1), vapply(apart, predict, c(0, 0), c(2.5, 19), 1))
    expect_identical(dim(fitted(fit, 1)), dim(y))
    expect_certified(fit)
    expect_true(all(is.finite(cv_path(fit, 4)$curve$mean)))
  }
})

test_that("small tied problems with several responses are solved", {
  expect_likelihood_cases(1:25, "responses")
})
